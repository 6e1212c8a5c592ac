"""The single-hop schemes that work out their own risk: `cellular` and `limit`."""

import itertools
from collections.abc import Iterator

import numpy as np

from icn_agents.rollout import Episodes, Misses, Scheme
from icn_env import Layout
from icn_env.base import Floats
from icn_env.delivery import efficiencies, snr_at_coding_score
from icn_env.numerics import LN2, draws, expm1, kernel


@kernel
def required_snr(rate: float, bits: float, noise: float, short: bool, table: Floats) -> float:
    """The SNR needed at a fixed rate, given a short packet's standard normal coding noise.

    With a table the rate is rounded up, so that it fits. Past the table's end nothing decodes.
    """
    if len(table):
        index = np.searchsorted(table, rate * (1 - 1e-9))
        if index == len(table):
            return 1e100
        rate = table[index]
    return min(snr_at_coding_score(noise, bits, bits / rate) if short else expm1(rate * LN2), 1e100)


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

    def misses(self, episodes: Episodes, layout: Layout) -> Iterator[Misses]:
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


class Limit(Scheme):
    """Perfect knowledge for free, and rates at capacity: a bound on every single-hop policy."""

    overflows = True

    def misses(self, episodes: Episodes, layout: Layout) -> Iterator[Misses]:
        # Without estimates to carry over, moving devices fade like any others.
        scenario = episodes.scenario.replace(speed_mps=0).aged(None)
        network = episodes.network(episodes.method == "importance", scenario)
        network.state.next_pilots[:] = 1e30
        network.advance(network.rows)
        while True:
            network.advance(network.rows)
            capacities = efficiencies(network.estimates.estimated_snr)
            late = (scenario.payload_bits / capacities).sum(axis=1) > scenario.symbols
            yield Misses(network.outcome.weight.copy(), late[:, None] * 1.0)
