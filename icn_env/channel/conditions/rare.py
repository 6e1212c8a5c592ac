"""Importance sampling of rare switches.

The proposal changes only how a chain starts: on, or off until a moment within the episode. All that
follows keeps its true law, so the likelihood weight is known at the start. It is independent of the
fades, and multiplies the weights of any other sampler. Each chain is picked by itself, so that two
rare events can meet.
"""

import numpy as np
from scipy.special import softmax

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel.conditions.switches import Chains, covered_by
from icn_env.config import Blockage, Scenario
from icn_env.numerics import Streams, draws
from icn_env.sites import fade_levels

_PLAIN_SHARE, _PICKS, _MOST_CHANCE, _EVEN_SHARE = 0.2, 1.2, 0.7, 0.4
MOST_SWITCH_WEIGHT = 1 / _PLAIN_SHARE
# The odds of a picked chain: on from the start, a start in any cycle, a start in the last ones.
_ALL_SCORED, _LAST_SCORED = np.array([0.4, 0.6, 0.0]), np.array([0.35, 0.2, 0.45])
_FEWEST_MET = 10


def _are_rare(chains: Chains, cycles: int) -> Flags:
    return chains.lengths[0] > cycles


def has_rare_switches(scenario: Scenario, cycles: int) -> bool:
    """Whether a chain's mean time off is longer than an episode."""
    return any(each.lengths(scenario.cycle_ms)[1] > cycles for each in scenario.sources)


def unseen_switches(scenario: Scenario, cycles: int, episodes: int) -> float:
    """The share of the time on of the sources that so many plain episodes may not have met."""
    if not scenario.sources:
        return 0.0
    chains = Chains.of(scenario)
    per_episode = chains.share_on + cycles / chains.lengths.sum(axis=0)
    met, on = (np.bincount(chains.source, each) for each in (per_episode, chains.share_on))
    return float(on[episodes * met < _FEWEST_MET].sum())


def _harm_odds(blockage: Blockage, scenario: Scenario, mean_snr: Floats) -> Floats:
    """Of its chains, (episodes, chains): mostly by the chance of a deep fade under each."""
    devices, aps = covered_by(blockage, scenario).T
    heights = mean_snr / (scenario.coding_gap * fade_levels(scenario)[:, None])
    clear, covered = np.log1p(heights), np.log1p(heights * 10 ** (-blockage.loss_db / 10))
    logs = np.zeros((len(mean_snr), len(devices)))
    if blockage.covers == "link":
        logs = (clear - covered)[:, devices, aps] - clear.sum(axis=2)[:, devices]
    elif blockage.covers == "device":
        logs = -covered.sum(axis=2)[:, devices]
    return _EVEN_SHARE / len(devices) + (1 - _EVEN_SHARE) * softmax(logs, axis=1)


def _pick_chances(chains: Chains, scenario: Scenario, mean_snr: Floats, cycles: int) -> Floats:
    """(episodes, chains). Each rare source has the same share of the picks."""
    odds = np.ones((len(mean_snr), len(chains.source))) / np.bincount(chains.source)[chains.source]
    for index, source in enumerate(scenario.sources):
        if isinstance(source, Blockage):
            odds[:, chains.source == index] = _harm_odds(source, scenario, mean_snr)
    odds *= _are_rare(chains, cycles)
    return np.minimum(_PICKS * odds / odds.sum(axis=1, keepdims=True), _MOST_CHANCE)


def draw_rare_switches(
    scenario: Scenario, keys: Keys, mean_snr: Floats, cycles: int, lasts: Ints | None = None
) -> tuple[Floats | None, Floats]:
    """`Chains.first_switches` from the proposal, if any are rare; and their likelihood weights.

    Episodes have so many `cycles`. With `lasts`, only that one cycle of each is scored.
    """
    if not has_rare_switches(scenario, cycles):
        return None, np.ones(len(keys))
    chains, random = Chains.of(scenario), Streams(keys, draws.RARE_SWITCHES)
    chances, count = _pick_chances(chains, scenario, mean_snr, cycles), len(chains.source)
    odds = _ALL_SCORED if lasts is None else _LAST_SCORED
    end = np.full((len(keys), 1), cycles) if lasts is None else lasts[:, None] + 1
    late = np.minimum(scenario.allowed_misses + 1, end)

    is_picked = (random.uniform(count) < chances) & (random.uniform(1) > _PLAIN_SHARE)
    kinds, spots = np.searchsorted(odds.cumsum()[:-1], random.uniform(count)), random.uniform(count)
    proposed = np.choose(
        kinds, [chains.times_left(kinds == 0, spots), end * spots, end - late * spots]
    )
    times = np.where(is_picked, proposed, chains.first_switches(keys))

    # The proposal's density over the true one, for a chain that is picked.
    off, scale = np.maximum(chains.lengths[0], 1), np.maximum(chains.scales[0], 1)
    density = np.where(
        chains.is_periodic, 1 / off, np.exp(-times.clip(0, 100 * scale) / scale) / scale
    )
    starting = (odds[1] / end + odds[2] * (times > end - late) / late) * (times < end)
    starting /= np.maximum((1 - chains.share_on) * density, 1e-300)
    ratios = np.where(times < 0, odds[0] / chains.share_on, starting)
    logs = np.log1p(chances * (ratios - 1)).sum(axis=1).clip(max=600)
    return times, 1 / (_PLAIN_SHARE + (1 - _PLAIN_SHARE) * np.exp(logs))
