"""Speed, memory and coverage, measured in one run so that their ratios mean something."""

from icn_experiments.bench.report import display, run_bench, write_report

__all__ = ["display", "run_bench", "write_report"]
