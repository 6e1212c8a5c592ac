"""What passes between a network and a policy in one cycle. Every array starts with a batch axis."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from icn_env.arrays import Flags, Floats

if TYPE_CHECKING:
    from icn_env.scenario import Scenario


class _Record:
    def copy(self) -> Self:
        """A copy that shares no array with this one."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}  # type: ignore
        arrays = {name: v.copy() for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore


@dataclass(frozen=True, eq=False)
class Estimates(_Record):
    """What the controller knows after the training phase. SNRs are linear."""

    estimated_snr: Floats
    """s = ρ|ĥ|², (networks, devices, APs)."""
    error_power: Floats
    """v = ρσ², (networks, devices, APs)."""
    mean_snr: Floats
    """ρ, (networks, devices, APs)."""
    pilots: Floats
    """Pilot symbols spent in this cycle, (networks, devices)."""
    data_symbols: Floats
    """N, the symbols left for data, (networks,)."""
    scenario: "Scenario"


@dataclass(eq=False, slots=True)
class Decision:
    """What the controller does."""

    rates: ArrayLike
    """Bits a symbol, (networks, devices)."""
    pilots: ArrayLike | None = None
    """Pilots of the next cycle; broadcasts to (networks, devices). None is the scenario's."""


@dataclass(frozen=True, eq=False)
class Outcome(_Record):
    """What the data phase came to. Fields are (networks,) unless they say otherwise."""

    airtime: Floats
    """The symbols needed, as a fraction of the data phase."""
    error_probability: Floats
    """P[transmission error | estimates, decision], whether or not the cycle overflowed."""
    outage_probability: Floats
    """The risk: 1 on time overflow, and otherwise `error_probability`."""
    transmission_error: Flags
    time_overflow: Flags
    outage: Flags
    weight: Floats
    """The likelihood weight of the cycle: 1 unless the network is under stress."""
    rates: Floats
    """The rates sent, after any rounding to an MCS table, (networks, devices)."""
    device_risk: Floats
    """Each device's failure probability, (networks, devices); 0 where it is negligible."""
    device_failed: Flags
    """The acknowledgements, inverted, (networks, devices)."""
