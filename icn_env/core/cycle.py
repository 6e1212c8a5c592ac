"""One cycle of a batch of networks. Every environment and the evaluator run it through here.

    link conditions → fading → estimation → decision → decoding → outcome
    └────────────── sound ──────────────┘    policy    └─── transmit ───┘

Shapes are in networks N, devices D and APs A. SNRs are linear, and rates are in bits per symbol.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from icn_env.base import MOST_LINKS, Flags, Floats, InputError, Ints, Keys, number, whole_number
from icn_env.channel import Channel, LinkConditions, State, make_channel
from icn_env.config import Scenario
from icn_env.core.records import BranchEstimates, Estimates, Outcome
from icn_env.decision import round_to_table
from icn_env.delivery import DataPhase, Decoder, Results, make_decoder
from icn_env.numerics import draws
from icn_env.sites import Layout, draw_bad_layouts, draw_layouts

USUAL_STRESS = 0.8


class EpisodeSpec(NamedTuple):
    """Some episodes of a scenario: the keys of their draws, and their layouts."""

    scenario: Scenario
    keys: Keys
    mean_snr: Floats
    line_of_sight: Flags
    weights: Floats
    """The likelihood weights of the layouts."""
    first_switches: Floats | None = None
    """Of interferers and blockages, where they are importance-sampled."""

    @classmethod
    def of(cls, scenario: Scenario, keys: Keys, layout: Layout, weights: Floats) -> Self:
        return cls(scenario, keys, layout.mean_snr, layout.clear_links, weights)

    def only(self, rows: slice | Ints | Flags) -> "EpisodeSpec":
        links = self.mean_snr[rows], self.line_of_sight[rows]
        switches = None if self.first_switches is None else self.first_switches[rows]
        return EpisodeSpec(self.scenario, self.keys[rows], *links, self.weights[rows], switches)


class Simulator:
    """It checks nothing and copies nothing: each cycle overwrites `estimates` and `outcome`."""

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        """The pilot phase of the next cycle in some networks, which writes `estimates`.

        A link's SNR is ρ·|h|². The link conditions set ρ, the fading sets h, and L pilots give
        the MMSE estimate ĥ, whose error has the variance σ² = 1/(1 + ρ·L). The controller then
        knows s = ρ·|ĥ|² and v = ρ·σ², both (N, D, A), and has N = W·T·(1 − overhead) − ΣL
        symbols left for data.
        """
        if self.scenario.survival_cycles:
            self.state.missed[rows] = self.state.next_missed[rows]
        if self.conditions:
            self.conditions.advance(rows)  # link conditions
        self.channel.sound(rows, twin)  # fading and estimation
        if self.conditions:
            self.conditions.apply(rows)

    def transmit(self, rates: Floats, pilots: Floats | None, served: Flags | None = None) -> None:
        """The data phase for a decision, which writes `outcome`. Its arrays are (N, D).

        A packet of B bits takes B/r symbols at the rate r. It decodes if r ≤ log2(1 + X), where X
        is the SNR that the data meet, summed over the APs. `pilots` are the next cycle's.
        """
        scenario, state = self.scenario, self.state
        self._served = served = self._everyone if served is None else served
        if scenario.mcs_table:
            bits, table = scenario.payload_bits, scenario.rate_table
            rates = round_to_table(rates, served, bits, state.data_symbols, table)
        self.decoder.send(rates, served)  # airtime and time overflow
        self.decoder.decode(served)  # each device's risk, and whether it fails
        self.decoder.conclude(served)  # misses and outage
        state.next_pilots[...] = scenario.pilots if pilots is None else pilots

    def __init__(
        self, scenario: Scenario, size: int = 1, stress: float = 0.0, cycles: int | None = None
    ) -> None:
        """`cycles` is the length of an episode, where that is known."""
        check_batch(scenario, size)
        self.scenario, self.size, self.rows = scenario, size, np.arange(size)
        self._cycles = None if cycles is None else whole_number("cycles", cycles, 1)
        self.stress, self.has_begun = number("stress", stress, 0, 0.99), False
        self.channel = self._make_channel()
        self.state = state = self.channel.state
        self.conditions = LinkConditions.of(scenario, self.channel)
        conditions = self.conditions
        known, met = (conditions.known, conditions.met) if conditions else (state, self.channel)
        branches = BranchEstimates(known.branch_snr, known.branch_error)
        self.estimates = Estimates(
            known.estimated_snr, known.error_power, known.mean_snr, state.pilots,
            state.data_symbols, scenario, state.missed, branches if scenario.branches > 1 else None,
            interference=conditions.interference if conditions else np.zeros_like(state.pilots),
            _layout=state.mean_snr if conditions else None,
            _clock=state.clock if conditions else None,
        )  # fmt: skip
        traits, survival = self.channel.traits, scenario.allowed_misses
        self.outcome = Outcome.blank(state.next_missed, traits.has_risk)
        self._served = self._everyone = np.ones((size if survival else 0, scenario.devices), bool)
        settled = state.keys, state.cycles, state.data_symbols, state.missed, state.weights
        phase = DataPhase(survival, scenario.cycle_symbols, scenario.payload_bits, *settled)
        results = Results(*(vars(self.outcome)[name] for name in Results._fields))
        laws = (met.risk_law, met.outcome_law) if traits.has_risk else met.data_snr
        self.decoder: Decoder = make_decoder(scenario, laws, traits.ages, phase, results)

    def _make_channel(self) -> Channel:
        return make_channel(self.scenario, self.size, self.stress, self._cycles)

    def reseed(self, seeds: Sequence[int | None]) -> None:
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        self.state.seeds[rows] = draws.seed_keys(seed for seed in seeds if seed is not None)
        self.state.episodes[rows] = 0

    def next_episodes(self, rows: Ints) -> EpisodeSpec:
        """Those that the seeds of some networks give next."""
        keys = draws.children(self.state.seeds[rows], self.state.episodes[rows])
        self.state.episodes[rows] += 1
        return EpisodeSpec.of(self.scenario, keys, *self.layouts(keys))

    def layouts(self, keys: Keys) -> tuple[Layout, Floats]:
        """The layouts of the episodes with these keys, and their likelihood weights."""
        if self.stress:
            return draw_bad_layouts(self.scenario, keys)
        return draw_layouts(self.scenario, keys), np.ones(len(keys))

    def begin(self, rows: Ints, episodes: EpisodeSpec) -> None:
        self.state.layout_weights[rows] = episodes.weights
        self._rewind(rows, episodes.keys, episodes.first_switches)
        self.channel.begin(rows, episodes.mean_snr, episodes.line_of_sight)
        self.has_begun = True

    def _rewind(self, rows: Ints, keys: Keys, first_switches: Floats | None) -> None:
        state = self.state
        state.keys[rows], state.cycles[rows] = keys, -1
        state.next_pilots[rows], state.next_missed[rows] = self.scenario.pilots, 0
        if self.conditions:
            self.conditions.begin(rows, first_switches)

    def fork(self, stress: float) -> Self:
        """Networks that go on from this moment, under a stress of their own."""
        fork = type(self)(self.scenario, self.size, stress, self._cycles)
        fork.state.restore(self.state)
        fork.channel.stress_follows_ageing = self.channel.stress_follows_ageing
        return fork

    def without_pilots(self) -> Iterator[Floats]:
        """Each link's SNR in cycle after cycle, (N, sub-bands, D, A), for a scheme that estimates
        nothing."""
        fading = self.channel.without_pilots()
        while self.conditions:
            self.conditions.advance(self.rows)
            yield next(fading) * self.conditions.met_gain[:, None]
        yield from fading

    def force_misses(self, devices: Ints) -> Floats:
        """Make a device of each network miss the cycle just sent, and give its chance to."""
        outcome, chosen = self.outcome, (self.rows, devices)
        is_certain = outcome.time_overflow | ~outcome.served[chosen]
        chances = np.where(is_certain, 1.0, self.decoder.failure_probability(devices))
        outcome.device_failed[chosen] |= ~is_certain
        self.decoder.conclude(self._served)
        return chances


def check_batch(scenario: Scenario, size: int) -> None:
    fades = whole_number("num_envs", size, 1) * scenario.fades
    sources = sum(each.count or 1 for each in scenario.interferers or ())
    chains = len(scenario.blockages or ()) * scenario.aps
    if size * scenario.devices * (sources + chains) > MOST_LINKS:
        raise InputError(
            f"num_envs={size} with devices={scenario.devices} and so many interferers or blockages "
            f"is over the limit of {MOST_LINKS:,} links; use a smaller batch"
        )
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
