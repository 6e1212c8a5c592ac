"""`icn suite`."""

import json
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import tyro

from icn_env import InputError
from icn_experiments.cli.flags import RunnerFlags, Switch, Unset, given
from icn_experiments.reporting import say, tables

if TYPE_CHECKING:
    from icn_experiments import SuiteReport


@dataclass(kw_only=True)
class _RunFlags(RunnerFlags):
    quick: Switch = False
    """By default only paper and control, with two seeds: a few minutes."""
    tasks: Unset[list[str]] = None
    """Any of paper, control, rare, wide, credit, memory and transfer [all]."""
    seeds: Unset[list[int]] = None
    """How many seeds to train with. Several numbers are the seeds themselves [5]."""
    steps: Unset[int] = None
    """The budget of each run. Only the usual one compares with others' scores [98304]."""
    name: Unset[str] = None
    """The algorithm's name in the report [as given]."""
    out: Unset[Path] = None
    """The folder for the report, its picture and the finished runs [runs/suite/NAME]."""


@dataclass(kw_only=True)
class Suite(_RunFlags):
    """Give an RL algorithm one score, and a profile over seven tasks.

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
    json: Switch = False
    """Print JSON instead of tables."""

    def run(self) -> None:
        from icn_experiments import SuiteReport
        from icn_experiments.studies import suite

        others = [SuiteReport.load(path) for path in self.against]
        report = self._report()
        if not self.json:
            tables.show(suite.task_rows(report), suite.suite_headline(report))
        if self.plot:
            suite.plot_profiles([report, *others], self.plot)
        if self.json:
            found = [{"over": x.algorithm} | report.improvement_over(x)._asdict() for x in others]
            print(
                json.dumps(report.to_dict() | ({"improvements": found} if found else {}), indent=1)
            )
        elif others:
            print()
            tables.show(suite.comparison_rows(report, others))
        if report.has_failed:
            sys.exit(1)

    def _report(self) -> "SuiteReport":
        from icn_experiments import SuiteReport, run_suite
        from icn_experiments.studies.suite import REFERENCES, remarks, report_files

        options = {name: x for name, x in given(self, _RunFlags).items() if x is not False}
        is_folder = self.algorithm not in REFERENCES and Path(self.algorithm).is_dir()
        if self.algorithm.lower().endswith(".json") or is_folder:
            if options:
                raise InputError(
                    f"{self.algorithm} is a finished report, so --{next(iter(options))} has no "
                    "effect; leave it out"
                )
            report = SuiteReport.load(self.algorithm)
            for line in remarks(report):
                say(line)
            return report
        if self.seeds and len(self.seeds) == 1:
            options["seeds"] = self.seeds[0]
        name = re.sub(r"(\.py)?\W+", "-", self.name or Path(self.algorithm).name).strip("-")
        out = options.setdefault("out", Path("runs", "suite", name))
        for other in self.against:
            if other.resolve() in (out.resolve(), report_files(out)[0].resolve()):
                raise InputError(f"--against {other} would be replaced; choose another --out")
        return run_suite(self.algorithm, **options)
