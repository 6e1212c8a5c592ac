"""What passes between a network and a policy in one cycle. Every array starts with a batch axis."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from icn_env.base import Flags, Floats, InputError, Ints, number
from icn_env.channel import MOST_AGEING, age_by_device, age_evenly, equivalent_ageing
from icn_env.config import Scenario
from icn_env.core.outlook import Outlook, foresee
from icn_env.delivery import LEAST_RATE, MOST_RATE

_LONGEST_LEAD = 4.0


class _Record:
    def _with(self, **fields: object) -> Self:
        """`dataclasses.replace`, several times quicker."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **fields)
        return twin

    def copy(self) -> Self:
        """A copy that shares no array with this one."""
        arrays = {name: x.copy() for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return self._with(**arrays)


class BranchEstimates(NamedTuple):
    """As `State` holds them, and the ageing that is still to be applied."""

    snr: Floats
    error: Floats
    ageing: float = 0.0


def lead_of(scenario: Scenario) -> float:
    """The half cycles from pilots to data. A controller knows that, since it plans the cycle."""
    return min(2 * scenario.data_delay_ms / scenario.cycle_ms, _LONGEST_LEAD)


@dataclass(frozen=True, eq=False)
class Estimates(_Record):
    """What the controller knows after the pilot phase. SNRs are linear.

    They are divided by the scenario's coding gap, if it has one. With sub-bands or antennas, each
    AP's branches are merged into one equivalent link.
    """

    estimated_snr: Floats
    """s = ρ|ĥ|², (networks, devices, APs)."""
    error_power: Floats
    """v = ρσ², (networks, devices, APs)."""
    mean_snr: Floats
    """ρ, times the antennas of an AP, (networks, devices, APs)."""
    pilots: Floats
    """Pilot symbols spent in this cycle, (networks, devices)."""
    data_symbols: Floats
    """N, the symbols left for data, (networks,)."""
    scenario: Scenario
    missed: Ints = None  # type: ignore[assignment]
    """Each device's present run of misses, (networks, devices). Zero without a survival time."""
    _branches: BranchEstimates | None = field(default=None, repr=False)
    outlook: Outlook | None = None
    """What earlier cycles say of this one, after `ChannelMemory.update`. An environment also
    keeps it for an observation or an action of your own."""

    interference: Floats = None  # type: ignore[assignment]
    """Each device's I in the last cycle, over its noise, (networks, devices). The SNRs here are
    divided by one plus that."""
    _layout: Floats | None = field(default=None, repr=False)
    _clock: Ints | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.interference is None:
            object.__setattr__(self, "interference", np.zeros(np.shape(self.pilots)))
        if self.missed is None:
            object.__setattr__(self, "missed", np.zeros(np.shape(self.pilots), np.int64))
        for name in (
            "estimated_snr",
            "error_power",
            "mean_snr",
            "pilots",
            "missed",
            "interference",
        ):
            vars(self)[name] = np.ascontiguousarray(vars(self)[name])  # as the kernels need them

    @property
    def urgent(self) -> Flags:
        """The devices that must not miss this cycle, (networks, devices)."""
        return self.missed >= self.scenario.allowed_misses

    @property
    def branch_snr(self) -> Floats:
        """Each branch's s, (networks, devices, APs, antennas, sub-bands)."""
        return self._per_branch()[0]

    @property
    def branch_error_power(self) -> Floats:
        """Each branch's v, in the shape of `branch_snr`."""
        return self._per_branch()[1]

    def _per_branch(self) -> tuple[Floats, Floats]:
        if self.scenario.branches == 1:
            return self.estimated_snr[..., None, None], self.error_power[..., None, None]
        if self._branches is None:
            raise InputError(
                "these estimates hold only equivalent links, as the observation 'links' does; "
                "read branches in a rule that the evaluator runs, or in an observation of your own"
            )
        snr, error, ageing = self._branches
        s = (1 - ageing) * snr.transpose(0, 4, 3, 2, 1)
        v = (1 - ageing) * error.swapaxes(1, 2) + ageing * self.mean_snr / snr.shape[2]
        return s, np.broadcast_to(v[..., None, None], s.shape).copy()

    def copy(self) -> Self:
        """A copy that shares no array with this one."""
        twin = super().copy()
        if own := self._branches:
            vars(twin)["_branches"] = own._replace(snr=own.snr.copy(), error=own.error.copy())
        vars(twin)["outlook"] = self.outlook and self.outlook.copy()
        return twin

    def with_outlook(self, outlook: Outlook) -> Self:
        """The same arrays, with an `outlook`."""
        return self._with(outlook=outlook)

    def forecast(self) -> "Estimates":
        """What these estimates and their `outlook` say of the data. It is `aged`, by an ageing that
        is measured for each device, on amplitudes that carry on as they were changing."""
        if self.outlook is None:
            raise InputError(
                "these estimates have no outlook to forecast from; pass them through "
                "ChannelMemory.update, or unpack them from observation='memory'"
            )
        links, outlook = (self.estimated_snr, self.error_power, self.mean_snr), self.outlook
        if self.scenario.subband_count > 1:
            of_branches = outlook.ageing * self.scenario.branches  # its motion averages out
            outlook = outlook._replace(ageing=self._over_subbands(of_branches))
        s, v = foresee(*links, outlook, lead_of(self.scenario))
        return self._with(estimated_snr=s, error_power=v, _branches=None, outlook=None)

    def aged(self, ageing_db: float | None = None) -> "Estimates":
        """What these estimates say of the data, if the channel has aged by so much since.

        The default is the scenario's allowance. A rule that decides on these is robust to it.
        Ageing averages out over an AP's antennas. Over sub-bands the equivalent link ages by more
        where one of them is weak, since that one could age into a null.
        """
        if ageing_db is None:
            ageing_db = self.scenario.assumed_ageing_db
        share = 10 ** (number("ageing_db", ageing_db, -200, 0) / 10)
        links, branches = (self.estimated_snr, self.error_power, self.mean_snr), self._branches
        if self.scenario.subband_count > 1:
            s, v = age_by_device(*links, self._over_subbands(np.full(self.pilots.shape, share)))
        else:
            s, v = age_evenly(*links, share / self.scenario.antenna_count)
        if branches:
            branches = branches._replace(ageing=share + (1 - share) * branches.ageing)
        return self._with(estimated_snr=s, error_power=v, _branches=branches, outlook=None)

    def _over_subbands(self, shares: Floats) -> Floats:
        """The equivalent links' ageing for that of each branch, both (networks, devices)."""
        if self._branches is None:  # take the sub-bands to be equally strong
            return np.minimum(shares / self.scenario.antenna_count, MOST_AGEING)
        links = self.estimated_snr, self.error_power, self.mean_snr
        return equivalent_ageing(self._branches.snr, self._branches.error, *links, shares)


def layout_of(estimates: Estimates) -> Floats:
    """Mean SNRs that last for an episode. An observation under link conditions has none."""
    if estimates._layout is not None:  # noqa: SLF001
        return estimates._layout  # noqa: SLF001
    return np.zeros_like(estimates.mean_snr) if estimates.scenario.sources else estimates.mean_snr


def clock_of(estimates: Estimates) -> Ints:
    """The cycle's number in its episode, from 0, which the link conditions keep."""
    assert estimates._clock is not None  # noqa: SLF001
    return estimates._clock  # noqa: SLF001


def first_branches(estimates: Estimates) -> tuple[Floats, Floats, int]:
    """The s and v of one branch of each link, and the antennas that share the link's ρ."""
    if (branches := estimates._branches) is None:  # noqa: SLF001
        return estimates.estimated_snr, estimates.error_power, 1
    by_ap = branches.snr[:, 0, 0], branches.error
    s, v = (np.ascontiguousarray(each.swapaxes(1, 2)) for each in by_ap)
    return s, v, branches.snr.shape[2]


@dataclass(eq=False, slots=True)
class Decision:
    """What the controller does."""

    rates: ArrayLike
    """Bits per symbol, (networks, devices)."""
    pilots: ArrayLike | None = None
    """Pilots of the next cycle; broadcasts to (networks, devices). None is the scenario's."""
    served: ArrayLike | None = None
    """Who gets a packet, as booleans, (networks, devices). None is everyone."""


@dataclass(frozen=True, eq=False)
class Outcome(_Record):
    """What the data phase came to. Fields are (networks,) unless they say otherwise."""

    airtime: Floats
    """The symbols needed, as a fraction of the data phase."""
    occupancy: Floats
    """The share of the whole cycle that overhead, pilots and data take; at most 1."""
    error_probability: Floats
    """P[transmission error | estimates, decision], whether or not the cycle overflowed."""
    outage_probability: Floats
    """The risk: P[outage | estimates, decision]. Without a survival time, and with everyone
    served, it is 1 on time overflow and otherwise `error_probability`. On a channel without a
    formula for it, such as a recording, every probability here is what happened: 0 or 1."""
    transmission_error: Flags
    time_overflow: Flags
    outage: Flags
    weight: Floats
    """The likelihood weight of the cycle: 1 unless it is importance-sampled."""
    rates: Floats
    """The rates sent, after any rounding to an MCS table; 0 if not served. (networks, devices)"""
    device_risk: Floats
    """Each device's failure probability, (networks, devices); 0 where it is negligible."""
    device_failed: Flags
    """The acknowledgements, inverted, of the devices served, (networks, devices)."""
    missed: Ints
    """Each device's run of misses after this cycle, (networks, devices), as in `Estimates`."""
    soft_outage: Floats
    """The risk, where the channel has one. Otherwise the outage with each device's threshold
    blurred by about 0.2 dB, so that a near miss counts in part. It is for rewards, not results."""

    @property
    def served(self) -> Flags:
        """(networks, devices)"""
        return self.rates > 0

    def airtimes(self, scenario: Scenario) -> Floats:
        """The symbols that each device's packet took, (networks, devices)."""
        return scenario.payload_bits / np.where(self.served, self.rates, np.inf)

    @classmethod
    def blank(cls, missed: Ints, has_risk: bool) -> Self:
        size, risk = len(missed), np.zeros(len(missed))
        return cls(
            airtime=np.zeros(size), error_probability=np.zeros(size), outage_probability=risk,
            transmission_error=np.zeros(size, bool), time_overflow=np.zeros(size, bool),
            outage=np.zeros(size, bool), weight=np.ones(size), rates=np.zeros(missed.shape),
            device_risk=np.zeros(missed.shape), device_failed=np.zeros(missed.shape, bool),
            occupancy=np.zeros(size), missed=missed,
            soft_outage=risk if has_risk else np.zeros(size),
        )  # fmt: skip


def checked_decision(
    decision: Decision, scenario: Scenario, size: int
) -> tuple[Floats, Floats, Flags | None]:
    """Rates, whole pilots and who is served, all (networks, devices); or an error."""
    shape = (size, scenario.devices)
    if not isinstance(decision, Decision):
        raise InputError(f"got a {type(decision).__name__}; return icn_env.Decision(rates, pilots)")
    rates = np.ascontiguousarray(decision.rates, float)
    if rates.shape != shape:
        raise InputError(f"rates have shape {rates.shape}; give (networks, devices) = {shape}")
    served = None if decision.served is None else np.array(decision.served, order="C")
    if served is not None:
        if served.shape != shape or served.dtype != bool:
            raise InputError(
                f"served has shape {served.shape} and type {served.dtype}; give booleans of "
                f"shape (networks, devices) = {shape}"
            )
        rates = np.where(served, rates, 1.0)
    if not rates.min() >= 0:
        raise InputError(f"a rate is {rates.min()}; give bits per symbol, of at least 0")
    given = np.asarray(scenario.pilots if decision.pilots is None else decision.pilots, float)
    pilots = np.empty(shape)
    try:
        if given.ndim == 1 and size == scenario.devices > 1:
            raise ValueError  # one for each network, or for each device?
        np.rint(given[:, None] if given.shape == (size,) else given, out=pilots)
    except ValueError:
        raise InputError(
            f"pilots have shape {given.shape}; give one number, {(size, 1)} or {shape}"
        ) from None
    if not pilots.min() >= 0:
        raise InputError(f"a pilot length is {pilots.min()}; give a number of at least 0")
    if (spent := pilots.sum(axis=1).max()) > scenario.symbols - 1:
        raise InputError(
            f"{spent:g} pilots fill the cycle of {scenario.symbols:g} symbols; send fewer"
        )
    return rates.clip(LEAST_RATE, MOST_RATE), pilots, served
