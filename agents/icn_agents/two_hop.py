"""Two-hop relaying: the first AP sends all packets, then all who decoded repeat the rest.

Given who missed the first hop, the second hop's risk has a closed form. That set is drawn, under
importance sampling with its odds tilted towards many misses.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from icn_agents.benchmarks import as_samples, required_snr
from icn_agents.episodes import Episodes, Sample
from icn_agents.relay_layouts import draw_poor_relays, few_relays_badness, has_free_devices
from icn_env import InputError, Layout, Scenario
from icn_env.arrays import Floats, Keys
from icn_env.compiled import kernel
from icn_env.link import draws
from icn_env.link.tail import normal_cdf, snr_score

_TILTS = np.exp([0.0, 0.0, 0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.0, 3.7, 4.5, 6.0])
_MOST_DEVICES = 2000


@kernel
def _risk(
    key: np.uint64,
    direct: Floats,
    relays: Floats,
    bits: Floats,
    symbols: float,
    short: bool,
    table: Floats,
    tilts: Floats,
) -> float:
    devices, all_bits = len(bits), bits.sum()
    tilt = tilts[int(draws.uniform(key, 0) * len(tilts))]
    misses, missed, noise = np.empty(devices), np.empty(devices, np.bool_), np.zeros(devices)
    likelihoods, missed_bits = np.ones(len(tilts)), 0.0
    for device in range(devices):
        if short:
            noise[device] = draws.normal(draws.child(key, 1), device)
        needed = required_snr(2 * all_bits / symbols, all_bits, noise[device], short, table)
        miss = misses[device] = -math.expm1(-needed / direct[device])
        missed[device] = draws.uniform(key, 2 + device) < miss * tilt / (1 + miss * (tilt - 1))
        missed_bits += bits[device] * missed[device]
        for index in range(len(tilts)):
            factor = (tilts[index] if missed[device] else 1.0) / (1 + miss * (tilts[index] - 1))
            likelihoods[index] = min(likelihoods[index] * factor, 1e300)

    senders = np.flatnonzero(~missed)
    risk, means, zeros = 0.0, np.empty(len(senders) + 1), np.zeros(len(senders) + 1)
    for waiting in np.flatnonzero(missed):
        means[-1] = direct[waiting]
        for index in range(len(senders)):
            means[index] = relays[waiting, senders[index]]
        needed = required_snr(2 * missed_bits / symbols, missed_bits, noise[waiting], short, table)
        # Fading holds, so failing at the second, lower rate implies having missed the first hop.
        both = normal_cdf(snr_score(zeros, means, needed)[0]) if len(senders) else 1.0
        risk += min(both / misses[waiting], 1.0) * (1.0 - risk)
    return risk / likelihoods.mean()


@kernel
def _risks(
    keys: Keys,
    cycles: int,
    direct: Floats,
    relays: Floats,
    bits: Floats,
    symbols: float,
    short: bool,
    table: Floats,
    tilts: Floats,
) -> Floats:
    out = np.empty((cycles, len(keys)))
    for row in range(len(keys)):
        for cycle in range(cycles):
            key = draws.stream(keys[row], cycle, draws.FADING)
            out[cycle, row] = _risk(
                key, direct[row], relays[row], bits, symbols, short, table, tilts
            )
    return out


def nominal_outage(scenario: Scenario) -> float:
    """The closed form for equal links and payloads: a binomial mixture of gamma tails."""
    from scipy import special, stats

    assert scenario.snr_db is not None
    snr, missed = 10 ** (scenario.snr_db / 10), np.arange(1, scenario.devices + 1)
    rates = 2 * missed * scenario.payload_bits[0] / scenario.symbols
    needed = np.array([required_snr(rate, 1.0, 0.0, False, scenario.rate_table) for rate in rates])
    miss = -math.expm1(-needed[-1] / snr)
    again = (special.gammainc(scenario.devices - missed + 1, needed / snr) / miss).clip(
        max=1 - 1e-16
    )
    return float(
        stats.binom.pmf(missed, scenario.devices, miss) @ -np.expm1(missed * np.log1p(-again))
    )


class TwoHop:
    steady, actions, cost_us = True, (), 1.2

    def __init__(self, scenario: Scenario) -> None:
        if not hasattr(scenario.site_model, "relay_snr"):
            raise InputError(
                f"two-hop needs links between devices, which site {scenario.site!r} does not "
                "have; use the floor, a hall or a nominal site"
            )
        if scenario.devices > _MOST_DEVICES:
            raise InputError(
                f"two-hop takes at most {_MOST_DEVICES} devices; got {scenario.devices}"
            )
        if not has_free_devices(scenario):
            self.badness = few_relays_badness

    def cycle_risks(self, episodes: Episodes) -> Iterator[Sample]:
        scenario = episodes.scenario
        alike = scenario.site == "nominal" and not np.ptp(scenario.payload_bits)
        if alike and not scenario.short_packets and episodes.method != "count":
            exact = np.full(len(episodes.keys), nominal_outage(scenario))
            return as_samples(itertools.repeat(exact), episodes)
        step = max(2**20 // scenario.devices**2, 1)
        parts = (slice(start, start + step) for start in range(0, len(episodes.keys), step))
        return as_samples(iter(np.hstack([_sampled(episodes, part) for part in parts])), episodes)


def _sampled(episodes: Episodes, part: slice) -> Floats:
    scenario, keys = episodes.scenario, episodes.keys[part]
    layout = Layout(**{k: x[part] for k, x in vars(episodes.layout).items() if x is not None})
    weights: Floats | float = 1.0
    if episodes.method == "importance" and has_free_devices(scenario):
        layout, weights = draw_poor_relays(scenario, keys)
        weights = weights / episodes.weights[part]  # which belong to the layouts that these replace
    random = draws.Streams(keys, draws.BENCHMARK)
    relays = scenario.site_model.relay_snr(scenario, layout, random)  # type: ignore[attr-defined]
    return weights * _risks(
        keys, episodes.cycles, layout.mean_snr[:, :, 0].copy(), np.ascontiguousarray(relays, float),
        scenario.payload_bits, scenario.symbols, scenario.short_packets, scenario.rate_table,
        _TILTS if episodes.method == "importance" else _TILTS[:1],
    )  # fmt: skip
