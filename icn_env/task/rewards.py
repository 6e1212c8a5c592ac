"""Rewards: each maps an `Outcome` to a value, or a vector, for each sub-environment."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from icn_env.base import Flags, Floats, InputError, number, plugins
from icn_env.core import Outcome
from icn_env.numerics import kernel_in_place

Reward = Callable[[Outcome], Floats]
OUTAGE_PRICE = 30.0
"""In the reward `priced`, an outage costs as much as so many cycles of airtime."""


@kernel_in_place
def weigh(
    overflow: Flags, outage: Floats, error: Floats, te_weight: float, to_weight: float, out: Floats
) -> None:
    """Minus the expected cost. An outage with both faults costs the larger weight, or an agent
    could escape one by adding the other."""
    extra = max(te_weight - to_weight, 0.0)
    for row in range(len(overflow)):
        out[row] = -(to_weight + extra * error[row] if overflow[row] else te_weight) * outage[row]


@dataclass(frozen=True)
class Risk:
    """Minus the expected cost of the cycle, given the estimates and the decision."""

    te_weight: float
    to_weight: float
    risk_floor: float

    def __call__(self, outcome: Outcome) -> Floats:
        return self._weighted(outcome, outcome.outage_probability, outcome.error_probability)

    def _weighted(self, outcome: Outcome, outage: Floats, error: Floats) -> Floats:
        rewards = np.empty(len(outage))
        weigh(outcome.time_overflow, outage, error, self.te_weight, self.to_weight, rewards)
        return rewards


class Outage(Risk):
    """As `Risk`, with the outage that happened."""

    def __call__(self, outcome: Outcome) -> Floats:
        outage, error = outcome.outage.astype(float), outcome.transmission_error.astype(float)
        return self._weighted(outcome, outage, error)


class SoftOutage(Risk):
    """As `Risk`, and the same where the channel has one. Elsewhere near misses count in part."""

    def __call__(self, outcome: Outcome) -> Floats:
        return self._weighted(outcome, outcome.soft_outage, outcome.error_probability)


class LogRisk(SoftOutage):
    """−ln(1 + weighted risk/risk_floor)"""

    def __call__(self, outcome: Outcome) -> Floats:
        return -np.log1p(-super().__call__(outcome) / self.risk_floor)


class Relative(SoftOutage):
    """ln((mvr's weighted risk + risk_floor)/(weighted risk + risk_floor)), on the same draws.

    That takes out the luck of layout and fading, which otherwise drowns the action's effect.
    """

    def against(self, outcome: Outcome, baseline: Outcome) -> Floats:
        return np.log((self.risk_floor - self(baseline)) / (self.risk_floor - self(outcome)))


class Spare(Risk):
    """One minus the occupancy. The risk is then a constraint, which `info["cost"]` gives."""

    def __call__(self, outcome: Outcome) -> Floats:
        return 1 - outcome.occupancy


class Priced(Risk):
    """`Risk`, at a price in whole cycles, less the occupancy."""

    def __call__(self, outcome: Outcome) -> Floats:
        return OUTAGE_PRICE * super().__call__(outcome) - outcome.occupancy


class Vector(Risk):
    """Minus the probability of a transmission error, the overflow, and the occupancy."""

    def __call__(self, outcome: Outcome) -> Floats:
        overflow = outcome.time_overflow.astype(float)
        return -np.column_stack([outcome.error_probability, overflow, outcome.occupancy])


REWARDS = {
    "risk": Risk,
    "outage": Outage,
    "soft_outage": SoftOutage,
    "log_risk": LogRisk,
    "relative": Relative,
    "spare": Spare,
    "priced": Priced,
    "vector": Vector,
}


def make_reward(reward: object, te_weight: float, to_weight: float, risk_floor: float) -> Reward:
    found = plugins.find("reward", reward, REWARDS)
    if found in (Spare, Vector) and (te_weight, to_weight) != (1, 1):
        raise InputError(f"te_weight and to_weight have no effect on reward={reward!r}; drop them")
    if found in REWARDS.values():
        return found(
            number("te_weight", te_weight, 0, 1e12),
            number("to_weight", to_weight, 0, 1e12),
            number("risk_floor", risk_floor, 1e-100, 1),
        )
    if not callable(found):
        raise InputError(f"reward={reward!r} is not a reward; give a name or a function of Outcome")
    return _Checked(found() if isinstance(found, type) else found)


@dataclass(frozen=True)
class _Checked:
    """A user's reward, kept away from the network's own arrays."""

    reward: Reward

    def __call__(self, outcome: Outcome) -> Floats:
        rewards = np.array(self.reward(outcome.copy()), float)
        if rewards.shape[:1] != outcome.airtime.shape or rewards.ndim > 2:
            raise InputError(
                f"the reward has shape {rewards.shape}; return one for each sub-environment, "
                f"{outcome.airtime.shape}, or a row of objectives for each"
            )
        return rewards
