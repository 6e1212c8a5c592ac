"""What a site can carry: the largest payload, or the fewest APs, within a target outage."""

from icn_experiments.planning.report import plot_plan, show_plan
from icn_experiments.planning.search import Answer, Question

__all__ = ["Answer", "Question", "plot_plan", "show_plan"]
