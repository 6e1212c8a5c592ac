"""Playing a policy through numbered episodes. Any two policies meet the same draws in them."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from icn_agents.policy import has_memory
from icn_env import InputError, Network, Outcome, Scenario
from icn_env.arrays import Floats, Keys
from icn_env.link import draws
from icn_env.network import USUAL_STRESS, checked_decision
from icn_env.sites.layout import Layout, draw_layouts
from icn_env.sites.selection import EVEN_SHARE, deep_fade_badness, draw_bad_layouts

EVALUATION, TUNING = 1, 2  # seed domains; environments, and so training, use 0
MOST_WEIGHT = 1 / (EVEN_SHARE * (1 - USUAL_STRESS))
SETTLED_CYCLES = 2000  # scored in each episode of a policy that needs a warm-up
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly at any length


class Sample(NamedTuple):
    """One cycle's unbiased estimates for each episode, before the layout's weight."""

    outage: Floats
    transmission_error: Floats
    time_overflow: Floats
    outcome: Outcome | None = None


@dataclass(frozen=True)
class Episodes:
    scenario: Scenario
    method: str
    """`importance`, `risk` or `count`."""
    cycles: int
    """Scored in each episode. They follow the first cycle, whose pilots no policy chose."""
    keys: Keys
    layout: Layout
    weights: Floats

    @classmethod
    def draw(
        cls,
        scenario: Scenario,
        method: str,
        cycles: int,
        seed_key: Keys,
        numbers: range,
        policies: Sequence[Any] = (),
    ) -> "Episodes":
        """`policies` may add their own idea of a bad layout to importance sampling."""
        keys = draws.children(seed_key.repeat(len(numbers)), np.array(numbers))
        if method != "importance":
            return cls(
                scenario, method, cycles, keys, draw_layouts(scenario, keys), np.ones(len(keys))
            )
        rankings = [getattr(policy, "badness", deep_fade_badness) for policy in policies]
        unique = sorted(set(rankings or [deep_fade_badness]), key=lambda ranking: ranking.__name__)
        shift = draws.Streams(seed_key, draws.SELECTION).uniform()
        quantiles = (shift + _GOLDEN_RATIO * np.array(numbers)) % 1
        layout, weights = draw_bad_layouts(scenario, keys, unique, quantiles)
        return cls(scenario, method, cycles, keys, layout, weights)

    def network(self, stressed: bool, scenario: Scenario | None = None) -> Network:
        network = Network(scenario or self.scenario, len(self.keys), USUAL_STRESS * stressed)
        network._begin(network._rows, self.keys, self.layout.mean_snr, 1.0)
        return network

    def scored_cycles(self, policy: Any) -> int:
        return SETTLED_CYCLES if getattr(policy, "warmup_cycles", 0) else self.cycles

    def play(self, policy: Any, method: str | None = None) -> Iterator[Sample]:
        """One sample for each scored cycle. Its outcome lasts only until the next is asked for."""
        method = method or self.method
        if hasattr(policy, "cycle_risks"):
            yield from policy.cycle_risks(self)
            return
        plain = self.scenario.moving or getattr(policy, "blind", False)
        for outcome in self._outcomes(policy, method == "importance" and not plain):
            if method == "count":
                parts: Any = outcome.outage, outcome.transmission_error
            else:
                parts = outcome.outage_probability, outcome.error_probability
            outage, error, overflow = (outcome.weight * x for x in (*parts, outcome.time_overflow))
            yield Sample(outage, error, overflow, outcome)

    def mean_outage(self, policy: Any) -> float:
        total = sum(sample.outage @ self.weights for sample in self.play(policy))
        return float(total) / (len(self.keys) * self.scored_cycles(policy))

    def _outcomes(self, policy: Any, stressed: bool) -> Iterator[Outcome]:
        """Stress must not steer a policy's pilots or memory, or its weights would not undo it.

        So unless the policy is steady, it lives through plain cycles, and each has a stressed twin
        with the same pilots, which is scored and then forgotten.
        """
        twinned = stressed and not getattr(policy, "steady", False)
        lived = self.network(stressed and not twinned)
        twin = self.network(True) if twinned else None
        if twin:
            twin.sound()  # the first cycle sets up its variances
        if hasattr(policy, "reset"):
            policy.reset(lived.size)
        unscored = max(getattr(policy, "warmup_cycles", 0), 1)
        for cycle in range(unscored + self.scored_cycles(policy)):
            if twin and cycle >= unscored:
                twin._next_pilots, twin._cycles[:] = lived._next_pilots, lived._cycles
                yield _run_cycle(twin, _understudy(policy))
            outcome = _run_cycle(lived, policy)
            if hasattr(policy, "observe"):
                policy.observe(outcome.copy())
            if not twin and cycle >= unscored:
                yield outcome


def _understudy(policy: Any) -> Any:
    try:
        return copy.deepcopy(policy) if has_memory(policy) else policy
    except (TypeError, RuntimeError, copy.Error) as error:
        raise InputError(
            f"importance sampling must copy a policy with memory, which failed ({error}); "
            "make it copyable or use method 'risk'"
        ) from error


def _run_cycle(network: Network, policy: Any) -> Outcome:
    decision = policy.decide(network.sound())
    network._transmit(*checked_decision(decision, network.scenario, network.size))
    return network.outcome
