"""A plain simulator of `mvr` under interference and blockage. It shares no code with icn_env."""

from itertools import repeat

import numpy as np


def _states(random, table, shape):
    """Cycle after cycle, from the one before the first. Times are in cycles."""
    on, every = table["duration"], table["every"]
    phase, state = random.uniform(0, every, shape), random.random(shape) < on / every
    for cycle in range(-1, 10**9):
        yield (cycle + 0.5 + phase) % every < on if table.get("periodic") else state
        state = state ^ (random.random(shape) < np.where(state, 1 / on, 1 / (every - on)))


def outages(cell, interferer=None, blockage=None, rician_k=0.0, episodes=4000, cycles=40):
    """Each episode's mean outage and mean stop starts."""
    random, shape = np.random.default_rng(5), (episodes, cell["devices"], cell["aps"])
    pilots, symbols = cell["pilots"], 20_000 * (1 - cell.get("overhead", 0))

    def gaussian():
        return random.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    def interference():
        size = (episodes, interferer.get("count", 1))
        level_db = random.normal(interferer["level_db"], interferer["spread_db"], (*size, shape[1]))
        for on in _states(random, interferer, size):
            yield (10 ** (level_db / 10) * on[..., None]).sum(axis=1)

    def blocked():
        own = {"link": shape, "device": (*shape[:2], 1), "ap": (episodes, 1, shape[2])}
        allowed = np.zeros(shape[1:], bool)
        allowed[
            np.ix_(blockage.get("devices", range(shape[1])), blockage.get("aps", range(shape[2])))
        ] = True
        for on in _states(random, blockage, own[blockage["covers"]]):
            yield on & allowed

    noises = interference() if interferer else repeat(0.0)
    covers = blocked() if blockage else repeat(np.zeros(shape, bool))
    now, _, found = next(noises), next(covers), []
    for _ in range(cycles):
        report, now, covered = now, next(noises), next(covers)
        mean = 10 ** ((cell["snr_db"] - covered * (blockage or {}).get("loss_db", 0)) / 10)
        k = rician_k * ~covered
        channel = np.sqrt(k / (k + 1)) + gaussian() / np.sqrt(k + 1)
        heard = np.sqrt(mean * pilots) * channel + gaussian()
        estimate = heard * np.sqrt(mean * pilots) / (1 + mean * pilots)
        capacity = np.log2(1 + (mean * abs(estimate) ** 2).sum(axis=2) / (1 + report))
        times = (8 * cell["payload_bytes"] / capacity).sum(axis=1, keepdims=True)
        rates = capacity * times / (symbols - shape[1] * pilots)
        found.append(
            (rates > np.log2(1 + (mean * abs(channel) ** 2).sum(axis=2) / (1 + now))).any(axis=1)
        )
    found = np.array(found)
    return found.mean(axis=0), (found[1:] & ~found[:-1]).mean(axis=0)
