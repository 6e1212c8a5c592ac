"""The analytic rules that choose rates from estimates."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from icn_agents.allocator import allocate
from icn_agents.table_allocator import allocate_from_table
from icn_env import Decision, Estimates, Outcome
from icn_env.actions.scales import pilot_budget
from icn_env.arrays import Floats
from icn_env.link.rates import efficiencies, fill_by_margin, fill_by_scaling


def _modified_vr(estimates: Estimates) -> Floats:
    scenario, rates = estimates.scenario, efficiencies(estimates.estimated_snr)
    return fill_by_scaling(
        rates, scenario.payload_bits, estimates.data_symbols, scenario.rate_table
    )


def _equal_margin(estimates: Estimates) -> Floats:
    return fill_by_margin(
        estimates.estimated_snr, estimates.error_power, np.zeros(estimates.pilots.shape),
        estimates.scenario.payload_bits, estimates.data_symbols, estimates.scenario.rate_table,
    )  # fmt: skip


@dataclass(frozen=True)
class Vr:
    """Variable rate: r = β·log2(1 + Ŝ). None stands for the scenario's value."""

    backoff: float | None = None
    pilots: int | None = None
    steady: ClassVar = True
    actions: ClassVar = ("backoff", "discrete", "rates", "mcs")

    def decide(self, estimates: Estimates) -> Decision:
        backoff = self.backoff or estimates.scenario.backoff
        return Decision(backoff * efficiencies(estimates.estimated_snr), self.pilots)


@dataclass(frozen=True)
class ModifiedVr:
    """VR with the backoff at which this cycle's packets just fill the data phase."""

    pilots: int | None = None
    steady: ClassVar = True
    actions: ClassVar = ("backoff", "rates", "mcs")

    def decide(self, estimates: Estimates) -> Decision:
        return Decision(_modified_vr(estimates), self.pilots)


@dataclass(frozen=True)
class EqualMargin:
    """Every device keeps the same margin, in units of its own uncertainty."""

    steady: ClassVar = True
    actions: ClassVar = ("rates", "margin", "mcs")

    def decide(self, estimates: Estimates) -> Decision:
        return Decision(_equal_margin(estimates))


@dataclass(frozen=True)
class Optimal:
    """The rates with the least risk in this cycle.

    Devices get `pilots` on average, in proportion to (Σ ρ)^−`exponent`.
    """

    pilots: int | None = None
    exponent: float = 0.0
    steady: ClassVar = True
    cost_us: ClassVar = 1.1

    @property
    def actions(self) -> tuple[str, ...]:
        return ("margin",) if self.exponent else ("rates", "margin", "mcs")

    def decide(self, estimates: Estimates) -> Decision:
        scenario = estimates.scenario
        starts = np.array([_equal_margin(estimates), _modified_vr(estimates)])
        problem = (
            estimates.estimated_snr, estimates.error_power, scenario.payload_bits,
            estimates.data_symbols, scenario.short_packets, starts,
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
class FixedRate:
    """No pilots; all APs send to each device at the one rate that fills the cycle."""

    steady: ClassVar = True
    actions: ClassVar = ()
    cost_us: ClassVar = 0.6
    blind: ClassVar = True  # its risk is the same in every fade, so stress would only add noise

    def decide(self, estimates: Estimates) -> Decision:
        rate = estimates.scenario.payload_bits.sum() / estimates.scenario.symbols
        return Decision(np.full(estimates.pilots.shape, rate), 0)


@dataclass
class Olla:
    """Outer-loop link adaptation: an SNR offset for each device, steered by acknowledgements."""

    step_db: float = 1.0
    target: float = 1e-3
    start_db: float = 3.0
    bound_db: float = 20.0
    warmup_cycles: int = 5000
    actions: ClassVar = ()

    def reset(self, networks: int) -> None:
        self.offsets_db = np.full((networks, 1), self.start_db)

    def decide(self, estimates: Estimates) -> Decision:
        snr = np.einsum("nda->nd", estimates.estimated_snr)
        return Decision(np.log2(1 + snr * np.exp(self.offsets_db * (-np.log(10) / 10))))

    def observe(self, outcome: Outcome) -> None:
        relief_db = self.step_db * self.target / (1 - self.target)
        moved = self.offsets_db + np.where(outcome.device_failed, self.step_db, -relief_db)
        self.offsets_db = moved.clip(-self.bound_db, self.bound_db)
