"""A batch of independent networks: `sound()` gives estimates, `transmit()` takes a decision."""

from collections.abc import Sequence

import numpy as np

from icn_env.base import MOST_LINKS, Flags, Floats, InputError, Ints, Keys, number, whole_number
from icn_env.channel import State, make_channel
from icn_env.config import Scenario
from icn_env.core.cycle import Decision, Estimates, Outcome, checked_decision
from icn_env.delivery import block_room, coding_of, round_to_table, transmit, write_failure_chances
from icn_env.numerics import draws
from icn_env.sites import Layout, draw_bad_layouts, draw_layouts

USUAL_STRESS = 0.8


def check_batch(scenario: Scenario, size: int) -> None:
    links = whole_number("num_envs", size, 1) * scenario.devices * scenario.aps
    if links > MOST_LINKS:
        raise InputError(
            f"num_envs={size} with devices={scenario.devices} and aps={scenario.aps} makes "
            f"{links:,} links, over the limit of {MOST_LINKS:,}; use a smaller batch"
        )


def per_row_seeds(seed: object, size: int) -> list[int | None]:
    """An int s gives row i the seed s + i. A list has a seed, or None, for each row."""
    if seed is None:
        return [None] * size
    if not isinstance(seed, Sequence | np.ndarray):
        return [whole_number("seed", seed, 0) + row for row in range(size)]
    if len(seed) != size:
        raise InputError(f"got {len(seed)} seeds for {size} environments; give one each, or an int")
    return [None if each is None else whole_number("seed", each, 0) for each in seed]


class Network:
    """`size` networks of one scenario, each with its own random stream.

    With `stress`, that share of cycles comes from the importance sampler, on layouts that are
    more often bad, and `Outcome.weight` undoes the bias. Moving devices get only the layouts.

    >>> network = Network(Scenario(), size=2)
    >>> network.reset(seed=0)
    >>> estimates = network.sound()
    >>> network.transmit(Decision(0.5 * np.log2(1 + estimates.estimated_snr.sum(-1)))).outage
    array([False, False])
    """

    def __init__(self, scenario: Scenario, size: int = 1, stress: float = 0.0) -> None:
        check_batch(scenario, size)
        self.scenario, self.size = scenario, size
        if isinstance(stress, bool):
            stress = USUAL_STRESS * stress
        self.stress = number("stress", stress, 0, 0.99)
        self._channel, state = make_channel(scenario, size, self.stress)
        self.state, self.rows, self.begun = state, np.arange(size), False
        self.coding = coding_of(scenario, scenario.ages)
        self._survival = scenario.survival_cycles or 0
        self._everyone = np.ones((size if self._survival else 0, scenario.devices), bool)
        self._room = block_room(size, scenario)
        self.thorough = True
        """If False, the outcome leaves out the risks of devices that may miss this cycle."""
        self.drawn = True
        """If False, the outcome has risks, but no device fails."""
        # Live records, which the next cycle overwrites. The environments read them without a copy.
        self.estimates = Estimates(
            *self._channel.belief,
            state.mean_snr,
            state.pilots,
            state.data_symbols,
            scenario,
            state.missed,
        )
        self.outcome = Outcome.blank(state.weights, state.next_missed)

    def reset(self, seed: int | Sequence[int | None] | None = None) -> None:
        """Start an episode in every network. An int s gives network i the seed s + i."""
        self.reseed(per_row_seeds(seed, self.size))
        self.begin(self.rows, *self.next_episodes(self.rows))

    def sound(self) -> Estimates:
        """Run the pilot phase of the next cycle."""
        if not self.begun:
            raise RuntimeError("call reset() before sound()")
        self.advance(self.rows)
        return self.estimates.copy()

    def transmit(self, decision: Decision) -> Outcome:
        """Run the data phase of the cycle that was last sounded."""
        if self.state.cycles.min() < 0:
            raise RuntimeError("call sound() before transmit()")
        self.deliver(*checked_decision(decision, self.scenario, self.size))
        return self.outcome.copy()

    # The rest is for this distribution's own environments and evaluator: no checks, no copies.

    def reseed(self, seeds: Sequence[int | None]) -> None:
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        self.state.seeds[rows] = draws.seed_keys(seed for seed in seeds if seed is not None)
        self.state.episodes[rows] = 0

    def next_episodes(self, rows: Ints) -> tuple[Keys, Floats, Floats | float]:
        """What `begin` needs for the next episode of some networks."""
        keys = draws.children(self.state.seeds[rows], self.state.episodes[rows])
        layout, weights = self.layouts(keys)
        self.state.episodes[rows] += 1
        return keys, layout.mean_snr, weights

    def layouts(self, keys: Keys) -> tuple[Layout, Floats | float]:
        """The layouts of the episodes with these keys, and their likelihood weights."""
        if self.stress:
            return draw_bad_layouts(self.scenario, keys)
        return draw_layouts(self.scenario, keys), 1.0

    def begin(self, rows: Ints, keys: Keys, mean_snr: Floats, weights: Floats | float) -> None:
        """Start given episodes."""
        state = self.state
        state.keys[rows], state.cycles[rows], state.layout_weights[rows] = keys, -1, weights
        state.next_pilots[rows], state.next_missed[rows] = self.scenario.pilots, 0
        self._channel.begin(rows, mean_snr)
        self.begun = True

    def fork(self, stress: float) -> "Network":
        """Networks that go on from this moment, under a stress of their own."""
        fork = Network(self.scenario, self.size, stress)
        fork.state.restore(self.state)
        fork.begun = self.begun
        return fork

    def advance(self, rows: Ints, twin: State | None = None) -> None:
        """`sound`, into `estimates`."""
        self._channel.sound(rows, twin)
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
        transmit(*self.transmission(rates, served))
        state.next_pilots[...] = scenario.pilots if next_pilots is None else next_pilots

    def transmission(self, rates: Floats, served: Flags | None = None) -> tuple:
        """The arguments of `transmit`. All their arrays last as long as the network."""
        state, channel, outcome = self.state, self._channel, self.outcome
        return (
            *channel.truth, *channel.source, state.keys, state.cycles, state.data_symbols,
            *self._room, *self.coding, self._survival, self.thorough, self.drawn, rates,
            self._everyone if served is None else served, state.missed, state.next_missed,
            outcome.airtime, outcome.error_probability, outcome.outage_probability,
            outcome.transmission_error, outcome.time_overflow, outcome.outage, outcome.rates,
            outcome.device_risk, outcome.device_failed,
        )  # fmt: skip

    def force_misses(self, devices: Ints) -> Floats:
        """Make a device of each network miss the cycle just delivered; give its chance to."""
        outcome, chosen, chances = self.outcome, (self.rows, devices), np.ones(self.size)
        bits = self.scenario.payload_bits
        write_failure_chances(
            *self._channel.truth, bits, outcome.rates, self.coding, devices, chances
        )
        certain = outcome.time_overflow | ~outcome.served[chosen]
        outcome.device_failed[chosen] |= ~certain
        outcome.missed[chosen] = self.state.missed[chosen] + 1
        outcome.transmission_error[:] |= ~certain
        outcome.outage[:] |= outcome.missed[chosen] > self._survival
        return np.where(certain, 1.0, chances)
