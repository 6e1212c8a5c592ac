"""Importance sampling of layouts in which all the devices together need much airtime.

With sub-bands, antennas or a line of sight, one device seldom fades far enough to cause an outage.
The cycle then runs out where many are weak at once. Two proposals lead there. APs that are placed
at random may all be drawn near one corner. And given the APs, devices are independent, so each is
picked by itself from a pool, with a chance that rises exponentially with its airtime.
"""

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from icn_env.base import Floats, Ints, Keys
from icn_env.numerics import Streams, draws
from icn_env.sites.layout import NO_LINK, STRONGEST, Layout, place
from icn_env.sites.selection import pick
from icn_env.sites.settings import SiteSettings

TILTS = np.array([0.0, 30.0, 65.0, 110.0])
"""On a device's share of the cycle. The first stands for plain draws."""
PULLS = np.array([6.0, 14.0, 30.0])
"""Towards a corner: an AP's distance from it, along each wall, has the law Beta(1, pull)."""
_TRIES, _LINKS_AT_ONCE = 24, 2**17


def cornered_aps(scenario: SiteSettings, keys: Keys, pulls: Floats) -> Floats:
    """(episodes, APs, 2)"""
    random, size_m = Streams(keys, draws.POOL), scenario.site_model.size_and_aps(scenario)[0]
    near = 1 - random.uniform(scenario.aps, 2) ** (1 / pulls[:, None, None])
    return np.where(random.uniform(1, 2) < 0.5, near, 1 - near) * size_m


def log_cornered_densities(scenario: SiteSettings, ap_xy_m: Floats) -> Floats:
    """Of the APs under each of the PULLS, over their plain density, (episodes, pulls)."""
    shares = ap_xy_m / scenario.site_model.size_and_aps(scenario)[0]
    logs = np.log(np.stack([shares, 1 - shares]).clip(1e-300)).sum(axis=2)  # (sides, episodes, 2)
    by_axis = logsumexp(logs[..., None] * (PULLS - 1), axis=0, b=0.5)
    return by_axis.sum(axis=1) + 2 * scenario.aps * np.log(PULLS)


def crowd(
    scenario: SiteSettings, keys: Keys, layout: Layout, kept: Ints, odds: Floats
) -> tuple[Floats, Floats]:
    """Draw each layout's devices again, in place, but for the one that is `kept`, or −1 for none.

    `odds` are those of the TILTS. It gives the likelihood weights, and for each layout the chance
    that each tilt made it.
    """
    step = max(_LINKS_AT_ONCE // (_TRIES * scenario.devices * scenario.aps), 1)
    parts = (slice(first, first + step) for first in range(0, len(keys), step))
    ratios = [_pick_devices(scenario, keys[x], layout.only(x), kept[x], odds) for x in parts]
    logs = np.vstack(ratios) + np.log(odds)
    return np.exp(-logsumexp(logs, axis=1)), softmax(logs, axis=1)


def _pick_devices(
    scenario: SiteSettings, keys: Keys, layout: Layout, kept: Ints, odds: Floats
) -> Floats:
    """The log of each tilt's chance of these picks, over their even chance."""
    assert layout.device_xy_m is not None and layout.line_of_sight is not None
    random = Streams(draws.children(keys, np.full(len(keys), -2)), draws.POOL)
    size_m, shape = scenario.site_model.size_and_aps(scenario)[0], (len(keys), _TRIES, -1)
    fixed = scenario.device_positions_m and scenario.device_positions_m * _TRIES
    places = place(fixed, _TRIES * scenario.devices, size_m, random)
    snr, clear = scenario.site_model.links(scenario, places, layout.ap_xy_m, random)
    snr = snr.clip(NO_LINK, STRONGEST)
    totals = np.einsum("nda->nd", snr) * (scenario.antenna_count / scenario.coding_gap)
    shares = (
        scenario.payload_bits / scenario.symbols / np.log2(1 + totals).reshape(shape).clip(1e-9)
    )
    shares = np.minimum(shares, 1.0).swapaxes(1, 2)  # (episodes, devices, tries)

    tilts = TILTS[pick(odds[None], random.uniform())]
    chances = softmax(tilts[:, None, None] * shares, axis=2).reshape(-1, _TRIES)
    tries = pick(chances, random.uniform(scenario.devices).ravel()).reshape(len(keys), -1)
    rows, devices = np.nonzero(redrawn := np.arange(scenario.devices) != kept[:, None])
    chosen = rows, tries[redrawn] * scenario.devices + devices
    layout.mean_snr[redrawn], layout.device_xy_m[redrawn] = snr[chosen], places[chosen]
    layout.line_of_sight[redrawn] = True if clear is None else clear[chosen]

    logs = log_softmax(TILTS[:, None, None, None] * shares, axis=3) + np.log(_TRIES)
    own = np.take_along_axis(logs, tries[None, ..., None], axis=3)[..., 0]
    return (own * redrawn).sum(axis=2).T
