"""A batch of independent networks: `sound()` gives estimates, `transmit()` takes a decision."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from icn_env.arrays import Floats, Ints, Keys
from icn_env.checks import InputError, number, whole_number
from icn_env.cycle import Decision, Estimates, Outcome
from icn_env.link import draws, fading, risk
from icn_env.link.rates import round_to_table
from icn_env.link.stress import estimate_under_stress
from icn_env.scenario import MOST_LINKS, Scenario
from icn_env.sites.layout import Layout, draw_layouts
from icn_env.sites.selection import draw_bad_layouts

USUAL_STRESS = 0.8


def check_batch(scenario: Scenario, size: int) -> None:
    links = whole_number("num_envs", size, 1) * scenario.devices * scenario.aps
    if links > MOST_LINKS:
        raise InputError(
            f"num_envs={size} with devices={scenario.devices} and aps={scenario.aps} makes "
            f"{links:,} links, over the limit of {MOST_LINKS:,}; use a smaller batch"
        )


def per_row_seeds(seed: Any, size: int) -> list[int | None]:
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
        devices, aps = scenario.devices, scenario.aps
        tracked = size if scenario.moving else 0

        self._seeds: Any = np.random.SeedSequence().generate_state(size, np.uint64)
        self._episodes = np.zeros(size, np.int64)
        self._keys = np.zeros(size, np.uint64)
        self._cycles = np.full(size, -1)
        self._rows = np.arange(size)
        self._links = np.zeros((4, size, devices, aps))  # s, v, ρ, and the mean of s
        self._pilots, self._next_pilots = np.zeros((size, devices)), np.zeros((size, devices))
        self._data_symbols = np.zeros(size)
        self._layout_weights, self._weights = np.ones(size), np.ones(size)
        self._filters = np.zeros((tracked, devices, aps, 5))
        self._true_snr = np.zeros((tracked, devices))
        self._noise = np.zeros((4, devices * aps if tracked else 0))
        self._work = np.zeros((4, devices))
        self._per_device = np.zeros((2, size, devices))
        self._failures = np.zeros((size, devices), bool)
        self._measures, self._events = np.zeros((3, size)), np.zeros((3, size), bool)
        self._begun = False
        self._make_views()

    def _make_views(self) -> None:
        self._flat_links = self._links.reshape(4, self.size, -1)
        s, v, mean_snr, _ = self._links
        # Live views, which the next cycle overwrites. The environments read them without a copy.
        self.estimates = Estimates(s, v, mean_snr, self._pilots, self._data_symbols, self.scenario)
        airtime, error_probability, outage_probability = self._measures
        error, overflow, outage = self._events
        rates, device_risk = self._per_device
        self.outcome = Outcome(
            airtime, error_probability, outage_probability, error, overflow, outage,
            self._weights, rates, device_risk, self._failures,
        )  # fmt: skip

    def __getstate__(self) -> dict[str, Any]:
        views = ("_flat_links", "estimates", "outcome")
        return {name: value for name, value in vars(self).items() if name not in views}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_views()

    def reset(self, seed: int | Sequence[int | None] | None = None) -> None:
        """Start an episode in every network. An int s gives network i the seed s + i."""
        self._reseed(per_row_seeds(seed, self.size))
        self._restart(self._rows)

    def sound(self) -> Estimates:
        """Run the training phase of the next cycle."""
        if not self._begun:
            raise RuntimeError("call reset() before sound()")
        self._sound(self._rows)
        return self.estimates.copy()

    def transmit(self, decision: Decision) -> Outcome:
        """Run the data phase of the cycle that was last sounded."""
        if self._cycles.min() < 0:
            raise RuntimeError("call sound() before transmit()")
        self._transmit(*checked_decision(decision, self.scenario, self.size))
        return self.outcome.copy()

    # The rest is for this distribution's own environments and evaluator: no checks, no copies.

    def _reseed(self, seeds: Sequence[int | None]) -> None:
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        self._seeds[rows] = draws.seed_keys(seed for seed in seeds if seed is not None)
        self._episodes[rows] = 0

    def _restart(self, rows: Ints) -> None:
        keys = draws.children(self._seeds[rows], self._episodes[rows])
        layout, weights = self._layouts(keys)
        self._episodes[rows] += 1
        self._begin(rows, keys, layout.mean_snr, weights)

    def _layouts(self, keys: Keys) -> tuple[Layout, Floats | float]:
        if self.stress:
            return draw_bad_layouts(self.scenario, keys)
        return draw_layouts(self.scenario, keys), 1.0

    def _begin(self, rows: Ints, keys: Keys, mean_snr: Floats, weights: Floats | float) -> None:
        self._keys[rows], self._cycles[rows], self._layout_weights[rows] = keys, -1, weights
        self._links[2, rows], self._next_pilots[rows] = mean_snr, self.scenario.pilots
        self._begun = True

    def _sound(self, rows: Ints) -> None:
        scenario, links, keys, cycles = self.scenario, self._links, self._keys, self._cycles
        fading.spend_pilots(
            rows, links, self._pilots, self._next_pilots, cycles, scenario.symbols,
            self._data_symbols,
        )  # fmt: skip
        if scenario.speed_mps:
            fading.track(
                rows, links, self._pilots, keys, cycles, scenario.fading_correlation,
                self._filters, self._noise, self._true_snr,
            )  # fmt: skip
        else:
            fading.estimate(rows, self._flat_links, keys, cycles)
        if self.stress:
            self._weights[rows] = self._layout_weights[rows]
            if not scenario.speed_mps:
                estimate_under_stress(
                    rows, links, keys, cycles, scenario.payload_bits, scenario.symbols,
                    self.stress, self._weights,
                )  # fmt: skip

    def _transmit(self, rates: Floats, next_pilots: Floats) -> None:
        scenario = self.scenario
        if scenario.mcs_table:
            rates = round_to_table(
                rates, scenario.payload_bits, self._data_symbols, scenario.rate_table
            )
        risk.transmit(
            self._links, self._true_snr, self._keys, self._cycles, self._data_symbols,
            scenario.payload_bits, scenario.short_packets, rates, self._work, self._per_device,
            self._failures, self._measures, self._events,
        )  # fmt: skip
        self._next_pilots = next_pilots


def checked_decision(decision: Decision, scenario: Scenario, size: int) -> tuple[Floats, Floats]:
    """Rates and whole pilots, both (networks, devices), or an error that says what is wrong."""
    shape = (size, scenario.devices)
    if not isinstance(decision, Decision):
        raise InputError(f"got a {type(decision).__name__}; return icn_env.Decision(rates, pilots)")
    rates = np.ascontiguousarray(decision.rates, float)
    if rates.shape != shape:
        raise InputError(f"rates have shape {rates.shape}; give (networks, devices) = {shape}")
    if not rates.min() >= 0:
        raise InputError(f"a rate is {rates.min()}; give bits a symbol, of at least 0")
    given = np.asarray(scenario.pilots if decision.pilots is None else decision.pilots, float)
    pilots = np.empty(shape)
    try:
        if given.ndim == 1 and size == scenario.devices > 1:
            raise ValueError  # one a network, or one a device?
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
    return rates.clip(risk.LEAST_RATE, risk.MOST_RATE), pilots
