"""Importance sampling of layouts in which one device is remote from every AP.

With many APs, layouts that are rarer than one in a million carry the outage, and no pick among
whole layouts finds them. On our own sites a device's links are independent once it is placed. So
each is picked by itself from a pool, which searches every combination of the pool's links at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from icn_env.base import Flags, Floats, Keys
from icn_env.numerics import Streams, draws
from icn_env.sites.crowding import PULLS, cornered_aps, crowd, log_cornered_densities
from icn_env.sites.factory import Hall
from icn_env.sites.floor import Floor
from icn_env.sites.layout import NO_LINK, STRONGEST, Layout, draw_layouts, place
from icn_env.sites.selection import fade_levels, pick
from icn_env.sites.settings import SiteSettings

_PLACES, _LINKS_AT_ONCE, _REFERENCE_POOLS = 16, 2**18, 64
_SHADOW_SHIFT, _SHADOW_SPREAD = 1.5, 2.0
STALE_SNR = 1000.0
"""From about here on, a link's ageing outweighs the pilots' noise."""


class Leaning(NamedTuple):
    """What is taken for a device's risk: Π (x/(x + ρ))^power, over its links."""

    power: float
    strong_snr: float | None = None
    """One link is about so strong instead. It sets a high rate, and can then age into a null."""

    def log_odds(self, mean_snr: Floats, levels: Floats) -> Floats:
        """(layouts, devices)"""
        weak = _log_weak(mean_snr, levels[:, None], self.power)
        if not self.strong_snr:
            return weak.sum(axis=2)
        return weak.sum(axis=2) + _log_mean(_log_strong(mean_snr, self.strong_snr) - weak)


def _log_weak(snr: Floats, levels: Floats, power: float) -> Floats:
    return -power * np.log1p(snr / levels)


def _log_strong(snr: Floats, least: float) -> Floats:
    return -np.log1p(least / snr)


def _log_mean(logs: Floats) -> Floats:
    """Over the last axis."""
    top = logs.max(axis=-1)
    return top + np.log(np.exp(logs - top[..., None]).mean(axis=-1))


def _towards_walls(chances: Floats, size_m: tuple[float, float]) -> tuple[Floats, Floats]:
    """Points from pairs of uniform numbers, more often near the walls, and their log weights."""
    total = chances**2 + (1 - chances) ** 2
    slopes = 2 * chances * (1 - chances) / total**2
    return chances**2 / total * size_m, np.log(slopes[..., 0] * slopes[..., 1])


class WeightedLayouts(NamedTuple):
    layout: Layout
    weights: Floats
    sources: Floats
    """The chance that each component of the proposal made the layout, (layouts, components)."""

    def only(self, rows: slice) -> "WeightedLayouts":
        return WeightedLayouts(self.layout.only(rows), self.weights[rows], self.sources[rows])

    @staticmethod
    def joined(batches: Sequence["WeightedLayouts"]) -> "WeightedLayouts":
        layouts, weights, sources = zip(*batches, strict=True)
        return WeightedLayouts(Layout.joined(layouts), np.hstack(weights), np.vstack(sources))


class _DeepShadows(Streams):
    """Its normal numbers, which a site takes for its links' shadowing, reach far into the tail."""

    log_weights: Floats | float = 0.0

    def normal(self, *shape: int) -> Floats:
        plain = super().normal(*shape)
        values = plain * _SHADOW_SPREAD + _SHADOW_SHIFT
        self.log_weights += (plain**2 - values**2) / 2 + np.log(_SHADOW_SPREAD)
        return values


class _Pool:
    """For each episode: places for one device, and for each of them several links to each AP."""

    def __init__(self, scenario: SiteSettings, keys: Keys) -> None:
        self.random = random = Streams(keys, draws.POOL)
        size_m, fixed_aps = scenario.site_model.size_and_aps(scenario)
        count, aps, tries = len(keys), scenario.aps, _tries(scenario)
        self.slots = (random.uniform(_PLACES) * scenario.devices).astype(int)
        self.places, self._log_place_weights = _towards_walls(random.uniform(_PLACES, 2), size_m)
        if scenario.device_positions_m:
            self.places = np.array(scenario.device_positions_m)[self.slots]
            self._log_place_weights[:] = 0
        self.aps, log_ap_weights = _towards_walls(random.uniform(aps, tries, 2), size_m)
        if fixed_aps:
            self.aps[:], log_ap_weights[:] = np.array(fixed_aps)[:, None], 0
        senders, shape = self.aps.reshape(count, -1, 2), (count, _PLACES, aps, tries)
        shadows = _DeepShadows(draws.children(keys, np.full(count, -1)), draws.POOL)
        snr, clear = scenario.site_model.links(scenario, self.places, senders, shadows)
        shadowed = np.broadcast_to(shadows.log_weights, snr.shape).reshape(shape)
        self._log_link_weights = log_ap_weights[:, None] + shadowed
        self.snr = snr.clip(NO_LINK, STRONGEST).reshape(shape)
        self.clear: Flags = np.ones(shape, bool) if clear is None else clear.reshape(shape)
        self._levels = fade_levels(scenario)[self.slots][..., None, None]
        self._spared = (random.uniform() * aps).astype(int)

    def log_odds(self, leaning: Leaning) -> tuple[Floats, Floats]:
        """Of each link, and of each place. The places' mean estimates the leaning's own."""
        links, rows = _log_weak(self.snr, self._levels, leaning.power), np.arange(len(self.snr))
        if leaning.strong_snr:
            links[rows, :, self._spared] = _log_strong(
                self.snr[rows, :, self._spared], leaning.strong_snr
            )
        links += self._log_link_weights
        return links, _log_mean(links).sum(axis=2) + self._log_place_weights


def _tries(scenario: SiteSettings) -> int:
    return min(max(4 * scenario.aps, 16), 32)


def has_remote_layouts(scenario: SiteSettings) -> bool:
    """Not for a subclass, which may draw otherwise."""
    return type(scenario.site_model) in (Floor, Hall)


class RemoteSampler:
    """Its components are the leanings, of which the first must be `Leaning(0)` for plain layouts.

    If it `crowds` and the APs are random, the PULLS towards a corner follow them.
    """

    def __init__(self, scenario: SiteSettings, leanings: Sequence[Leaning], crowds: bool) -> None:
        self._scenario, self._leanings, self._crowds = scenario, leanings, crowds
        self._corners = crowds and scenario.site_model.size_and_aps(scenario)[1] is None
        self.components = len(leanings) + len(PULLS) * self._corners
        self._step = max(_LINKS_AT_ONCE // (_PLACES * scenario.aps * _tries(scenario)), 1)
        # These only share the layouts out among the leanings, so their error biases nothing.
        pool = _Pool(scenario, draws.seed_keys(range(min(_REFERENCE_POOLS, 4 * self._step))))
        means = [_log_mean(pool.log_odds(each)[1].ravel()) for each in leanings[1:]]
        self._log_references = np.array([0.0, *means, *np.zeros(len(PULLS) * self._corners)])

    def draw(self, keys: Keys, odds: Floats, tilt_odds: Floats) -> WeightedLayouts:
        """`odds` are those of the components. If it crowds, the TILTS are further sources."""
        scenario, count = self._scenario, len(keys)
        plain = draw_layouts(scenario, keys)
        assert plain.device_xy_m is not None and plain.ap_xy_m is not None
        fields = plain.mean_snr, plain.device_xy_m, plain.ap_xy_m, plain.clear_links
        arrays: list[np.ndarray] = [each.copy() for each in fields]
        chosen = pick(odds[None], Streams(keys, draws.SELECTION).uniform())
        log_means, slots = np.zeros(count), np.full(count, -1)
        for index, leaning in enumerate(self._leanings[1:], 1):
            rows = np.flatnonzero(chosen == index)
            for part in (rows[at : at + self._step] for at in range(0, len(rows), self._step)):
                log_means[part], slots[part], *drawn = self._lean(keys[part], leaning)
                for array, values in zip(arrays, drawn, strict=True):
                    array[part] = values
        layout, levels = Layout(*arrays), fade_levels(scenario)
        if len(rows := np.flatnonzero(chosen >= len(self._leanings))):  # `crowd` draws their links
            arrays[2][rows] = cornered_aps(
                scenario, keys[rows], PULLS[chosen[rows] - len(self._leanings)]
            )
        factors, tilts = np.ones(count), np.empty((count, 0))
        if self._crowds:
            factors, tilts = crowd(scenario, keys, layout, slots, tilt_odds)
        logs = np.stack([_log_mean(x.log_odds(layout.mean_snr, levels)) for x in self._leanings], 1)
        if self._corners:
            logs = np.hstack([logs, log_cornered_densities(scenario, arrays[2])])
        logs += np.log(odds) - self._log_references
        weights = np.exp(log_means - self._log_references[chosen] - logsumexp(logs, axis=1))
        return WeightedLayouts(layout, weights * factors, np.hstack([softmax(logs, axis=1), tilts]))

    def _lean(self, keys: Keys, leaning: Leaning) -> tuple[np.ndarray, ...]:
        """The pools' log means, the remote devices, and the arrays of a `Layout`."""
        scenario, pool = self._scenario, _Pool(self._scenario, keys)
        (links, places), random, rows = pool.log_odds(leaning), pool.random, np.arange(len(keys))
        own = pick(softmax(places, axis=1), random.uniform())
        odds = softmax(links[rows, own], axis=2).reshape(-1, links.shape[-1])
        tries = pick(odds, random.uniform(scenario.aps).ravel()).reshape(len(keys), -1)
        column, aps, slots = rows[:, None], np.arange(scenario.aps), pool.slots[rows, own]
        size_m = scenario.site_model.size_and_aps(scenario)[0]
        device_xy = place(scenario.device_positions_m, scenario.devices, size_m, random)
        device_xy[rows, slots], ap_xy = pool.places[rows, own], pool.aps[column, aps, tries]
        snr, clear = scenario.site_model.links(scenario, device_xy, ap_xy, random)
        clear = np.ones(snr.shape, bool) if clear is None else clear
        snr[rows, slots] = pool.snr[column, own[:, None], aps, tries]
        clear[rows, slots] = pool.clear[column, own[:, None], aps, tries]
        return _log_mean(places), slots, snr.clip(NO_LINK, STRONGEST), device_xy, ap_xy, clear
