"""The site of a recording whose gains are absolute."""

from dataclasses import dataclass
from typing import Any, ClassVar

from icn_env.numerics import Streams
from icn_env.sites.layout import Layout
from icn_env.sites.settings import SiteSettings


@dataclass(frozen=True)
class Recorded:
    """A link's mean SNR comes from its mean gain in the run that the episode picks."""

    recording: Any
    tied_to_channel: ClassVar = True

    def draw(self, scenario: SiteSettings, random: Streams) -> Layout:
        links = scenario.devices, scenario.aps
        runs = self.recording.pick(len(self.recording.runs), random, *links)
        over_noise = 10 ** ((scenario.tx_power_dbm - scenario.noise_dbm) / 10)
        return Layout(self.recording.means(runs, *links) * over_noise)
