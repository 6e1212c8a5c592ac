"""What a run of the suite found, and its file."""

import contextlib
import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from icn_env import InputError, __version__
from icn_env.base import (
    Record,
    as_json,
    check_version,
    claiming,
    number,
    read_text,
    whole_number,
    write_output,
)
from icn_experiments.studies.suite.protocol import (
    BUDGET,
    PROTOCOL_VERSION,
    SEEDS,
    SUITE_TASKS,
)
from icn_experiments.studies.suite.statistics import Stratum, probability_of_improvement

FORMAT_VERSION = 1
REPORT_FILE = "report.json"
_COUNTS, _LARGEST = ("seed", "steps", "protocol_version"), 1e6
_LEAST_SCORE = -1.0  # in protocol 1
_TASK_COUNTS = {1: 7, PROTOCOL_VERSION: len(SUITE_TASKS)}
_SINCE_PROTOCOL_2 = ("before_floor", "curve", "mvr_score")


@dataclass(frozen=True, kw_only=True)
class RunScore:
    """One task with one seed."""

    seed: int
    score: float | None = None
    before_floor: float | None = None
    """The score, before it was raised to 0."""
    noise: float | None = None
    steps: int | None = None
    over_budget: bool = False
    marks: list[str] = field(default_factory=list)
    """Why it is not ranked."""
    error: str | None = None
    outages: list[Record] = field(default_factory=list)
    """One for each scored channel. On `airtime` each has a `cost` in place of its `outage`."""
    curve: list[list[float]] = field(default_factory=list)
    """The steps spent and the score before its floor, at each checkpoint."""
    played: str | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class TaskScore:
    env: str
    score: float | None
    score_low: float | None
    score_high: float | None
    before_floor: float | None = None
    noise: float | None
    ranked: bool
    error: str | None
    """That of its first run that failed."""
    start: Record
    goal: Record
    mvr_score: float | None = None
    runs: list[RunScore]


def stratum(runs: list[RunScore]) -> Stratum:
    return Stratum(*np.array([(each.score, each.noise) for each in runs], float).T)


class Improvement(NamedTuple):
    probability: float
    low: float
    high: float
    tasks: list[str]


@dataclass(frozen=True, kw_only=True)
class SuiteReport:
    """What `run_suite` found. Intervals are 95%, and docs/suite.md explains the scores."""

    algorithm: str
    """Its name."""
    score: float | None
    """The mean over tasks and seeds. None if a run failed, went over its budget or
    trained on other settings."""
    score_low: float | None
    """The low end of its interval."""
    score_high: float | None
    """The high end."""
    ranked: bool
    """No run failed, and none is marked."""
    steps: int
    """The budget of each run."""
    seeds: list[int]
    """Of training."""
    tasks: dict[str, TaskScore]
    """By name. Each has `score`, `score_low`, `score_high`, `before_floor`, `noise`, `ranked`,
    `error`, the anchors `start` and `goal`, `mvr_score` and its `runs`."""
    libraries: Record
    """The versions of the usual libraries."""
    protocol_version: int = PROTOCOL_VERSION
    package_version: str = __version__
    format_version: int = FORMAT_VERSION

    @property
    def is_whole(self) -> bool:
        """Whether it has every task, at the usual budget, with at least five seeds."""
        has_all = len(self.tasks) == _TASK_COUNTS.get(self.protocol_version)
        return has_all and self.steps == BUDGET and len(self.seeds) >= SEEDS

    @property
    def has_failed(self) -> bool:
        """Whether a run raised an error."""
        return any(task.error for task in self.tasks.values())

    def to_dict(self) -> Record:
        """JSON values, as in `report.json`."""
        left_out = _SINCE_PROTOCOL_2 if self.protocol_version == 1 else ()
        return asdict(
            self, dict_factory=lambda pairs: {k: x for k, x in pairs if k not in left_out}
        )

    def save(self, path: str | os.PathLike) -> None:
        """Write it as JSON. A file that icn did not write is never replaced."""
        with claiming([Path(path)]):
            write_output(Path(path), as_json(self.to_dict()))

    @classmethod
    def load(cls, path: str | os.PathLike) -> Self:
        """Read a `report.json`, or the one in a folder."""
        file = Path(path) / REPORT_FILE if Path(path).is_dir() else Path(path)
        text = read_text(file)
        with _as_report(file):
            version = (values := json.loads(text))["format_version"]
        check_version(file, version, FORMAT_VERSION)
        with _as_report(file):
            tasks = {name: _read_task(each) for name, each in values["tasks"].items()}
            return replace(cls(**_checked(values, values["ranked"])), tasks=tasks)

    def check_comparable(self, other: str, protocol_version: int, steps: int) -> None:
        """Refuse an `other` algorithm's scores, if they are on another scale or budget."""
        if protocol_version != self.protocol_version:
            raise InputError(
                f"{other} has protocol_version={protocol_version}, and {self.algorithm} "
                f"{self.protocol_version}. Protocols differ in their tasks and in what scores 0, "
                "so run the older algorithm again"
            )
        if steps != self.steps:
            raise InputError(
                f"{other} has steps={steps}, and {self.algorithm} {self.steps}; run both with the "
                "same"
            )

    def improvement_over(self, other: "SuiteReport") -> Improvement:
        """The `probability` that a run of this algorithm beats one of the other, with its `low` and
        `high` ends, on the `tasks` that both have."""
        other.check_comparable(self.algorithm, self.protocol_version, self.steps)
        if not (names := [name for name in self.tasks if name in other.tasks]):
            raise InputError(
                f"{self.algorithm} and {other.algorithm} share no task; run both on the same"
            )
        for report in (self, other):
            if unranked := [name for name in names if not report.tasks[name].ranked]:
                raise InputError(
                    f"{report.algorithm} is not ranked on {', '.join(unranked)}; mend what its "
                    "report says of those runs"
                )
        own, others = ([stratum(x.tasks[name].runs) for name in names] for x in (self, other))
        return Improvement(*probability_of_improvement(own, others), names)


@contextlib.contextmanager
def _as_report(file: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{file} is not a report of the suite ({type(error).__name__}: {error}); give a "
            f"{REPORT_FILE} as icn suite wrote it"
        ) from None


def _checked(values: Record, must_have_score: bool) -> Record:
    """A report, a task or a run, whose figures are what they claim to be."""
    if must_have_score or values["score"] is not None:
        for name in values.keys() & {"score", "score_low", "score_high", "noise"}:
            number(name, values[name], _LEAST_SCORE, _LARGEST)
    for name in ("before_floor", "mvr_score"):
        if values.get(name) is not None:
            number(name, values[name], -_LARGEST, _LARGEST)
    for steps, score in values.get("curve", ()):
        number("a checkpoint's steps", steps, 0, 1e18)
        number("a checkpoint's score", score, -_LARGEST, _LARGEST)
    counts = (name for name in _COUNTS if values.get(name) is not None)
    return values | {name: whole_number(name, values[name], 0) for name in counts}


def _read_task(values: Record) -> TaskScore:
    runs = [RunScore(**_checked(x, values["ranked"] or not x["error"])) for x in values["runs"]]
    if not runs:
        raise ValueError("a task has no runs")
    return replace(TaskScore(**_checked(values, not values["error"])), runs=runs)
