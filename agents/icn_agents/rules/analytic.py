"""The analytic rules that choose rates from estimates."""

from dataclasses import asdict, dataclass, replace
from typing import ClassVar

import numpy as np

from icn_agents.policy import HasTraits, Traits
from icn_agents.rules.allocator import allocate
from icn_agents.rules.table_allocator import allocate_from_table
from icn_env import Decision, Estimates
from icn_env.base import Floats
from icn_env.decision import modified_vr, variable_rate
from icn_env.delivery import coding_of
from icn_env.task.actions import margin_rates, pilot_budget


class Rule(HasTraits):
    """A dataclass whose fields are the rule's settings."""

    usual: ClassVar[Traits]

    @property
    def traits(self) -> Traits:
        settings = asdict(self)  # type: ignore[call-overload]
        parameters = {name: value for name, value in settings.items() if value}
        is_ours = type(self).__module__.startswith(__package__)
        return replace(self.usual, parameters=parameters, is_thread_safe=is_ours)


def _modified_vr(estimates: Estimates) -> Floats:
    return modified_vr(estimates.estimated_snr, estimates.data_symbols, estimates.scenario)


def _equal_margin(estimates: Estimates) -> Floats:
    return margin_rates(estimates, np.zeros(estimates.pilots.shape))


@dataclass(frozen=True)
class Vr(Rule):
    """Variable rate: r = β·log2(1 + Ŝ). None stands for the scenario's value."""

    backoff: float | None = None
    pilots: int | None = None
    usual: ClassVar = Traits(
        steady=True, actions=("backoff", "discrete", "rates", "mcs", "airtime"), cost_us=0.1
    )

    def decide(self, estimates: Estimates) -> Decision:
        backoff = self.backoff or estimates.scenario.backoff
        return Decision(variable_rate(estimates.estimated_snr, backoff), self.pilots)


@dataclass(frozen=True)
class ModifiedVr(Rule):
    """VR with the backoff at which this cycle's packets just fill the data phase."""

    pilots: int | None = None
    usual: ClassVar = Traits(
        steady=True, actions=("backoff", "rates", "mcs", "airtime", "shares"), cost_us=0.1
    )

    def decide(self, estimates: Estimates) -> Decision:
        return Decision(_modified_vr(estimates), self.pilots)


@dataclass(frozen=True)
class EqualMargin(Rule):
    """Every device keeps the same margin, in units of its own uncertainty."""

    usual: ClassVar = Traits(steady=True, actions=("margin", "mcs", "shares"), cost_us=0.1)

    def decide(self, estimates: Estimates) -> Decision:
        return Decision(_equal_margin(estimates))


@dataclass(frozen=True)
class Optimal(Rule):
    """The rates with the least risk in this cycle.

    Devices get `pilots` on average, in proportion to (Σ ρ)^−`exponent`.
    """

    pilots: int | None = None
    exponent: float = 0.0
    allows_for_ageing: ClassVar = False
    usual: ClassVar = Traits(steady=True, actions=("margin", "mcs", "shares"), cost_us=0.4)

    @property
    def traits(self) -> Traits:
        return replace(super().traits, actions=("margin",)) if self.exponent else super().traits

    def decide(self, estimates: Estimates) -> Decision:
        scenario = estimates.scenario
        starts = np.array([_equal_margin(estimates), _modified_vr(estimates)])
        problem = (
            estimates.estimated_snr, estimates.error_power, scenario.payload_bits,
            estimates.data_symbols, coding_of(scenario, self.allows_for_ageing), starts,
        )  # fmt: skip
        if scenario.mcs_table:
            return Decision(
                allocate_from_table(*problem, scenario.rate_table), self._pilots(estimates)
            )
        return Decision(allocate(*problem), self._pilots(estimates))

    def _pilots(self, estimates: Estimates) -> Floats | int | None:
        if not self.exponent:
            return self.pilots
        scenario = estimates.scenario
        shares = (np.einsum("nda->nd", estimates.mean_snr) + 1e-30) ** -self.exponent
        total = (self.pilots or scenario.pilots) * scenario.devices
        total = min(total, max(pilot_budget(scenario) - scenario.devices, 0))  # room to round up
        return np.maximum(np.rint(shares * (total / shares.sum(axis=1, keepdims=True))), 1)


@dataclass(frozen=True)
class RobustMargin(Rule):
    """`equal-margin`, on the estimates aged by the scenario's allowance."""

    usual: ClassVar = Traits(
        steady=True, actions=("robust", "priority", "mcs", "shares"), cost_us=0.2
    )

    def decide(self, estimates: Estimates) -> Decision:
        return Decision(_equal_margin(estimates.aged()))


@dataclass(frozen=True)
class Robust(Optimal):
    """`optimal`, on the estimates aged by an allowance. None stands for the scenario's."""

    allowance_db: float | None = None
    allows_for_ageing: ClassVar = True

    @property
    def traits(self) -> Traits:
        actions = ("robust",) if self.exponent else ("robust", "mcs", "shares", "airtime")
        return replace(super().traits, actions=actions)

    def decide(self, estimates: Estimates) -> Decision:
        return super().decide(estimates.aged(self.allowance_db))


@dataclass(frozen=True)
class FixedRate(Rule):
    """No pilots; all APs send to each device at the one rate that fills the cycle."""

    usual: ClassVar = Traits(steady=True, blind=True, actions=(), cost_us=0.6)

    def decide(self, estimates: Estimates) -> Decision:
        rate = estimates.scenario.payload_bits.sum() / estimates.scenario.symbols
        return Decision(np.full(estimates.pilots.shape, rate), 0)
