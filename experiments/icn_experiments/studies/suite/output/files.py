"""The files that a run of the suite leaves in its folder."""

from pathlib import Path

from icn_env.base import Record, as_json, write_output
from icn_experiments.reporting import tables
from icn_experiments.studies.suite.output.display import remarks, suite_headline, task_rows
from icn_experiments.studies.suite.output.plots import plot_curves, plot_profiles
from icn_experiments.studies.suite.report import REPORT_FILE, SuiteReport

_NAMES = (REPORT_FILE, "report.md", "profile.png", "curves.png", "seconds.json")


def report_files(folder: Path) -> list[Path]:
    return [folder / name for name in _NAMES]


def write_report(report: SuiteReport, seconds: Record, folder: Path) -> None:
    data, page, profile, curves, times = report_files(folder)
    write_output(data, as_json(report.to_dict()))
    write_output(times, as_json(seconds))
    headline, *lines = map(tables.escaped, [suite_headline(report), *remarks(report)])
    parts = [f"Score of {headline}\n", tables.markdown(task_rows(report))]
    parts += ["".join(f"- {line}\n" for line in lines)] if lines else []
    write_output(page, "\n".join(parts).encode())
    plot_profiles([report], profile)
    plot_curves([report], curves)
