"""What a site can carry: the largest payload, or the fewest APs, within a target outage."""

from icn_experiments.studies.planning.report import plot_plan, show_plan
from icn_experiments.studies.planning.search import Question

__all__ = ["Question", "plot_plan", "show_plan"]
