"""What a plan's answer rests on, in words."""

from dataclasses import dataclass

from icn_env.base import Record, counted
from icn_experiments.evaluation.verdicts import MEETS, MISSES, UNDECIDED
from icn_experiments.studies.planning.goal import Goal, rate_of
from icn_experiments.studies.planning.trials import FEWEST_COUNTED, Trials


def nearest(tried: list[Record], find: str, goal: Goal) -> int:
    """Without an answer: the best value that may meet the goal, or the one that misses it least."""
    if undecided := [each["value"] for each in tried if each["verdict"] == UNDECIDED]:
        return min(undecided) if find == "aps" else max(undecided)
    return min(tried, key=lambda each: rate_of(each, bool(goal.mtbf_s)).value)["value"]


@dataclass(frozen=True)
class Findings:
    policy: str
    find: str
    goal: Goal
    trials: Trials
    value: int | None

    def _named(self, value: int) -> str:
        return counted(value, "AP") if self.find == "aps" else counted(value, "byte")

    def _better(self, verdict: str) -> list[int]:
        """Values with this verdict that a planner would prefer to the answer, the best first."""
        values = sorted(self.trials.results, reverse=self.find != "aps")
        better = values[: values.index(self.value)] if self.value else values
        return [each for each in better if self.trials.verdict(each) == verdict]

    @property
    def verdict(self) -> str:
        return MEETS if self.value else UNDECIDED if self._better(UNDECIDED) else MISSES

    def reason(self) -> str:
        if self.verdict == MISSES:
            return f"{self.policy} misses the target with every value tried"
        parts = [f"meets the target with {self._named(self.value)}"] if self.value else []
        if undecided := self._better(UNDECIDED):
            parts.append(f"is undecided with {self._range(undecided)}")
        if missing := self._better(MISSES):
            parts.append(f"misses with {self._named(missing[-1])}")
        *others, last = parts
        said = (
            f"{self.policy} {', '.join(others)} and {last}" if others else f"{self.policy} {last}"
        )
        return said if self.value else f"{said}: {self._why(undecided[0])}"

    def _range(self, undecided: list[int]) -> str:
        if not self.value:  # the values beyond those tried are then as open
            return f"{self._named(undecided[0])} or {'more' if self.find == 'aps' else 'fewer'}"
        first, last = min(undecided), max(undecided)
        return f"{first} to {self._named(last)}" if first < last else self._named(last)

    def _why(self, value: int) -> str:
        result = self.trials.results[value]
        if self.trials.is_out_of_sight(value):
            return (
                f"{self.goal} cannot be shown by method {result.method!r}, which would need over "
                f"{FEWEST_COUNTED / self.goal.rate:.0e} cycles for each value; ask for less, or "
                "plan with a policy and a channel model that importance sampling reaches"
            )
        if result.few_samples:
            return (
                f"its estimate, {self.goal.shown(result)}, rests on few samples; raise --max-cycles"
            )
        if self.goal.measured(result).low:
            return (
                f"it has {self.goal.shown(result)}, too near the target to tell; raise --max-cycles"
            )
        return f"{result.cycles:,} cycles had too few outages to tell; raise --max-cycles"

    def doubts(self) -> list[str]:
        """Of the payloads, those next to the answer are always too near the target to tell."""
        for each in self._better(UNDECIDED) if self.value else ():
            if self.find == "aps" or not self.trials.results[each].resolved:
                why = self._why(each)
                return [f"{self.policy} may also meet the target with {self._named(each)}: {why}"]
        return []
