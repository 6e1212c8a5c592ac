"""Schemes that are not a choice of rates for our network, and so work out their own risk."""

import itertools
from collections.abc import Iterator

import numpy as np

from icn_agents.episodes import Episodes, Sample
from icn_env import Scenario
from icn_env.arrays import Floats
from icn_env.compiled import kernel
from icn_env.link import draws
from icn_env.link.elementary import LN2, expm1
from icn_env.link.rates import efficiencies
from icn_env.link.short_packet import snr_at_coding_score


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


def as_samples(risks: Iterator[Floats], episodes: Episodes) -> Iterator[Sample]:
    """Samples of a scheme that can only fail by a transmission error."""
    coins = draws.Streams(episodes.keys, draws.ERROR)
    for risk in itertools.islice(risks, episodes.cycles):
        if episodes.method == "count":
            risk = (coins.uniform() < risk).astype(float)
        yield Sample(risk, risk, np.zeros_like(risk))


@kernel
def _cellular_risk(
    mean_snr: Floats, rate: float, bits: Floats, noise: Floats, short: bool, table: Floats
) -> Floats:
    risks = np.empty(len(mean_snr))
    for row in range(len(risks)):
        log_success = 0.0
        for device in range(len(bits)):
            links = mean_snr[row, device]
            serving = links.argmax()
            ratio = (
                required_snr(rate, bits[device], noise[row, device], short, table) / links[serving]
            )
            log_success -= ratio
            for ap in range(len(links)):
                log_success -= np.log1p(ratio * links[ap]) * (ap != serving)
        risks[row] = -np.expm1(log_success)
    return risks


class Cellular:
    """No pilots. The strongest AP serves a device at ΣB/(AWT), and the others interfere."""

    steady, actions = True, ()

    def cycle_risks(self, episodes: Episodes) -> Iterator[Sample]:
        scenario, random = episodes.scenario, draws.Streams(episodes.keys, draws.CODING)
        bits, short = scenario.payload_bits, scenario.short_packets
        rate = bits.sum() / (scenario.aps * scenario.symbols)

        def risk() -> Floats:
            noise = random.normal(scenario.devices)
            return _cellular_risk(
                episodes.layout.mean_snr, rate, bits, noise, short, scenario.rate_table
            )

        risks = (risk() for _ in itertools.count()) if short else itertools.repeat(risk())
        return as_samples(risks, episodes)


class Limit:
    """Perfect knowledge for free, and rates at capacity: a bound on every single-hop policy."""

    steady, actions = True, ()

    def cycle_risks(self, episodes: Episodes) -> Iterator[Sample]:
        # Without estimates to carry over, moving devices fade like any others.
        scenario: Scenario = episodes.scenario.replace(speed_mps=0)
        network = episodes.network(episodes.method == "importance", scenario)
        network._next_pilots[:] = 1e30
        network._sound(network._rows)
        for _ in range(episodes.cycles):
            network._sound(network._rows)
            capacities = efficiencies(network.estimates.estimated_snr)
            late = (scenario.payload_bits / capacities).sum(axis=1) > scenario.symbols
            overflow = late * network.outcome.weight
            yield Sample(overflow, np.zeros_like(overflow), overflow)
