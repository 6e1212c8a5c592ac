"""Measuring the values that a plan tries, each with as much effort as its verdict needs."""

from collections.abc import Callable
from dataclasses import replace

from icn_agents.sampling import Effort
from icn_env import Scenario
from icn_env.base import Record
from icn_env.channel import channel_traits
from icn_experiments.evaluation import Result
from icn_experiments.evaluation.verdicts import MEETS, MISSES, UNDECIDED
from icn_experiments.studies.planning.assumptions import CYCLES_TO_COUNT, LOWEST_COUNTED_TARGET
from icn_experiments.studies.planning.goal import Goal
from icn_experiments.studies.planning.margin import Margin

IsEnough = Callable[[Result], bool]
Measure = Callable[[int, Effort, IsEnough | None, float], Result]
"""Takes a value, an effort, what may end the run early, and a loss on every link in dB."""
_SHORT, _FULL, _LONG = range(3)
_SHORT_CYCLES, _FULL_CYCLES, _RARE_TARGET = 6000, 200_000, 1e-6
FEWEST_COUNTED = 10
_ABOUT_THE_CAP, _FAINT, _ROUGH = 5e6, 1e-3, 1.25


class Trials:
    """A value has a short run, then a full one, and last a long one that ends once it is decided.

    Where outages are too rare to see, its margin may decide it before the long run.
    Where values lie close together, as payloads do, one that is precise is not `pressed` further.
    """

    def __init__(
        self, goal: Goal, effort: Effort, scenario: Scenario, measure: Measure, pressed: bool
    ) -> None:
        self._goal, self._measure, self._pressed = goal, measure, pressed
        self._effort, self._efforts = effort, _efforts(goal, effort, scenario)
        self.results: dict[int, Result] = {}
        self._stages: dict[int, int] = {}
        self._margins: dict[int, Margin] = {}

    def verdict(self, value: int) -> str:
        return self._goal.verdict(self.results[value])

    def estimate(self, value: int) -> float:
        return self._goal.measured(self.results[value]).value

    def meets(self, value: int) -> bool:
        return self.is_promising(value) and self.settle(value) == MEETS

    def records(self) -> list[Record]:
        return [{"value": x} | self._goal.record(y) for x, y in sorted(self.results.items())]

    def margin(self, value: int) -> Margin:
        def on_weaker_links(loss_db: float, is_long: bool) -> Result:
            if is_long:
                return self._measure(value, self._efforts[-1], self._is_enough_for_a_loss, loss_db)
            return self._measure(value, self._efforts[_SHORT], None, loss_db)

        if value not in self._margins:
            self._margins[value] = Margin(self._goal, self.results[value], on_weaker_links)
        return self._margins[value]

    def is_promising(self, value: int) -> bool:
        """Steers a search. A short run is trusted where it is far from the target."""
        if value not in self.results:
            self._run(value, _SHORT)
        found, target = self._goal.measured(self.results[value]), self._goal.rate
        if self._stages[value] == _SHORT:
            if found.value <= target / 4:
                return True
            if self.verdict(value) == MISSES and not 0 < found.low < 2 * target:
                return False
        return self.settle(value) == MEETS

    def settle(self, value: int) -> str:
        """The verdict, after all the effort that could still change it."""
        if value not in self.results:
            self._run(value, _SHORT)
        if self._stages[value] == _SHORT and not self.is_out_of_sight(value):
            self._run(value, _FULL)
        if self._stages[value] == _FULL and self._is_too_rare(value):
            self.results[value] = self.margin(value).bounded()
        if self._stages[value] == _FULL < len(self._efforts) - 1 and self._wants_more(value):
            self._run(value, _LONG)
        return self.verdict(value)

    def is_out_of_sight(self, value: int) -> bool:
        """Whether outages are sought in plain cycles, too few of which could show the target."""
        result, effort = self.results[value], self._effort
        if result.method == "importance" or self.verdict(value) != UNDECIDED:
            return False
        most = effort.max_cycles or _ABOUT_THE_CAP
        if effort.episodes:
            most = effort.episodes * result.cycles / result.episodes
        sees_risk = result.method == "risk" and self._stages[value] == _SHORT
        return most * self._goal.rate < FEWEST_COUNTED and not (result.resolved or sees_risk)

    def is_far_too_rare(self, value: int) -> bool:
        """Whether it is undecided for lack of outages, so that fewer would be no help."""
        is_faint = (
            self.verdict(value) == UNDECIDED and self.estimate(value) < _FAINT * self._goal.rate
        )
        return is_faint or self.is_out_of_sight(value)

    def _is_too_rare(self, value: int) -> bool:
        """Whether it seems well within the target, and lacks only the outages to show it."""
        is_easy = self.estimate(value) < self._goal.rate / 4 and self.verdict(value) == UNDECIDED
        return is_easy and not self.is_out_of_sight(value)

    def _wants_more(self, value: int) -> bool:
        return not (self.is_out_of_sight(value) or self._is_enough(self.results[value]))

    def _is_enough(self, result: Result) -> bool:
        verdict, finest = self._goal.verdict(result), self._effort.precision
        if verdict != UNDECIDED or result.few_samples:
            return verdict != UNDECIDED
        return self._goal.width(result) <= (finest / 5 if self._pressed else 2 * finest)

    def _is_enough_for_a_loss(self, result: Result) -> bool:
        """One that is too near the margin to tell gives way to a smaller one."""
        is_precise = result.ci_high <= _ROUGH * result.outage and not result.few_outage_samples
        is_above = self._goal.measured(result).value > self._goal.rate
        return is_precise or is_above or self._goal.verdict(result) != UNDECIDED

    def _run(self, value: int, stage: int) -> None:
        is_enough = self._is_enough if stage == _LONG else None
        self.results[value] = self._measure(value, self._efforts[stage], is_enough, 0.0)
        self._stages[value] = stage
        self._margins.pop(value, None)


def _efforts(goal: Goal, effort: Effort, scenario: Scenario) -> list[Effort]:
    full = _FULL_CYCLES
    if not channel_traits(scenario).has_risk and goal.rate >= LOWEST_COUNTED_TARGET:
        full = max(full, round(CYCLES_TO_COUNT / goal.rate))
    cycles = _SHORT_CYCLES * full // _FULL_CYCLES * (5 if goal.rate < _RARE_TARGET else 1)
    short = replace(effort, episodes=None, max_cycles=min(cycles, effort.max_cycles or cycles))
    if effort.episodes:
        return [short, effort]
    if effort.max_cycles:
        return [short, effort, effort] if effort.max_cycles > full else [short, effort]
    return [short, replace(effort, max_cycles=full), effort]
