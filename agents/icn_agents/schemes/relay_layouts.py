"""Importance sampling of the layouts on which few devices decode two-hop's first hop."""

import numpy as np

from icn_env import Layout, Scenario
from icn_env.base import MOST_DEVICES, Floats, Keys
from icn_env.numerics import draws
from icn_env.sites import SiteSettings, draw_bad_layouts

_PLACES = 8  # drawn for each device
_TILTS = np.exp([0.0, 0.5, 1.0, 1.5, 2.0, 2.7, 3.5])
MOST_PLACING_WEIGHT = len(_TILTS)  # one tilt leaves the odds as they are


def _first_hop_snr(scenario: SiteSettings) -> float:
    rate = min(2 * scenario.payload_bits.sum() / scenario.symbols, 100)
    return (2**rate - 1) * scenario.coding_gap


def few_relays_badness(scenario: SiteSettings, mean_snr: Floats) -> Floats:
    """The log odds that nobody decodes the first hop, softened so that no one link decides."""
    return -np.log1p(
        np.minimum(mean_snr[:, :, 0] / (scenario.coding_gap + _first_hop_snr(scenario)), 10)
    ).sum(axis=1)


def has_free_devices(scenario: Scenario) -> bool:
    """Whether devices are drawn alike and apart, given the APs."""
    return scenario.site_traits.independent_devices and scenario.device_positions_m is None


def draw_poor_relays(scenario: Scenario, keys: Keys) -> tuple[Layout, Floats]:
    """Layouts and their weights. Each device keeps one of several places, more often a poor one.

    Outage needs many devices to stand badly at once, which whole layouts seldom do by chance.
    """
    count, devices = len(keys), scenario.devices
    places = min(_PLACES, MOST_DEVICES // devices)
    roomy = {"payload_bytes": 1, "pilots": 1, "cycle_ms": 1e5}  # only so that the crowd is allowed
    crowd, weights = draw_bad_layouts(
        scenario.replace(devices=devices * places, **roomy),
        keys,
        [lambda _, mean_snr: few_relays_badness(scenario, mean_snr)],
    )
    assert crowd.device_xy_m is not None
    misses = -np.expm1(-_first_hop_snr(scenario) / crowd.mean_snr[:, :, 0])
    misses = misses.reshape(count, devices, places)

    random = draws.Streams(keys, draws.SELECTION)
    chances = random.uniform(devices + 2, 1)[:, 1:]  # the first has chosen the crowd
    tilts = _TILTS[(chances[:, :1] * len(_TILTS)).astype(int)]
    odds = (1 + misses * (tilts - 1)).cumsum(axis=2)
    picks = (odds[:, :, :-1] < chances[:, 1:] * odds[:, :, -1:]).sum(axis=2)

    rows, kept = np.arange(count)[:, None], picks + places * np.arange(devices)
    own, usual = misses.reshape(count, -1)[rows, kept, None], misses.mean(axis=2, keepdims=True)
    log_likelihoods = np.log((1 + own * (_TILTS - 1)) / (1 + usual * (_TILTS - 1))).sum(axis=1)
    weights = weights / np.exp(log_likelihoods.clip(max=600)).mean(axis=1)
    return Layout(crowd.mean_snr[rows, kept], crowd.device_xy_m[rows, kept], crowd.ap_xy_m), weights
