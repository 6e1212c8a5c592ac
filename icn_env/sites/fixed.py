"""Sites whose links are the same in every episode."""

import numpy as np

from icn_env.base import Floats
from icn_env.numerics import Streams
from icn_env.sites.layout import Layout
from icn_env.sites.settings import SiteSettings


class Nominal:
    """Every link has the mean SNR `snr_db`."""

    fixed = True

    def draw(self, scenario: SiteSettings, random: Streams) -> Layout:
        assert scenario.snr_db is not None
        return Layout(np.full((scenario.devices, scenario.aps), 10 ** (scenario.snr_db / 10)))

    def relay_snr(self, scenario: SiteSettings, layout: Layout, random: Streams) -> Floats:
        return layout.mean_snr[:, :1, :1] * (1 - np.eye(scenario.devices))


class Surveyed:
    """The measured links in `links`."""

    fixed = True

    def draw(self, scenario: SiteSettings, random: Streams) -> Layout:
        snr_db = scenario.links.snr_db(scenario.tx_power_dbm, scenario.noise_dbm)
        return Layout(10 ** (snr_db / 10), scenario.links.device_xy_m)
