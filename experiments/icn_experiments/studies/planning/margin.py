"""A plan's margin: how many decibels every link could lose before the target is missed.

Short runs find the loss at which the rate crosses the target, and longer ones then show the target
to be met just short of it. The policy stays as it was made for the links themselves.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from icn_env.base import Record
from icn_experiments.evaluation import Result
from icn_experiments.evaluation.verdicts import MEETS
from icn_experiments.studies.planning.goal import Goal

_MOST_GAIN_DB, _MOST_LOSS_DB = 40.0, 100.0
_FIRST_STEP_DB, _BRACKET_DB, _STEP_BACK_DB, _NEAR = 1.0, 0.3, 0.1, math.log(1.5)
_USUAL_SLOPE, _UNSEEN = 1.0, -25.0  # in ln rate for each dB; and ln(rate/target) without events
_MOST_SHORT_RUNS, _MOST_LONG_RUNS = 8, 3


class Margin:
    """`measure(loss_db, is_long)` runs the policy on weaker links. `own` is its result without."""

    def __init__(self, goal: Goal, own: Result, measure: Callable[[float, bool], Result]) -> None:
        self._goal, self._measure = goal, measure
        self._results = {0.0: own}
        self.loss_db: float | None = self._search()
        """The largest that was shown to meet the target. If negative, a gain that is needed."""

    def records(self) -> list[Record]:
        return [{"loss_db": x} | self._goal.record(y) for x, y in sorted(self._results.items())]

    def bounded(self) -> Result:
        """The links' own result, with the upper ends of the weaker links' where that is sound."""
        own = self._results[0.0]
        if not self.loss_db or self.loss_db < 0 or self._loss_may_help(self.loss_db):
            return own
        note = f"its upper ends are those measured with every link {self.loss_db:g} dB weaker"
        return _with_upper_ends(own, self._results[self.loss_db], note)

    def _loss_may_help(self, loss_db: float) -> bool:
        """Under ageing it can, since strong links get bold rates. It would show as an estimate
        above the interval of one with weaker links."""
        results = [result for loss, result in sorted(self._results.items()) if loss <= loss_db]
        for goal in (self._goal, Goal(self._goal.rate)):  # the second goes by the outage
            rates = list(map(goal.measured, results))
            pairs = itertools.combinations(rates, 2)
            if rates[0].value > rates[-1].value or any(x.value > y.high for x, y in pairs):
                return True
        return False

    def _excess(self, loss_db: float) -> float:
        """ln(rate/target). Stop starts are noisier than the outage, which may stand in for them."""
        result = self._results[loss_db]
        rate = self._goal.measured(result).value
        if self._goal.mtbf_s and (result.few_samples or not result.stop_starts_low):
            rate = max(rate, result.outage)
        return max(math.log(rate / self._goal.rate), _UNSEEN) if rate else _UNSEEN

    def _search(self) -> float | None:
        shown = 0.0 if self._goal.verdict(self._results[0.0]) == MEETS else None
        if not (found := self._crossing()):
            return shown
        loss_db, slope = found
        width = min(self._goal.width(self._results[self._nearest()]) / 2, 0.6)  # of a long run
        loss_db -= math.log1p(width) / slope
        for _ in range(_MOST_LONG_RUNS):
            loss_db = math.floor(10 * loss_db) / 10
            if shown is not None and loss_db <= shown:
                break
            result = self._results[loss_db] = self._measure(loss_db, True)
            if self._goal.verdict(result) == MEETS:
                return loss_db
            is_sound = result.resolved and not result.few_outage_samples
            if not is_sound and self._excess(loss_db) <= 0:
                break  # stronger links would show even less
            doubt = math.log1p(min(self._goal.width(result), 1.0))
            loss_db -= (max(self._excess(loss_db), 0.0) + doubt) / slope + _STEP_BACK_DB
        return shown

    def _nearest(self) -> float:
        return min(self._results, key=lambda loss_db: abs(self._excess(loss_db)))

    def _crossing(self) -> tuple[float, float] | None:
        """The loss at which the rate is the target, and the slope of ln rate there. It goes
        outwards from no loss, and then by false position."""
        for _ in range(_MOST_SHORT_RUNS):
            if bracket := self._bracket():
                (low, high), (guess, _) = bracket, self._between(*bracket)
                if high - low <= _BRACKET_DB or abs(self._excess(self._nearest())) < _NEAR:
                    break
                inset = (high - low) / 8  # or one end could stay for ever
                loss_db = min(max(guess, low + inset), high - inset)
            elif (loss_db := self._further()) in self._results:
                break
            loss_db = round(loss_db, 2)
            self._results[loss_db] = self._measure(loss_db, False)
        if bracket := self._bracket():
            # Noise can make a narrow bracket look flat, so the slope over all losses is a floor.
            (loss_db, slope), (low, *_, high) = self._between(*bracket), sorted(self._results)
            return loss_db, max(slope, (self._excess(high) - self._excess(low)) / (high - low))
        return (max(self._results), math.inf) if self._excess(0.0) <= 0 else None

    def _between(self, low: float, high: float) -> tuple[float, float]:
        slope = (self._excess(high) - self._excess(low)) / (high - low)
        return low - self._excess(low) / slope, slope

    def _bracket(self) -> tuple[float, float] | None:
        """The neighbouring losses nearest to none, between which the rate rises past the target."""
        pairs = itertools.pairwise(sorted(self._results))
        rises = (pair for pair in pairs if self._excess(pair[0]) <= 0 < self._excess(pair[1]))
        return min(rises, key=lambda pair: abs(sum(pair)), default=None)

    def _further(self) -> float:
        """At least twice as far as before."""
        last = max(self._results, key=abs)
        step = max(abs(self._excess(last)) / _USUAL_SLOPE, abs(last), _FIRST_STEP_DB)
        further = last + math.copysign(min(step, 15 + abs(last)), -self._excess(0.0) or 1)
        return round(min(max(further, -_MOST_GAIN_DB), _MOST_LOSS_DB), 2)


def _with_upper_ends(own: Result, weaker: Result, note: str) -> Result:
    """Every start is an outage, so the outage also bounds starts that rest on few samples."""
    high = weaker.ci_high
    starts = high if weaker.few_samples else weaker.stop_starts_high or high
    cycle_s = own.scenario["cycle_ms"] / 1000
    return replace(
        own, ci_low=0.0, ci_high=high, resolved=False, few_samples=False, few_outage_samples=False,
        availability_low=1 - high, availability_high=1.0,
        mean_time_between_stops_s=None, mean_time_between_stops_low_s=cycle_s / high,
        mean_time_between_stops_high_s=None,
        stop_starts=own.stop_starts or 0.0, stop_starts_low=0.0, stop_starts_high=starts,
        mtbf_s=None, mtbf_low_s=cycle_s * (1 - high) / starts, mtbf_high_s=None,
        warnings=[x for x in own.warnings if x in weaker.warnings], notes=[*own.notes, note],
    )  # fmt: skip
