"""Which site a scenario's settings choose, and how many APs and devices follow from them."""

import copy
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from icn_env.base import (
    MOST_APS,
    MOST_DEVICES,
    InputError,
    Record,
    is_sequence,
    number,
    plugins,
    whole_number,
)
from icn_env.base.settings import SURVEY_OPTIONS, ScenarioSettings
from icn_env.config.values import points, shown

if TYPE_CHECKING:
    from icn_env.sites import Site, SiteSettings, SiteTraits

_IMPLIED_BY = {"nominal": "snr_db", "survey": "links", "recording": "recording_gains='absolute'"}


class SiteChoice(ScenarioSettings):
    """The part of `Scenario` that follows from those settings."""

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _settle_site(self) -> None:
        gains = self.recording_gains if self.recording_gains == "absolute" else None
        choices = {"site": self.site, "snr_db": self.snr_db, "links": self.links}
        choices |= {"recording_gains": gains}
        given = {"nominal": self.snr_db, "survey": self.links, "recording": gains}
        implied = [name for name, value in given.items() if value is not None]
        if len(implied) > 1 or (implied and self.site not in (None, *implied)):
            both = " and ".join(f"{k}={shown(v)}" for k, v in choices.items() if v is not None)
            raise InputError(f"{both} each choose the site; give only one")
        self._set("site", implied[0] if implied else "floor" if self.site is None else self.site)
        if not implied and self.site in tuple(_IMPLIED_BY):
            raise InputError(f"site={self.site!r} needs the setting {_IMPLIED_BY[self.site]}")
        unused = ("floor_m", "ap_positions_m", "device_positions_m") if implied else ()
        for name in unused + (SURVEY_OPTIONS if self.links is None else ()):
            if vars(self)[name] is not None:
                raise InputError(f"{name} has no effect on site {shown(self.site)}; leave it out")
        for name in ("ap_positions_m", "device_positions_m"):
            if vars(self)[name] is not None:
                self._set(name, points(name, vars(self)[name]))
        if self.floor_m is not None:
            if not is_sequence(self.floor_m) or len(self.floor_m) != 2:
                raise InputError(f"floor_m={self.floor_m!r} is not allowed; give [length, width]")
            self._set("floor_m", tuple(number("floor_m", side, 0.1, 1e5) for side in self.floor_m))
        if self.links is not None:
            from icn_env.survey import read_survey

            for name in SURVEY_OPTIONS:
                if is_sequence(value := vars(self)[name]):
                    self._set(name, tuple(value))
                elif value is not None and name.endswith(("columns", "no_link")):
                    self._set(name, (value,))
            options = {name.removeprefix("links_"): vars(self)[name] for name in SURVEY_OPTIONS}
            self._set("links", read_survey(self.links, **options, bandwidth_hz=self.bandwidth_hz))

    def _settle_counts(self) -> None:
        sizes = self.payload_bytes if isinstance(self.payload_bytes, tuple) else None
        lists: dict[str, Record] = {
            "aps": {"links": self.links and self.links.aps, "ap_positions_m": self.ap_positions_m},
            "devices": {
                "links": self.links and self.links.devices,
                "device_positions_m": self.device_positions_m,
                "payload_bytes": sizes,
            },
        }
        usual = {"aps": self.site_traits.usual_aps, "devices": 50}
        if self.recording is not None:
            lists["devices"]["recording"] = range(self.recording.count("device") or 0)
            usual["aps"] = self.recording.count("ap") or self.site_traits.usual_aps
            if self.site == "recording":  # where it is only fading, its first APs will do
                lists["aps"]["recording"] = range(self.recording.count("ap") or 0)
        for name, most in (("aps", MOST_APS), ("devices", MOST_DEVICES)):
            counts = {
                f"{source} has ": len(items) for source, items in lists[name].items() if items
            }
            if vars(self)[name] is not None:
                counts[f"{name}="] = whole_number(name, vars(self)[name], 1, most)
            if len(set(counts.values())) > 1:
                claims = " but ".join(f"{source}{count}" for source, count in counts.items())
                raise InputError(f"the number of {name} conflicts: {claims}; change or drop one")
            self._set(name, whole_number(name, next(iter(counts.values()), usual[name]), 1, most))

    @property
    def gives_snrs(self) -> bool:
        """Whether the site states SNRs, so that the noise has no effect on them."""
        if self.links is not None:
            return self.links.unit.kind == "snr"
        from icn_env.sites import SITES, draw_layouts

        if isinstance(self.site, str) and self.site in SITES:
            return self.site == "nominal"
        # A user's site is tried, since it may or may not read `noise_dbm`.
        scenario = cast("SiteSettings", self)
        noisier, keys = copy.copy(scenario), np.zeros(1, np.uint64)
        object.__setattr__(noisier, "noise_figure_db", (self.noise_figure_db or 0) + 3)
        own, other = (draw_layouts(each, keys).mean_snr for each in (scenario, noisier))
        return np.array_equal(own, other)

    @cached_property
    def site_model(self) -> "Site":
        """The object that draws this scenario's layouts."""
        from icn_env.sites import SITES, Recorded, Site

        if self.site == "recording":
            return Recorded(self.recording)
        site = plugins.find("site", self.site, SITES)
        if not isinstance(site, Site):
            raise InputError(f"site={self.site!r} is not a site; it needs draw(scenario, random)")
        return site() if isinstance(site, type) else site

    @cached_property
    def site_traits(self) -> "SiteTraits":
        from icn_env.sites import SiteTraits

        return SiteTraits.of(self.site_model)
