"""The search. An answer counts only if a full evaluation puts its interval within the target."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from icn_agents.catalog import check_name, load_for
from icn_agents.rollout import TUNING, Episodes
from icn_env import InputError, Scenario
from icn_env.base import MOST_APS, Progress, Record, counted, number, unknown, whole_number
from icn_env.channel import channel_traits
from icn_env.config import fixed_aps, most_aps, with_aps
from icn_env.numerics import seed_keys
from icn_env.sites import deep_fade_badness
from icn_env.task import Task
from icn_experiments.evaluation import FORMAT_VERSION, Effort, Result, measure
from icn_experiments.reporting import tables
from icn_experiments.studies.planning.assumptions import (
    CYCLES_TO_COUNT,
    LOWEST_COUNTED_TARGET,
    assumptions,
)
from icn_experiments.studies.planning.blame import riskiest_devices
from icn_experiments.studies.robustness import TEST_AGEING_DB

_SCREENING_CYCLES, _USUAL_MAX_CYCLES, _MOST_SUBSETS = 6000, 200_000, 1000


@dataclass(frozen=True)
class Answer:
    policy: str
    find: str
    target: float
    value: int | None
    """Bytes or APs; None if nothing tried was shown to meet the target."""
    chosen_aps: list[str] | None
    """Which of a survey's or of the fixed APs."""
    result: Result
    """At `value`; without one, at the value that came nearest."""
    devices: list[Record]
    tried: list[Record]
    aged: Result | None = None
    """The same policy and value under the test ageing, if the question gave no ageing."""
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    format_version: int = FORMAT_VERSION

    def to_dict(self) -> Record:
        return asdict(self)


@dataclass(frozen=True)
class Question:
    env: str
    task: Task
    effort: Effort
    target: float
    find: str
    max_aps: int

    def __post_init__(self) -> None:
        number("target", self.target, 1e-15, 0.9)
        whole_number("max_aps", self.max_aps, 1, MOST_APS)
        if self.find not in ("payload", "aps"):
            raise unknown("thing to find", self.find, ("payload", "aps"))

    def answer_all(self, policies: Sequence[str], on_progress: Progress) -> list[Answer]:
        if not policies:
            raise InputError("--policies is empty; name at least one")
        for policy in policies:
            check_name(policy)
        answers: list[Answer] = []

        def report(text: str) -> None:
            on_progress(text, (len(answers) + 0.5) / len(policies))

        for policy in policies:
            answers.append(_Search(self, policy, report).answer())
        return answers


class _Search:
    def __init__(self, question: Question, policy: str, report: Callable[[str], None]) -> None:
        self._question, self._policy, self._report = question, policy, report
        self._base = question.task.scenario
        self._results: dict[int, Result] = {}
        self._confirmed: set[int] = set()

    def answer(self) -> Answer:
        question = self._question
        value = self._largest_payload() if question.find == "payload" else self._fewest_aps()
        shown = value or min(self._results, key=lambda each: self._results[each].ci_high)
        scenario = self._scenario(shown)
        policy = load_for(self._policy, question.env, replace(question.task, scenario=scenario))
        chosen = None
        if question.find == "aps" and (names := fixed_aps(self._base)):
            chosen = [names[index] for index in _best_aps(self._base, shown)]
        tried = [
            {"value": each, "outage": r.outage, "ci_low": r.ci_low, "ci_high": r.ci_high}
            for each, r in sorted(self._results.items())
        ]
        devices = riskiest_devices(policy, scenario, question.effort.seed)
        aged = None
        if value and scenario.top_speed_mps is None and not channel_traits(scenario).ages:
            task = replace(question.task, scenario=scenario.aged(TEST_AGEING_DB))
            [aged] = measure({self._policy: policy}, question.env, task, self._effort(full=True))
        return Answer(
            self._policy,
            question.find,
            question.target,
            value,
            chosen,
            self._results[shown],
            devices,
            tried,
            aged,
            self._doubts(value) + self._warnings(aged),
            assumptions(scenario),
        )

    def _doubts(self, value: int | None) -> list[str]:
        """Better values that were passed over only because too few events were seen."""
        target, finds_aps = self._question.target, self._question.find == "aps"
        for each in sorted(self._results, reverse=not finds_aps):  # the best first
            result = self._results[each]
            if each == value:
                break
            if not result.resolved and result.outage <= target < result.ci_high:
                shown = counted(each, "AP") if finds_aps else f"{each} bytes"
                return [
                    f"{self._policy} may also meet the target with {shown}, where it had too few "
                    "outages to show either; raise --max-cycles"
                ]
        return []

    def _warnings(self, aged: Result | None) -> list[str]:
        if aged is None or aged.ci_high <= self._question.target:
            return []
        verdict = "misses" if aged.ci_low > self._question.target else "may miss"
        return [
            f"{self._policy}'s answer {verdict} the target under {TEST_AGEING_DB:g} dB of ageing, "
            f"with an outage of {tables.estimate(aged.outage, aged.ci_low, aged.ci_high)}; plan "
            f"with --ageing-db {TEST_AGEING_DB:g} and a robust rule"
        ]

    def _scenario(self, value: int) -> Scenario:
        base = self._base
        if self._question.find == "payload":  # unequal payloads keep their proportions
            sizes = np.maximum(base.payload_bits * (value / base.payload_bits.max()), 1)
            return base.replace(payload_bytes=sizes if np.ptp(sizes) else value)
        if fixed_aps(base):
            return with_aps(base, _best_aps(base, value))
        return base.replace(aps=value)

    def _effort(self, full: bool) -> Effort:
        effort, target = self._question.effort, self._question.target
        usual = _USUAL_MAX_CYCLES
        if not channel_traits(self._base).has_risk and target >= LOWEST_COUNTED_TARGET:
            usual = max(usual, round(CYCLES_TO_COUNT / target))
        if not full:
            screening = _SCREENING_CYCLES * usual // _USUAL_MAX_CYCLES
            return replace(effort, episodes=None, max_cycles=screening)
        limited = effort.episodes or effort.max_cycles
        return effort if limited else replace(effort, max_cycles=usual)

    def _measure(self, value: int, full: bool) -> Result:
        question, effort = self._question, self._effort(full)
        task = replace(question.task, scenario=self._scenario(value))
        [self._results[value]] = measure([self._policy], question.env, task, effort)
        self._confirmed |= {value} if full else set()
        self._report(f"{self._policy}, {question.find} {value}")
        return self._results[value]

    def _promising(self, value: int) -> bool:
        """Steers the search. A short run decides where it is far from the target."""
        target = self._question.target
        result = self._results.get(value) or self._measure(value, full=False)
        if (
            value not in self._confirmed
            and target / 4 < result.outage
            and result.ci_low < 2 * target
        ):
            result = self._measure(value, full=True)
        return result.ci_high <= target or (
            value not in self._confirmed and result.outage <= target / 4
        )

    def _meets(self, value: int) -> bool:
        if self._promising(value) and value not in self._confirmed:
            self._measure(value, full=True)
        return self._results[value].ci_high <= self._question.target

    def _fewest_aps(self) -> int | None:
        most = len(fixed_aps(self._base)) or min(self._question.max_aps, most_aps(self._base))
        return next((aps for aps in range(1, most + 1) if self._meets(aps)), None)

    def _largest_payload(self) -> int | None:
        base = self._base
        top_rate = base.rate_table[-1] if base.mcs_table else 50.0
        room = (
            top_rate
            * (base.symbols - base.devices)
            * base.payload_bits.max()
            / base.payload_bits.sum()
        )
        failing = max(int(room / 8), 2)
        for _ in range(4):  # a screened value can fail its full run; then look below it
            passing = max(
                (v for v in self._results if v < failing and self._promising(v)), default=0
            )
            passing = _bisect(self._promising, passing, failing)
            if not passing or self._meets(passing):
                return passing or None
            failing = passing
        if not self._results[failing].resolved:  # a smaller payload would give the same bound
            return None
        # Short runs keep missing the outages, as they do where those come in bursts.
        below = sorted((value for value in self._results if value < failing), reverse=True)
        return _bisect(self._meets, next(filter(self._meets, below), 0), failing) or None


def _bisect(passes: Callable[[int], bool], passing: int, failing: int) -> int:
    """The largest value that passes, to about 0.5%."""
    while failing - passing > max(passing // 200, 1):
        middle = min(max(round(math.sqrt(max(passing, 1) * failing)), passing + 1), failing - 1)
        passing, failing = (middle, failing) if passes(middle) else (passing, middle)
    return passing


def _best_aps(scenario: Scenario, count: int) -> list[int]:
    """The APs that leave the fewest deep fades: of all subsets if they are few, else greedily."""
    snr = Episodes(scenario, "risk", 1, seed_keys([0], TUNING), range(8)).mean_snr

    def badness(aps: Sequence[int]) -> float:
        return float(deep_fade_badness(scenario, np.ascontiguousarray(snr[:, :, list(aps)])).sum())

    if math.comb(scenario.aps, count) <= _MOST_SUBSETS:
        return list(min(itertools.combinations(range(scenario.aps), count), key=badness))
    chosen: list[int] = []
    while len(chosen) < count:
        chosen = min(([*chosen, ap] for ap in range(scenario.aps) if ap not in chosen), key=badness)
    return sorted(chosen)
