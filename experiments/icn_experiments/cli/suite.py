"""`icn suite`."""

import json
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import tyro

from icn_env import InputError
from icn_experiments.cli.flags import RunnerFlags, Switch, Unset, check_one_format, given
from icn_experiments.reporting import say, tables

if TYPE_CHECKING:
    from icn_experiments import SuiteReport


@dataclass(kw_only=True)
class _RunFlags(RunnerFlags):
    quick: Switch = False
    """By default only paper and control, with two seeds: a few minutes."""
    tasks: Unset[list[str]] = None
    """Any of paper, control, rare, wide, credit, memory, transfer and airtime [all]."""
    seeds: Unset[list[int]] = None
    """How many seeds to train with. Several numbers are the seeds themselves [5]."""
    steps: Unset[int] = None
    """The budget of each run. Only the usual one compares with others' scores [98304]."""
    name: Unset[str] = None
    """The algorithm's name in the report [as given]."""
    out: Unset[Path] = None
    """The folder for the report, its pictures and the finished runs [runs/suite/NAME]."""


@dataclass(kw_only=True)
class Suite(_RunFlags):
    """Give an RL algorithm one score, and a profile over eight tasks.

    Run it again to resume. It exits with 1 if a run failed.

    Example: icn suite ppo --quick
    """

    algorithm: tyro.conf.Positional[str]
    """Your function of (make_env, steps, seed), as file.py:train. A reference: ppo, a2c, sac,
    recurrent-ppo or recipe. Or a finished report.json, to show or compare it."""
    against: list[Path] = field(default_factory=list)
    """Other reports, to give the probability of improving on each."""
    plot: Unset[Path] = None
    """Draw all their profiles in this picture."""
    curves: Unset[Path] = None
    """Draw all their learning curves in this picture."""
    json: Switch = False
    """Print JSON instead of tables."""
    format: Unset[tables.Format] = None
    """Print only a table of all their scores, for a page, a paper or a spreadsheet."""

    def outputs(self) -> list[Path]:
        from icn_experiments.reporting import check_picture

        if self.curves:
            check_picture(self.curves)
            if self.plot and self.plot.resolve() == self.curves.resolve():
                raise InputError(f"--plot and --curves are both {self.plot}; name two files")
        return super().outputs() + ([self.curves] if self.curves else [])

    def run(self) -> None:
        from icn_experiments import SuiteReport
        from icn_experiments.studies import suite

        check_one_format(self.format, self.json)
        others = [SuiteReport.load(path) for path in self.against]
        reports = [report := self._report(others), *others]
        if self.format:
            rows = suite.published_rows(reports), suite.number_rows(reports)
            print(tables.formatted(self.format, *rows), end="")
            say(suite.suite_headline(report))
        elif not self.json:
            tables.show(suite.task_rows(report), suite.suite_headline(report))
        for path, plot in ((self.plot, suite.plot_profiles), (self.curves, suite.plot_curves)):
            if path:
                plot(reports, path)
        if self.json:
            found = [{"over": x.algorithm} | report.improvement_over(x)._asdict() for x in others]
            print(
                json.dumps(report.to_dict() | ({"improvements": found} if found else {}), indent=1)
            )
        elif others and not self.format:
            print()
            tables.show(suite.comparison_rows(report, others))
        if report.has_failed:
            sys.exit(1)

    def _report(self, others: list["SuiteReport"]) -> "SuiteReport":
        from icn_experiments import SuiteReport, run_suite
        from icn_experiments.studies.suite import REFERENCES, protocol, remarks, report_files

        options = {name: x for name, x in given(self, _RunFlags).items() if x is not False}
        is_folder = self.algorithm not in REFERENCES and Path(self.algorithm).is_dir()
        if self.algorithm.lower().endswith(".json") or is_folder:
            if options:
                raise InputError(
                    f"{self.algorithm} is a finished report, so --{next(iter(options))} has no "
                    "effect; leave it out"
                )
            report = SuiteReport.load(self.algorithm)
            for other in others:
                other.check_comparable(report.algorithm, report.protocol_version, report.steps)
            for line in remarks(report):
                say(line)
            return report
        if self.seeds and len(self.seeds) == 1:
            options["seeds"] = self.seeds[0]
        name = re.sub(r"(\.py)?\W+", "-", self.name or Path(self.algorithm).name).strip("-")
        out = options.setdefault("out", Path("runs", "suite", name))
        for path, other in zip(self.against, others, strict=True):
            if path.resolve() in (out.resolve(), report_files(out)[0].resolve()):
                raise InputError(f"--against {path} would be replaced; choose another --out")
            steps = options.get("steps", protocol.BUDGET)
            other.check_comparable(self.algorithm, protocol.PROTOCOL_VERSION, steps)
        return run_suite(self.algorithm, **options)
