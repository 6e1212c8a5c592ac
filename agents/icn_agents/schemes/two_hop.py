"""Two-hop relaying: the first AP sends all packets, then all who decoded repeat the rest.

Given who missed the first hop, the second hop's risk has a closed form. That set is drawn, under
importance sampling with its odds tilted towards many misses.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from icn_agents.policy import Traits
from icn_agents.rollout import Episodes, Misses, Scheme
from icn_agents.schemes.links import required_snr, undecoded
from icn_agents.schemes.relay_layouts import (
    MOST_PLACING_WEIGHT,
    draw_poor_relays,
    few_relays_badness,
    has_free_devices,
)
from icn_env import InputError, Layout, Scenario
from icn_env.base import Flags, Floats, Keys
from icn_env.channel import channel_traits
from icn_env.delivery import normal_cdf, snr_score
from icn_env.numerics import draws, kernel
from icn_env.sites import EVEN_SHARE, Badness, deep_fade_badness

_TILTS = np.exp([0.0, 0.0, 0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.0, 3.7, 4.5, 6.0])
_MOST_DEVICES = 2000


@kernel
def _cycle(
    key: np.uint64,
    direct: Floats,
    relays: Floats,
    bits: Floats,
    symbols: float,
    short: bool,
    table: Floats,
    tilts: Floats,
    chances: Floats,
) -> float:
    """Draw who misses the first hop, fill in their `chances` of the second, and give the weight."""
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
    means, zeros = np.empty(len(senders) + 1), np.zeros(len(senders) + 1)
    for waiting in np.flatnonzero(missed):
        means[-1] = direct[waiting]
        for index in range(len(senders)):
            means[index] = relays[waiting, senders[index]]
        needed = required_snr(2 * missed_bits / symbols, missed_bits, noise[waiting], short, table)
        # Fading holds, so failing at the second, lower rate implies having missed the first hop.
        both = normal_cdf(snr_score(zeros, means, needed, math.inf)[0]) if len(senders) else 1.0
        chances[waiting] = min(both / misses[waiting], 1.0)
    return 1.0 / likelihoods.mean()


@kernel
def _cycles(
    keys: Keys,
    cycle: int,
    direct: Floats,
    relays: Floats,
    bits: Floats,
    symbols: float,
    short: bool,
    table: Floats,
    tilts: Floats,
) -> tuple[Floats, Floats]:
    weights, chances = np.empty(len(keys)), np.zeros((len(keys), len(bits)))
    for row in range(len(keys)):
        key = draws.stream(keys[row], cycle, draws.FADING)
        weights[row] = _cycle(
            key, direct[row], relays[row], bits, symbols, short, table, tilts, chances[row]
        )
    return weights, chances


def nominal_outage(scenario: Scenario) -> float:
    """The closed form for equal links and payloads: a binomial mixture of gamma tails."""
    from scipy import special, stats

    assert scenario.snr_db is not None
    snr, missed = (
        10 ** (scenario.snr_db / 10) / scenario.coding_gap,
        np.arange(1, scenario.devices + 1),
    )
    rates = 2 * missed * scenario.payload_bits[0] / scenario.symbols
    needed = np.array([required_snr(rate, 1.0, 0.0, False, scenario.rate_table) for rate in rates])
    miss = -math.expm1(-needed[-1] / snr)
    again = (special.gammainc(scenario.devices - missed + 1, needed / snr) / miss).clip(
        max=1 - 1e-16
    )
    return float(
        stats.binom.pmf(missed, scenario.devices, miss) @ -np.expm1(missed * np.log1p(-again))
    )


class TwoHop(Scheme):
    def __init__(self, scenario: Scenario) -> None:
        channel = channel_traits(scenario)
        if scenario.sources:
            raise InputError(
                f"two-hop does not go with {'interferers' if scenario.interferers else 'blockages'}"
                ", which do not say what happens between devices; leave two-hop out"
            )
        if not channel.is_rayleigh:
            raise InputError(
                f"two-hop needs Rayleigh fading between devices, which {scenario.channel_name} "
                "does not give; leave two-hop out"
            )
        if not (self.has_formula(scenario) or channel.fades_other_links):
            raise InputError(
                f"two-hop with survival_cycles={scenario.survival_cycles} needs correlated fades "
                f"between devices, which {scenario.channel_name} does not give; leave two-hop out"
            )
        if not scenario.site_traits.relay_snr:
            raise InputError(
                f"two-hop needs links between devices, which site {scenario.site!r} does not "
                "have; use the floor, a hall or a nominal site"
            )
        if scenario.devices > _MOST_DEVICES:
            raise InputError(
                f"two-hop takes at most {_MOST_DEVICES} devices; got {scenario.devices}"
            )
        self._places_devices = has_free_devices(scenario)
        placing = MOST_PLACING_WEIGHT if self._places_devices else 1
        self.most_weight = placing / (EVEN_SHARE * float(np.mean(_TILTS == 1)))

    @property
    def traits(self) -> Traits:
        return replace(super().traits, cost_us=1.2)

    @property
    def badness(self) -> Badness:
        return deep_fade_badness if self._places_devices else few_relays_badness

    def layouts(self, episodes: Episodes) -> tuple[Layout, Floats]:
        if episodes.method == "importance" and self._places_devices:
            return draw_poor_relays(episodes.scenario, episodes.keys)
        return episodes.layouts[:2]

    def misses(self, episodes: Episodes, layout: Layout, cycles: int) -> Iterator[Misses]:
        scenario = episodes.scenario
        alike = scenario.site == "nominal" and not np.ptp(scenario.payload_bits)
        plain = not (scenario.short_packets or scenario.survival_cycles)
        if alike and plain and episodes.method != "count":
            exact = np.full((len(episodes), 1), nominal_outage(scenario))
            return itertools.repeat(Misses(np.ones(len(episodes)), exact))
        step = max(2**20 // scenario.devices**2, 1)  # links between devices take much memory
        parts = (slice(start, start + step) for start in range(0, len(episodes), step))
        sampled = [
            _sampled(episodes, layout.only(part), episodes.keys[part], cycles) for part in parts
        ]
        return (
            Misses(*map(np.concatenate, zip(*cycle, strict=True)))
            for cycle in zip(*sampled, strict=True)
        )

    def counted_misses(self, episodes: Episodes, layout: Layout) -> Iterator[Flags]:
        scenario, keys = episodes.scenario, episodes.keys
        links = np.concatenate(
            [layout.mean_snr[..., :1], _relay_snr(scenario, layout, keys)], axis=2
        )
        coding, total = draws.Streams(keys, draws.CODING), scenario.payload_bits.sum()
        channel = episodes.network().channel
        for powers in channel.fade_other_links(links, draws.Streams(keys, draws.FADING)):
            direct, noise = powers[..., 0], coding.normal(scenario.devices)
            waiting = undecoded(direct, 2 * total / scenario.symbols, total, noise, scenario)
            bits = np.maximum(waiting @ scenario.payload_bits, 1)[:, None]
            relayed = direct + (powers[..., 1:] * ~waiting[:, None]).sum(axis=2)
            yield waiting & undecoded(relayed, 2 * bits / scenario.symbols, bits, noise, scenario)


def _relay_snr(scenario: Scenario, layout: Layout, keys: Keys) -> Floats:
    draw = scenario.site_traits.relay_snr
    assert draw is not None
    return np.ascontiguousarray(draw(scenario, layout, draws.Streams(keys, draws.BENCHMARK)), float)


def _sampled(
    episodes: Episodes, layout: Layout, keys: Keys, cycles: int
) -> list[tuple[Floats, Floats]]:
    scenario = episodes.scenario
    problem = (
        layout.mean_snr[:, :, 0] / scenario.coding_gap,
        _relay_snr(scenario, layout, keys) / scenario.coding_gap, scenario.payload_bits,
        scenario.symbols, scenario.short_packets, scenario.rate_table,
        _TILTS if episodes.method == "importance" else _TILTS[:1],
    )  # fmt: skip
    return [_cycles(keys, cycle, *problem) for cycle in range(cycles)]
