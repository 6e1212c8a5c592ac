"""What a site can carry: the largest payload, or the fewest APs, within a target."""

from icn_experiments.studies.planning.assumptions import real_cell
from icn_experiments.studies.planning.report import plot_plan, show_plan
from icn_experiments.studies.planning.search import LEAST_TARGET, MOST_TARGET, Question
