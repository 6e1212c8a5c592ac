"""Which devices carry a policy's risk."""

from typing import Any

import numpy as np

from icn_agents.episodes import EVALUATION, Episodes
from icn_env import Scenario
from icn_env.link.draws import seed_keys

_SHOWN = 10


def riskiest_devices(policy: Any, scenario: Scenario, seed: int) -> list[dict[str, Any]]:
    """The largest shares of the outage, with 95% intervals; none for schemes off our network.

    An overflow is put down to the device with the most airtime. Where devices are placed at
    random they have no identity, and are ranked by mean SNR within each layout.
    """
    if hasattr(policy, "cycle_risks"):
        return []
    count = max(
        (5_000 if hasattr(policy, "warmup_cycles") else 250_000)
        // max(scenario.devices * scenario.aps, 250),
        4,
    )
    episodes = Episodes.draw(
        scenario, "importance", 32, seed_keys([seed], EVALUATION), range(count)
    )
    blame, rows = np.zeros((count, scenario.devices)), np.arange(count)
    for sample in episodes.play(policy):
        outcome = sample.outcome
        assert outcome is not None
        shares = outcome.device_risk / np.maximum(
            outcome.device_risk.sum(axis=1, keepdims=True), 1e-300
        )
        shares[outcome.time_overflow] = 0
        shares[rows, (scenario.payload_bits / outcome.rates).argmax(axis=1)] += (
            outcome.time_overflow
        )
        blame += shares * (sample.outage * episodes.weights)[:, None]
    if not blame.any():
        return []

    names = [f"device {index + 1}" for index in range(scenario.devices)]
    if scenario.links:
        names = list(scenario.links.devices)
    elif not (
        getattr(scenario.site_model, "fixed", False)
        or scenario.device_positions_m
        or np.ptp(scenario.payload_bits)
    ):
        blame = np.take_along_axis(
            blame, episodes.layout.mean_snr.sum(axis=2).argsort(axis=1), axis=1
        )
        names = [f"weakest #{rank + 1}" for rank in range(scenario.devices)]
    blame /= blame.sum()
    shares = blame.sum(axis=0)
    halves = 1.96 * np.sqrt(
        np.square(blame - shares * blame.sum(axis=1, keepdims=True)).sum(axis=0)
    )
    return [
        {
            "device": names[d],
            "share": shares[d],
            "low": max(shares[d] - halves[d], 0),
            "high": min(shares[d] + halves[d], 1),
        }
        for d in np.argsort(-shares)[:_SHOWN]
        if shares[d] > 0.001
    ]
