"""Speed, memory and coverage, measured in one run so that their ratios mean something."""

from icn_experiments.bench.report import display, report_files, run_bench, write_report
