"""A figure is its points, a drawing, and claims judged from the data."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from icn_agents.sampling import Effort
from icn_env import __version__
from icn_env.base import Record
from icn_env.task import make_config
from icn_experiments.evaluation import FORMAT_VERSION, Result
from icn_experiments.execution import Case, Point, evaluation_point
from icn_experiments.reporting import tables

LabelledPoint = tuple[Record, Point]
Value = tuple[float, float, float]
TARGET = 1e-5
_KEPT = (
    "outage", "ci_low", "ci_high", "transmission_error", "transmission_error_low",
    "transmission_error_high", "time_overflow", "time_overflow_low", "time_overflow_high", "cycles",
    "method", "parameters", "warnings", "few_samples",
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    quick: bool
    seed: int

    def effort(self) -> Effort:
        return Effort(max_cycles=10_000 if self.quick else 500_000, seed=self.seed)

    def pick(self, full: Sequence[Any], quick: Sequence[Any]) -> Sequence[Any]:
        return quick if self.quick else full

    def case(self, policy: str, **settings: object) -> LabelledPoint:
        """The paper's scenario, but for `settings`."""
        point = evaluation_point(
            Case(policy, "ICN-v0", make_config("ICN-v0", settings), self.effort())
        )
        return {"policy": policy, **settings}, point

    def provenance(self) -> Record:
        return {"seed": self.seed, "package_version": __version__, "format_version": FORMAT_VERSION}


class Claim(NamedTuple):
    claim: str
    measured: str
    verdict: str


class Figure(ABC):
    @abstractmethod
    def cases(self, study: Study) -> list[LabelledPoint]: ...

    def rows(self, finished: list[tuple[Record, Record]]) -> list[Record]:
        results = ((labels, Result(**values).to_dict()) for labels, values in finished)
        return [labels | {name: values[name] for name in _KEPT} for labels, values in results]

    @abstractmethod
    def draw(self, rows: list[Record], path: Path) -> None: ...

    @abstractmethod
    def claims(self, rows: list[Record]) -> list[Claim]: ...


def where(rows: Iterable[Record], **labels: object) -> list[Record]:
    return [row for row in rows if all(row.get(name) == value for name, value in labels.items())]


def groups(rows: Iterable[Record], name: str) -> dict[Any, list[Record]]:
    found: dict[Any, list[Record]] = {}
    for row in rows:
        found.setdefault(row[name], []).append(row)
    return found


def column(rows: Iterable[Record], name: str) -> list[Any]:
    return [row[name] for row in rows]


def value(row: Record, name: str = "outage") -> Value:
    prefix = "ci" if name == "outage" else name
    return row[name], row[f"{prefix}_low"], row[f"{prefix}_high"]


def shown(row: Record, name: str = "outage") -> str:
    return tables.estimate(*value(row, name)) + (" †" if row.get("few_samples") else "")


def below(first: Value, second: Value) -> bool | None:
    """Whether the first is below the second; None while their intervals overlap."""
    return True if first[2] < second[1] else False if first[1] > second[2] else None


def ratio(top: Value, bottom: Value) -> Value:
    """With the widest interval that the two allow."""
    return top[0] / max(bottom[0], 1e-300), top[1] / bottom[2], top[2] / max(bottom[1], 1e-300)


def rising(values: Sequence[Value]) -> bool | None:
    """True if the last is clearly above the first and no step clearly falls. Bounds are skipped."""
    values = [each for each in values if each[1] > 0]
    if any(below(before, after) is False for before, after in itertools.pairwise(values)):
        return False
    return below(values[0], values[-1]) if len(values) > 1 else None


def judge(claim: str, measured: str, *checks: bool | np.bool_ | None) -> Claim:
    """It differs if any check fails, holds if all pass, and is otherwise unclear."""
    known = [bool(check) for check in checks if check is not None]
    if not all(known):
        return Claim(claim, measured, "differs")
    return Claim(claim, measured, "holds" if known and len(known) == len(checks) else "unclear")
