"""What a plan must show, and whether a result shows it."""

import math
from dataclasses import dataclass

from icn_agents.sampling import Interval
from icn_env.base import Record
from icn_experiments.evaluation import STOP_FIELDS, Result
from icn_experiments.evaluation.verdicts import MEETS, UNDECIDED, verdict_on
from icn_experiments.reporting import duration, mtbf, tables

_RECORDED = ("outage", "ci_low", "ci_high", *STOP_FIELDS, "cycles")


def rate_of(measured: Record, of_failures: bool) -> Interval:
    """Per cycle: the outage, or the stops that start for each cycle without one."""
    outage = Interval(measured["outage"], measured["ci_low"], measured["ci_high"])
    if not of_failures:
        return outage
    if outage.low > 0.5:  # a network that is mostly down has few stops to start
        return outage
    if measured["stop_starts"] is None:
        return Interval(outage.value, 0.0, outage.high / max(1 - outage.high, outage.high))
    starts = (measured[f"stop_starts{end}"] for end in ("", "_low", "_high"))
    return Interval(
        *(min(x / (1 - y), 1.0) if y < 1 else 1.0 for x, y in zip(starts, outage, strict=True))
    )


@dataclass(frozen=True)
class Goal:
    rate: float
    """The most that `rate_of` may be."""
    mtbf_s: float | None = None
    """The least mean time between failures, if that is what was asked for."""

    def measured(self, result: Result) -> Interval:
        return rate_of(vars(result), bool(self.mtbf_s))

    def verdict(self, result: Result) -> str:
        is_thin = result.few_samples if self.mtbf_s else result.few_outage_samples
        found = verdict_on(self.measured(result), self.rate, result, is_thin)
        # Every start is an outage, and outages are the easier to measure.
        bound = result.ci_high / max(1 - result.ci_high, result.ci_high)
        is_bounded = bound <= self.rate and not result.few_outage_samples
        return MEETS if found == UNDECIDED and is_bounded else found

    def record(self, result: Result) -> Record:
        return {"verdict": self.verdict(result)} | {x: vars(result)[x] for x in _RECORDED}

    def width(self, result: Result) -> float:
        """Of the interval, relatively, on each side."""
        found = self.measured(result)
        return found.high / found.value - 1 if found.low else math.inf

    def figure(self, result: Result) -> str:
        return mtbf(vars(result)) if self.mtbf_s else tables.estimate(*self.measured(result))

    def shown(self, result: Result) -> str:
        return f"an {'MTBF' if self.mtbf_s else 'outage'} of {self.figure(result)}"

    def __str__(self) -> str:
        return (
            f"an MTBF of {duration(self.mtbf_s)}"
            if self.mtbf_s
            else f"an outage of {self.rate:.3g}"
        )
