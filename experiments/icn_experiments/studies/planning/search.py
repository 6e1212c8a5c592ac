"""A planner's question, and its answer for each policy."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from icn_agents.catalog import check_name, load_for
from icn_agents.rollout import TUNING, Episodes, Playable
from icn_agents.sampling import Effort
from icn_env import InputError, Scenario
from icn_env.base import MOST_APS, Progress, Record, number, unknown, whole_number
from icn_env.config import fixed_aps, most_aps, with_aps
from icn_env.numerics import seed_keys
from icn_env.sites import HALLS, deep_fade_badness
from icn_env.task import EnvConfig
from icn_experiments.evaluation import FORMAT_VERSION, Result, measure
from icn_experiments.studies.planning.assumptions import assumptions
from icn_experiments.studies.planning.bisection import fewest_aps, largest_payload, past_poor_grids
from icn_experiments.studies.planning.blame import riskiest_devices
from icn_experiments.studies.planning.findings import Findings, nearest
from icn_experiments.studies.planning.goal import Goal
from icn_experiments.studies.planning.sources import riskiest_sources
from icn_experiments.studies.planning.trials import IsEnough, Trials
from icn_experiments.studies.planning.weakening import weakened

LEAST_TARGET, MOST_TARGET = 1e-15, 0.9
_MOST_SUBSETS, _CYCLES_FOR_SOURCES = 1000, 200_000


@dataclass(frozen=True)
class Answer:
    policy: str
    find: str
    target: float
    """An outage; or with `mtbf_s`, the cycle's length over that."""
    value: int | None
    """Bytes or APs; None if nothing tried was shown to meet the target."""
    chosen_aps: list[str] | None
    """Which of a survey's or of the fixed APs."""
    result: Result
    """At `value`; without one, at the value that came nearest."""
    devices: list[Record]
    tried: list[Record]
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    mtbf_s: float | None = None
    """The mean time between failures that was asked for."""
    verdict: str | None = None
    """`meets` with a value. Without one, `misses` if every value tried does, else `undecided`."""
    reason: str | None = None
    """The verdicts that the answer rests on."""
    sources: list[Record] = field(default_factory=list)
    """Each interferer's and blockage's share of the risk."""
    margin_db: float | None = None
    """The largest loss on every link at which the target was shown to be met, where `result` is.
    A negative one is the gain that the links need. None if nothing tried was shown to."""
    losses: list[Record] = field(default_factory=list)
    """Those that were tried, like `tried`."""
    format_version: int = FORMAT_VERSION

    @property
    def goal(self) -> Goal:
        return Goal(self.target, self.mtbf_s)

    def to_dict(self) -> Record:
        return asdict(self)


@dataclass(frozen=True)
class Question:
    env: str
    config: EnvConfig
    effort: Effort
    target: float
    find: str
    max_aps: int
    mtbf_s: float | None = None
    assumed: Sequence[str] = ()
    """What has been added to the planner's settings, in words."""

    def __post_init__(self) -> None:
        number("target", self.target, LEAST_TARGET, MOST_TARGET)
        whole_number("max_aps", self.max_aps, 1, MOST_APS)
        if self.find not in ("payload", "aps"):
            raise unknown("thing to find", self.find, ("payload", "aps"))
        if self.find == "aps" and any(each.aps for each in self.config.scenario.blockages or ()):
            raise InputError(
                "--find aps chooses among the APs, so blockages cannot name any; leave their aps "
                "out, or use --find payload"
            )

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
        self._base = question.config.scenario
        self._finds_aps, self._goal = question.find == "aps", Goal(question.target, question.mtbf_s)
        self._made_for = functools.cache(self._load)
        self._trials = Trials(
            self._goal, question.effort, self._base, self._measure, self._finds_aps
        )

    def _measure(
        self, value: int, effort: Effort, is_enough: IsEnough | None, loss_db: float
    ) -> Result:
        question, weaker = self._question, f", links {loss_db:g} dB weaker" if loss_db else ""
        self._report(f"{self._policy}, {question.find} {value}{weaker}")
        scenario, policy = self._scenario(value), self._made_for(value) if loss_db else self._policy
        config = replace(
            question.config, scenario=weakened(scenario, loss_db) if loss_db else scenario
        )
        return measure({self._policy: policy}, question.env, config, effort, is_enough=is_enough)[0]

    def _load(self, value: int) -> Playable:
        config = replace(self._question.config, scenario=self._scenario(value))
        return load_for(self._policy, self._question.env, config)

    def _try(self, policy: object, scenario: Scenario) -> Result:
        question = self._question
        self._report(f"{self._policy}, without one source")
        effort = replace(question.effort, episodes=None, max_cycles=_CYCLES_FOR_SOURCES)
        return measure([policy], question.env, replace(question.config, scenario=scenario), effort)[
            0
        ]

    def answer(self) -> Answer:
        question, trials = self._question, self._trials
        value = self._fewest_aps() if self._finds_aps else self._largest_payload()
        tried = trials.records()
        shown = value or nearest(tried, question.find, self._goal)
        scenario, policy = self._scenario(shown), self._made_for(shown)
        margin = None if trials.is_out_of_sight(shown) else trials.margin(shown)
        chosen = None
        if self._finds_aps and (names := fixed_aps(self._base)):
            chosen = [names[index] for index in _best_aps(self._base, shown)]
        findings = Findings(self._policy, question.find, self._goal, trials, value)
        result, at_risk = trials.results[shown], scenario
        if margin and margin.loss_db and not result.resolved:  # blame needs outages too
            at_risk = weakened(scenario, margin.loss_db)
        without = functools.partial(self._try, policy)
        sources = riskiest_sources(scenario, result, self._goal, without)
        return Answer(
            self._policy, question.find, question.target, value, chosen, result,
            riskiest_devices(policy, at_risk, question.effort.seed), tried,
            findings.doubts(), [*question.assumed, *assumptions(scenario)],
            question.mtbf_s, findings.verdict, findings.reason(),
            sources, margin.loss_db if margin else None, margin.records() if margin else [],
        )  # fmt: skip

    def _scenario(self, value: int) -> Scenario:
        base = self._base
        if self._question.find == "payload":  # unequal payloads keep their proportions
            sizes = np.maximum(base.payload_bits * (value / base.payload_bits.max()), 1)
            return base.replace(payload_bytes=sizes if np.ptp(sizes) else value)
        if fixed_aps(base):
            return with_aps(base, _best_aps(base, value))
        return base.replace(aps=value)

    def _fewest_aps(self) -> int | None:
        base, fixed = self._base, len(fixed_aps(self._base))
        aps = fewest_aps(self._trials, fixed or min(self._question.max_aps, most_aps(base)))
        is_on_grid = base.site_model in HALLS.values() and not fixed
        return past_poor_grids(self._trials, aps) if aps and is_on_grid else aps

    def _largest_payload(self) -> int | None:
        base = self._base
        top_rate = base.rate_table[-1] if base.mcs_table else 50.0
        room = (
            top_rate
            * (base.symbols - base.devices)
            * base.payload_bits.max()
            / base.payload_bits.sum()
        )
        return largest_payload(self._trials, max(int(room / 8), 2))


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
