"""Importance sampling of layouts: draw many for an episode, and most often keep a bad one.

It needs no density, so it works on any site, a user's too.
"""

from collections.abc import Callable, Sequence

import numpy as np

from icn_env.base import Floats, Ints, Keys
from icn_env.numerics import draws, kernel
from icn_env.sites.layout import Layout, draw_layouts
from icn_env.sites.settings import SiteSettings

Badness = Callable[[SiteSettings, Floats], Floats]
"""Ranks mean SNRs (layouts, devices, APs). A poor ranking costs precision, never accuracy."""
_MOST_CANDIDATES, _LINKS_AT_ONCE = 128, 2**17
_CANDIDATES_FOR_STOPS, _PREDICTED_SHARE = 1024, 0.6
EVEN_SHARE = 0.25  # keeps every weight below 4


@kernel
def _fade_odds(mean_snr: Floats, inverse_levels: Floats, power: int) -> Floats:
    odds = np.zeros(len(mean_snr))
    for row in range(len(mean_snr)):
        for device in range(mean_snr.shape[1]):
            product = 1.0
            for ap in range(mean_snr.shape[2]):
                product *= 1.0 + mean_snr[row, device, ap] * inverse_levels[device]
            odds[row] += (1.0 / product) ** power
    return odds


def _inverse_levels(scenario: SiteSettings) -> Floats:
    return 0.2 * scenario.symbols / (scenario.payload_bits * scenario.coding_gap)


def fade_levels(scenario: SiteSettings) -> Floats:
    """For each device, about the SNR below which it needs much of the cycle."""
    return 1 / _inverse_levels(scenario)


def log_fade_odds(scenario: SiteSettings, mean_snr: Floats) -> Floats:
    """Each device's part in `deep_fade_badness`, as a logarithm, (layouts, devices)."""
    return -np.log1p(mean_snr * _inverse_levels(scenario)[:, None]).sum(axis=2)


def deep_fade_badness(scenario: SiteSettings, mean_snr: Floats) -> Floats:
    """About how many devices have all their links faded to where they need much of the cycle."""
    return _fade_odds(mean_snr, _inverse_levels(scenario), 1)


def pick(odds: Floats, chances: Floats) -> Ints:
    """An index for each row of odds, which sum to 1, from a uniform number for each."""
    return (odds.cumsum(axis=1)[:, :-1] < chances[:, None]).sum(axis=1)


def draw_bad_layouts(
    scenario: SiteSettings,
    keys: Keys,
    rankings: Sequence[Badness] = (deep_fade_badness,),
    quantiles: Floats | None = None,
    run: int = 1,
) -> tuple[Layout, Floats]:
    """One layout for each key, and its likelihood weight.

    `quantiles`, each uniform on (0, 1), pick among candidates in order of badness. Spread evenly
    over a batch, they take most of the noise out of the weights' mean.

    Where an outage needs a `run` of deep fades on one device, far rarer layouts carry it. More
    are then drawn, and most picks go by the predicted chance of such a run.
    """
    links = scenario.devices * scenario.aps
    count = min(_MOST_CANDIDATES, _LINKS_AT_ONCE // links)
    if run > 1:
        count = min(_CANDIDATES_FOR_STOPS, 4 * _LINKS_AT_ONCE // links)
    if count < 2 or scenario.site_traits.fixed or scenario.site_traits.tied_to_channel:
        return draw_layouts(scenario, keys), np.ones(len(keys))
    by_rank = 1 / (np.arange(count) + 0.5)
    predicted_share = _PREDICTED_SHARE if run > 1 else 0.0
    by_rank = EVEN_SHARE / count + (1 - EVEN_SHARE - predicted_share) * by_rank / by_rank.sum()

    candidates = draws.children(keys.repeat(count), np.tile(-2 - np.arange(count), len(keys)))
    odds = np.zeros((len(keys), count))
    step = max(_LINKS_AT_ONCE // (links * count), 1)
    for start in range(0, len(keys), step):
        snr = draw_layouts(scenario, candidates[start * count : (start + step) * count]).mean_snr
        for ranking in rankings:
            order = np.argsort(-ranking(scenario, snr).reshape(-1, count), kind="stable")
            odds[start : start + step] += by_rank[order.argsort()] / len(rankings)
        if run > 1:
            chances = _fade_odds(snr, _inverse_levels(scenario), run).reshape(-1, count) + 1e-300
            odds[start : start + step] += predicted_share * chances / chances.sum(1, keepdims=True)
    rows = np.arange(len(keys))
    if quantiles is None:
        chosen = pick(odds, draws.Streams(keys, draws.SELECTION).uniform())
    else:
        chosen = odds.argsort(kind="stable")[rows, pick(np.sort(odds), quantiles)]
    layout = draw_layouts(scenario, candidates[rows * count + chosen])
    return layout, 1 / (count * odds[rows, chosen])
