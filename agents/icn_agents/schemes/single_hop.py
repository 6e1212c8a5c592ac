"""The single-hop schemes that work out their own risk: `cellular` and `limit`."""

import itertools
from collections.abc import Iterator

import numpy as np

from icn_agents.rollout import Episodes, Misses, Scheme
from icn_agents.schemes.links import required_snr, undecoded_over_subbands
from icn_env import Layout, Scenario
from icn_env.base import Flags, Floats
from icn_env.channel import channel_traits
from icn_env.decision import efficiencies
from icn_env.numerics import draws, kernel

_SHOWN_CYCLES = 4  # in each episode, for the occupancy


@kernel
def _cellular_chances(
    mean_snr: Floats,
    gap: float,
    rate: float,
    bits: Floats,
    noise: Floats,
    short: bool,
    table: Floats,
) -> Floats:
    chances = np.empty(mean_snr.shape[:2])
    for row in range(len(chances)):
        for device in range(len(bits)):
            links = mean_snr[row, device]
            serving = links.argmax()
            needed = required_snr(rate, bits[device], noise[row, device], short, table)
            ratio = exponent = gap * needed / links[serving]
            for ap in range(len(links)):
                exponent += np.log1p(ratio * links[ap]) * (ap != serving)
            chances[row, device] = -np.expm1(-exponent)
    return chances


class Cellular(Scheme):
    """No pilots. The strongest AP serves a device at ΣB/(AWT), and the others interfere."""

    def misses(self, episodes: Episodes, layout: Layout, cycles: int) -> Iterator[Misses]:
        scenario, random = episodes.scenario, draws.Streams(episodes.keys, draws.CODING)
        bits, short = scenario.payload_bits, scenario.short_packets
        rate = bits.sum() / (scenario.aps * scenario.symbols)

        def cycle() -> Misses:
            noise, table = random.normal(scenario.devices), scenario.rate_table
            chances = _cellular_chances(
                layout.mean_snr, scenario.coding_gap, rate, bits, noise, short, table
            )
            return Misses(np.ones(len(episodes)), chances)

        return (cycle() for _ in itertools.count()) if short else itertools.repeat(cycle())

    def counted_misses(self, episodes: Episodes, layout: Layout) -> Iterator[Flags]:
        scenario, coding = episodes.scenario, draws.Streams(episodes.keys, draws.CODING)
        bits, serving = scenario.payload_bits, layout.mean_snr.argmax(axis=2)[:, None, :, None]
        rate = bits.sum() / (scenario.aps * scenario.symbols)
        for snr in episodes.network().without_pilots():
            powers = snr * scenario.coding_gap  # the gap applies after the interference
            own = np.take_along_axis(powers, serving, axis=3)[..., 0]
            ratio = own / (1 + powers.sum(axis=3) - own)
            yield undecoded_over_subbands(ratio, rate, coding.normal(scenario.devices), scenario)


class Limit(Scheme):
    """Perfect knowledge for free, and rates at capacity: a bound on single-hop policies.

    It serves everyone, so under a survival time a policy that skips devices can beat it.
    """

    overflows = fails_by_weakest = True

    def has_formula(self, scenario: Scenario) -> bool:
        if scenario.sources and scenario.survival_cycles:  # its cycles are then not independent
            return False
        return super().has_formula(scenario) or channel_traits(scenario).stresses_fades

    def misses(self, episodes: Episodes, layout: Layout, cycles: int) -> Iterator[Misses]:
        network = episodes.network(episodes.scenario.idealised(), episodes.method == "importance")
        # Policies are scored from the second cycle on, and draws are paired with theirs.
        for snr in itertools.islice(network.without_pilots(), 1, None):
            yield Misses(network.state.weights.copy(), _late(snr, episodes.scenario).astype(float))

    def counted_misses(self, episodes: Episodes, layout: Layout) -> Iterator[Flags]:
        for snr in episodes.network().without_pilots():
            yield _late(snr, episodes.scenario)

    def occupancy(self, episodes: Episodes) -> Floats:
        scenario, cycles = episodes.scenario, episodes.network().without_pilots()
        used = [_symbols_needed(snr, scenario) for snr in itertools.islice(cycles, _SHOWN_CYCLES)]
        unused = np.maximum(scenario.symbols - np.array(used), 0).mean(axis=0)
        return 1 - unused / scenario.cycle_symbols


def _symbols_needed(snr: Floats, scenario: Scenario) -> Floats:
    """By packets at capacity, (episodes,)."""
    rates = efficiencies(snr.reshape(-1, *snr.shape[2:])).reshape(snr.shape[:3]).mean(axis=1)
    return (scenario.payload_bits / rates).sum(axis=1)


def _late(snr: Floats, scenario: Scenario) -> Flags:
    return _symbols_needed(snr, scenario)[:, None] > scenario.symbols
