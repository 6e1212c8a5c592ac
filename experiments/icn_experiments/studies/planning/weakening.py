"""A scenario in which every link has lost the same number of decibels."""

import copy
from dataclasses import replace

import numpy as np

from icn_env import Layout, Scenario
from icn_env.base import Floats
from icn_env.numerics import Streams
from icn_env.sites import SiteSettings, SiteTraits, draw_layouts_from


class _WeakerSite:
    """For a site that is given as SNRs, on which the noise has no effect."""

    def __init__(self, scenario: Scenario, loss_db: float) -> None:
        self._site, self._factor = scenario.site_model, 10 ** (-loss_db / 10)
        self._traits: SiteTraits = scenario.site_traits
        vars(self).update(vars(self._traits), relay_snr=self._traits.relay_snr and self._relay_snr)

    def draw(self, scenario: SiteSettings, random: Streams) -> Layout:
        return _scaled(draw_layouts_from(self._site, scenario, random), self._factor)

    def _relay_snr(self, scenario: SiteSettings, layout: Layout, random: Streams) -> Floats:
        assert self._traits.relay_snr
        own = self._traits.relay_snr(scenario, _scaled(layout, 1 / self._factor), random)
        return self._factor * np.asarray(own)


def _scaled(layout: Layout, factor: float) -> Layout:
    return replace(layout, mean_snr=factor * layout.mean_snr)


def weakened(scenario: Scenario, loss_db: float) -> Scenario:
    """Interferers are stated over the noise, so the links lose as much against them."""
    if not scenario.gives_snrs:
        return scenario.replace(noise_dbm_per_hz=scenario.noise_dbm_per_hz + loss_db)
    changed = copy.copy(scenario)
    vars(changed)["site_model"] = site = _WeakerSite(scenario, loss_db)
    vars(changed)["site_traits"] = SiteTraits.of(site)
    return changed
