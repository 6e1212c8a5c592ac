"""A batch of networks, as our own environments and evaluator drive it: no checks, no copies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from icn_env.base import MOST_LINKS, Flags, Floats, InputError, Ints, Keys, number, whole_number
from icn_env.channel import Channel, State, make_channel
from icn_env.config import Scenario
from icn_env.core.cycle import BranchEstimates, Estimates, Outcome, with_branches
from icn_env.delivery import (
    Coding,
    DataPhase,
    Results,
    Wanted,
    block_bits_and_scratch,
    coding_of,
    round_to_table,
    subbands,
    transmit,
    transmit_known,
    write_failure_chances,
)
from icn_env.numerics import BranchLaw, Bundled, contents_of, draws, kernel
from icn_env.sites import Layout, draw_bad_layouts, draw_layouts

USUAL_STRESS = 0.8


def check_batch(scenario: Scenario, size: int) -> None:
    fades = whole_number("num_envs", size, 1) * scenario.fades
    if fades > MOST_LINKS:
        made = f"{fades:,} links"
        if scenario.branches > 1:
            made = (
                f"{fades:,} branches at subbands={scenario.subband_count} and "
                f"antennas={scenario.antenna_count}"
            )
        raise InputError(
            f"num_envs={size} with devices={scenario.devices} and aps={scenario.aps} makes "
            f"{made}, over the limit of {MOST_LINKS:,}; use a smaller batch"
        )


@kernel
def _transmit_bundled(
    rates: Floats, served: Flags, bundle: Any, coding: tuple[bool, float], wanted: tuple[bool, bool]
) -> None:
    """Handing `transmit` its records one by one would be a quarter of a single network's step."""
    risk_law, outcome_law, phase, scratch, out = contents_of(bundle)
    transmit(
        rates, served, risk_law, outcome_law, phase, Coding(*coding), Wanted(*wanted), scratch, out
    )


@kernel
def _transmit_subbands_bundled(
    rates: Floats, served: Flags, bundle: Any, coding: tuple[bool, float], wanted: tuple[bool, bool]
) -> None:
    risk_law, outcome_law, phase, scratch, out = contents_of(bundle)
    subbands.transmit(
        rates, served, risk_law, outcome_law, phase, Coding(*coding), Wanted(*wanted), scratch, out
    )


@kernel
def _transmit_known_bundled(rates: Floats, served: Flags, bundle: Any) -> None:
    transmit_known(rates, served, *contents_of(bundle))


def _alias(name: str) -> property:
    return property(lambda self: vars(self)[name], lambda self, value: setattr(self, name, value))


class Engine:
    """`Network`, which is public, inherits every member here, so they must keep working."""

    def __init__(
        self, scenario: Scenario, size: int = 1, stress: float = 0.0, cycles: int | None = None
    ) -> None:
        check_batch(scenario, size)
        self.scenario, self.size = scenario, size
        self._cycles = None if cycles is None else whole_number("cycles", cycles, 1)
        if isinstance(stress, bool):
            stress = USUAL_STRESS if stress else 0.0
        self.stress = number("stress", stress, 0, 0.99)
        self.channel = self._make_channel()
        self.state = state = self.channel.state
        self.rows, self.begun = np.arange(size), False
        self._over_subbands = scenario.subband_count > 1
        self.coding = coding_of(scenario, self.channel.traits.ages or self._over_subbands)
        self.all_device_risks = self.draws_failures = True
        """See `Wanted`."""
        # Live records, which the next cycle overwrites. The environments read them without a copy.
        self.estimates = Estimates(
            state.estimated_snr,
            state.error_power,
            state.mean_snr,
            state.pilots,
            state.data_symbols,
            scenario,
            state.missed,
        )
        if scenario.branches > 1:
            with_branches(self.estimates, BranchEstimates(state.branch_snr, state.branch_error))
        self.outcome = Outcome.blank(state.weights, state.next_missed)
        self._results = Results(*(vars(self.outcome)[name] for name in Results._fields))
        self._survival = scenario.allowed_misses
        self._everyone = np.ones((size if self._survival else 0, scenario.devices), bool)
        self._scratch: Any
        bits, self._scratch = block_bits_and_scratch(size, scenario)
        self._phase = DataPhase(
            self._survival, bits, state.keys, state.cycles, state.data_symbols, state.missed
        )
        if self.channel.traits.has_risk:
            if self._over_subbands:
                self._scratch = subbands.scratch_for(size, scenario)
            laws = self.channel.risk_law, self.channel.outcome_law
            self._lasting = Bundled((*laws, self._phase, self._scratch, self._results))
        else:
            work, soft = np.zeros((5, scenario.devices)), np.zeros(size)
            self.outcome = replace(self.outcome, soft_outage=soft)
            self._lasting = Bundled(
                (self.channel.data_snr, self._phase, self.coding.short, work, soft, self._results)
            )

    def _make_channel(self) -> Channel:
        return make_channel(self.scenario, self.size, self.stress, self._cycles)

    # The names under which these two were released.
    thorough = _alias("all_device_risks")
    drawn = _alias("draws_failures")

    @property
    def can_fuse(self) -> bool:
        """Whether a cycle is no more than `transmit` and then `sound_in_kernel`."""
        extras = self.stress or self.scenario.mcs_table or self._survival
        return self.channel.traits.can_fuse and not extras

    def reseed(self, seeds: Sequence[int | None]) -> None:
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        self.state.seeds[rows] = draws.seed_keys(seed for seed in seeds if seed is not None)
        self.state.episodes[rows] = 0

    def next_episodes(self, rows: Ints) -> tuple[Keys, Floats, Floats | float]:
        """What `begin` needs for the next episode of some networks."""
        return self.next_starts(rows)[:3]

    def next_starts(self, rows: Ints) -> tuple[Keys, Floats, Floats | float, Flags]:
        """The same, with the links that have line of sight."""
        keys = draws.children(self.state.seeds[rows], self.state.episodes[rows])
        layout, weights = self.layouts(keys)
        self.state.episodes[rows] += 1
        return keys, layout.mean_snr, weights, layout.clear_links

    def layouts(self, keys: Keys) -> tuple[Layout, Floats | float]:
        """The layouts of the episodes with these keys, and their likelihood weights."""
        if self.stress:
            return draw_bad_layouts(self.scenario, keys)
        return draw_layouts(self.scenario, keys), 1.0

    def begin(
        self,
        rows: Ints,
        keys: Keys,
        mean_snr: Floats,
        weights: Floats | float,
        line_of_sight: Flags | None = None,
    ) -> None:
        """Start given episodes. Line of sight is by default that of the keys' own layouts."""
        state = self.state
        if line_of_sight is None:
            line_of_sight = np.ones((len(keys), *state.mean_snr.shape[1:]), bool)
            if self.scenario.rician_k_db is not None:
                line_of_sight = self.layouts(keys)[0].clear_links
        state.layout_weights[rows] = weights
        self._rewind(rows, keys)
        self.channel.begin(rows, mean_snr, line_of_sight)
        self.begun = True

    def _rewind(self, rows: Ints, keys: Keys) -> None:
        state = self.state
        state.keys[rows], state.cycles[rows] = keys, -1
        state.next_pilots[rows], state.next_missed[rows] = self.scenario.pilots, 0

    def fork(self, stress: float) -> Self:
        """Networks that go on from this moment, under a stress of their own."""
        fork = type(self)(self.scenario, self.size, stress, self._cycles)
        fork.state.restore(self.state)
        fork.begun = self.begun
        fork.channel.stress_follows_ageing = self.channel.stress_follows_ageing
        return fork

    def advance(self, rows: Ints, twin: State | None = None) -> None:
        """`sound`, into `estimates`."""
        self.channel.sound(rows, twin)
        if self._survival:
            self.state.missed[rows] = self.state.next_missed[rows]

    def deliver(
        self, rates: Floats, next_pilots: Floats | None, served: Flags | None = None
    ) -> None:
        """`transmit`, into `outcome`."""
        scenario, state = self.scenario, self.state
        served = self._everyone if served is None else served
        if scenario.mcs_table:
            rates = round_to_table(
                rates, served, scenario.payload_bits, state.data_symbols, scenario.rate_table
            )
        if self.channel.traits.has_risk:
            coding: Any = tuple(self.coding)
            wanted = self.all_device_risks, self.draws_failures
            send = _transmit_subbands_bundled if self._over_subbands else _transmit_bundled
            send(rates, served, self._lasting.bundle, coding, wanted)
        else:
            _transmit_known_bundled(rates, served, self._lasting.bundle)
        state.next_pilots[...] = scenario.pilots if next_pilots is None else next_pilots

    def transmission(self, rates: Floats, served: Flags | None = None) -> tuple:
        """The arguments of `transmit`. All their arrays last as long as the network."""
        return (
            rates,
            self._everyone if served is None else served,
            self.channel.risk_law,
            self.channel.outcome_law,
            self._phase,
            self.coding,
            Wanted(self.all_device_risks, self.draws_failures),
            self._scratch,
            self._results,
        )

    def force_misses(self, devices: Ints) -> Floats:
        """Make a device of each network miss the cycle just delivered; give its chance to."""
        outcome, chosen, chances = self.outcome, (self.rows, devices), np.ones(self.size)
        bits, law = self.scenario.payload_bits, self.channel.risk_law
        if isinstance(law, BranchLaw):
            subbands.write_failure_chances(
                law, bits, outcome.rates, self.coding.short, self._scratch, devices, chances
            )
        else:
            write_failure_chances(law, bits, outcome.rates, self.coding, devices, chances)
        certain = outcome.time_overflow | ~outcome.served[chosen]
        outcome.device_failed[chosen] |= ~certain
        outcome.missed[chosen] = self.state.missed[chosen] + 1
        outcome.transmission_error[:] |= ~certain
        outcome.outage[:] |= outcome.missed[chosen] > self._survival
        return np.where(certain, 1.0, chances)
