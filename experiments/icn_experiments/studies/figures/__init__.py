"""The paper's seven figures, each with its data and the claims that rest on it."""

from icn_experiments.studies.figures.drawing import draw_figures, figure_files
