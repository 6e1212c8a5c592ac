"""One frozen, validated description of a network."""

import copy
import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from icn_env.base import (
    LEAST_BACKOFF,
    LIGHT_MPS,
    MOST_APS,
    MOST_BACKOFF,
    MOST_DEVICES,
    SURVEY_OPTIONS,
    Floats,
    InputError,
    Record,
    Settings,
    flag,
    is_sequence,
    number,
    plugins,
    unknown,
    whole_number,
)
from icn_env.config.mcs import MCS_TABLES, mcs_efficiencies
from icn_env.config.own_channel import OWN_CHANNEL, OwnChannel, settled_own_channel
from icn_env.config.values import listed, payloads, points, shown, updated

if TYPE_CHECKING:
    from icn_env.sites import Site, SiteTraits

_RANGES = {
    "backoff": (LEAST_BACKOFF, MOST_BACKOFF),
    "cycle_ms": (1e-3, 1e5),
    "bandwidth_hz": (1e3, 1e11),
    "carrier_hz": (1e7, 1e12),
    "tx_power_dbm": (-100, 100),
    "noise_dbm_per_hz": (-220, -50),
    "speed_mps": (0, 1000),
}
_OPTIONAL_RANGES = {
    "ageing_db": (-200, 0),
    "top_speed_mps": (0, 1000),
    "delay_ms": (0, 1e5),
    "allowance_db": (-200, 0),
    "noise_figure_db": (0, 40),
    "coding_gap_db": (0, 30),
}
_IMPLIED_BY = {"nominal": "snr_db", "survey": "links", "recording": "recording_gains='absolute'"}
USUAL_ALLOWANCE_DB = -20.0


@dataclass(frozen=True, kw_only=True)
class Scenario(OwnChannel):
    """A network, by default the paper's. The manual's page on scenarios explains each setting.

    `aps` and `devices` follow from a survey, a recording, positions or payloads that imply them.

    >>> Scenario(aps=3, payload_bytes=200).data_symbols
    18500.0
    """

    aps: int = None  # type: ignore[assignment]
    devices: int = None  # type: ignore[assignment]
    payload_bytes: float | tuple[float, ...] = 50
    pilots: int = 30
    backoff: float = 0.8
    cycle_ms: float = 1.0
    bandwidth_hz: float = 20e6
    carrier_hz: float = 3.5e9
    tx_power_dbm: float = 23.0
    noise_dbm_per_hz: float = -174.0
    site: Any = None
    snr_db: float | None = None
    links: Any = None
    links_unit: str | None = None
    links_columns: tuple[str | int, ...] | None = None
    links_device_column: str | int | tuple[str | int, ...] | None = None
    links_ap_column: str | int | tuple[str | int, ...] | None = None
    links_no_link: tuple[float, ...] | None = None
    links_also_no_link: tuple[float, ...] | None = None
    links_encoding: str | None = None
    links_sheet: str | None = None
    links_subcarrier_hz: float | None = None
    links_strongest_aps: int | None = None
    floor_m: tuple[float, float] | None = None
    ap_positions_m: tuple[tuple[float, float], ...] | None = None
    device_positions_m: tuple[tuple[float, float], ...] | None = None
    mcs_table: int | None = None
    short_packets: bool = False
    speed_mps: float = 0.0
    ageing_db: float | None = None
    top_speed_mps: float | None = None
    delay_ms: float | None = None
    allowance_db: float | None = None
    noise_figure_db: float | None = None
    coding_gap_db: float | None = None
    survival_cycles: int | None = None
    recording: Any = None
    recording_key: str | None = None
    recording_axes: str | None = None
    recording_unit: str | None = None
    recording_runs: str | tuple[int, ...] | None = None
    recording_aps: str | tuple[int, ...] | None = None
    recording_step_ms: float | None = None
    recording_gains: str | None = None
    fading: Any = None
    fading_cycles: int | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            self._set(name, number(name, vars(self)[name], least, most))
        for name, (least, most) in _OPTIONAL_RANGES.items():
            if vars(self)[name] is not None:
                self._set(name, number(name, vars(self)[name], least, most))
        self._set("pilots", whole_number("pilots", self.pilots, 1, 1e9))
        self._set("short_packets", flag("short_packets", self.short_packets))
        self._set("payload_bytes", payloads(self.payload_bytes))
        if self.mcs_table is not None:
            self._set("mcs_table", whole_number("mcs_table", self.mcs_table, 1, max(MCS_TABLES)))
        if self.survival_cycles is not None:  # zero is the paper's model, as is leaving it out
            cycles = whole_number("survival_cycles", self.survival_cycles, 0, 100)
            self._set("survival_cycles", cycles or None)
        vars(self).update(settled_own_channel(vars(self)))
        self._settle_site()
        self._settle_counts()
        self._check_cycle()
        if check := self.site_traits.check:
            check(self)
        self._check_radio()
        self._check_own_channel()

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
        if self.snr_db is not None:
            self._set("snr_db", number("snr_db", self.snr_db, -100, 130))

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

    def _check_cycle(self) -> None:
        if self.data_symbols < 1:
            most = int((self.symbols - 1) // self.devices)
            raise InputError(
                f"devices={self.devices} with pilots={self.pilots} take "
                f"{self.devices * self.pilots} symbols, which fills the {self.symbols:.0f} of "
                f"cycle_ms={self.cycle_ms:g} at bandwidth_hz={self.bandwidth_hz:g}; use "
                + (f"at most {most} pilots, " if most > 0 else "")
                + "fewer devices or a longer cycle"
            )
        needed = self.payload_bits.sum() / (self.symbols - self.devices)
        if self.mcs_table and needed > self.rate_table[-1]:
            raise InputError(
                f"payload_bytes={shown(self.payload_bytes)} for devices={self.devices} needs "
                f"{needed:.2f} bits per symbol, but mcs_table={self.mcs_table} ends at "
                f"{self.rate_table[-1]:.2f}; send less or use a longer cycle"
            )

    def _check_radio(self) -> None:
        if self.ageing_db is not None and self.top_speed_mps is not None:
            raise InputError(
                f"ageing_db={self.ageing_db:g} and top_speed_mps={self.top_speed_mps:g} each set "
                "the ageing; give only one"
            )
        if self.delay_ms is not None and self.top_speed_mps is None and not self.brings_time:
            raise InputError(
                f"delay_ms={self.delay_ms:g} has no effect without top_speed_mps; "
                "set that too, or leave it out"
            )
        if self.noise_figure_db is not None and self.gives_snrs:
            raise InputError(
                f"noise_figure_db={self.noise_figure_db:g} has no effect on site "
                f"{shown(plugins.describe(self.site))}, which is given as SNRs; leave it out, "
                "and lower the SNRs instead"
            )

    @property
    def gives_snrs(self) -> bool:
        """Whether the site states SNRs, so that the noise has no effect on them."""
        if self.links is not None:
            return self.links.unit.kind == "snr"
        from icn_env.sites import SITES, draw_layouts

        if isinstance(self.site, str) and self.site in SITES:
            return self.site == "nominal"
        # A user's site is tried, since it may or may not read `noise_dbm`.
        noisier, keys = copy.copy(self), np.zeros(1, np.uint64)
        object.__setattr__(noisier, "noise_figure_db", (self.noise_figure_db or 0) + 3)
        own, other = (draw_layouts(each, keys).mean_snr for each in (self, noisier))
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

    @cached_property
    def symbols(self) -> float:
        """W·T, the symbols in a cycle."""
        return round(self.bandwidth_hz * self.cycle_ms / 1000, 6)

    @property
    def data_symbols(self) -> float:
        """The symbols left for data after the scenario's own pilots."""
        return self.symbols - self.devices * self.pilots

    @cached_property
    def payload_bits(self) -> Floats:
        """(devices,)"""
        return 8.0 * np.broadcast_to(self.payload_bytes, self.devices)

    @property
    def allowed_misses(self) -> int:
        """`survival_cycles`, or 0 where that is unset."""
        return self.survival_cycles or 0

    @property
    def noise_dbm(self) -> float:
        """The receiver's noise power, with its noise figure."""
        thermal_dbm = self.noise_dbm_per_hz + 10 * math.log10(self.bandwidth_hz)
        return thermal_dbm + (self.noise_figure_db or 0.0)

    @cached_property
    def coding_gap(self) -> float:
        """Γ, linear. Decoding sees the SNR divided by it."""
        return 10 ** ((self.coding_gap_db or 0.0) / 10)

    @property
    def ages(self) -> bool:
        """Whether the channel changes between the pilots and the data."""
        return self.ageing_db is not None or bool(self.top_speed_mps)

    @property
    def assumed_ageing_db(self) -> float:
        """The ageing that the robust rules and actions allow for."""
        return USUAL_ALLOWANCE_DB if self.allowance_db is None else self.allowance_db

    def aged(self, ageing_db: float | None) -> "Scenario":
        """A copy with this true ageing, or with none, in place of its own."""
        delay_ms = self.delay_ms if self.brings_time else None
        return self.replace(ageing_db=ageing_db, top_speed_mps=None, delay_ms=delay_ms)

    def modelled(self) -> "Scenario":
        """A copy with Rayleigh fading in place of a recording or the user's, on the same site."""
        if self.recording is None and self.fading is None:
            return self
        site = {"site": self.site_model} if self.site == "recording" else {}
        delay_ms = None if self.brings_time else self.delay_ms
        return self.replace(**dict.fromkeys(OWN_CHANNEL), **site, delay_ms=delay_ms)

    def idealised(self) -> "Scenario":
        """A copy on the paper's channel, which neither lasts nor ages."""
        return self.modelled().replace(speed_mps=0).aged(None)

    def hashes(self) -> Record:
        """Of the measurements that it rests on, for results. A recording's only if there is one."""
        survey = {"survey_sha256": self.links and self.links.sha256}
        return survey | ({"recording_sha256": self.recording.sha256} if self.recording else {})

    @property
    def holds_objects(self) -> bool:
        """Whether a setting is a user's object, which could change without our knowing."""
        return not isinstance(self.site, str) or not isinstance(self.fading, str | None)

    @cached_property
    def rate_table(self) -> Floats:
        """The allowed rates in rising order; empty if any rate is allowed."""
        return np.sort(mcs_efficiencies(self.mcs_table)) if self.mcs_table else np.empty(0)

    @property
    def moving(self) -> bool:
        return self.speed_mps > 0

    @cached_property
    def fading_correlation(self) -> float:
        """a = J0(2π·f_D·T) from one cycle to the next; 0, the paper's model, without a speed."""
        if not self.moving:
            return 0.0
        from scipy.special import j0

        doppler_hz = self.speed_mps * self.carrier_hz / LIGHT_MPS
        return float(j0(2 * math.pi * doppler_hz * self.cycle_ms / 1000))

    def replace(self, **settings: Any) -> "Scenario":
        """A copy with some settings changed."""
        check_setting_names(settings)
        changed = object.__new__(type(self))
        vars(changed).update(updated({name: vars(self)[name] for name in SETTINGS}, settings))
        # A worker may lack the file that holds the user's site or fading.
        same_site = not settings.keys() & {"site", "snr_db", "links", "recording_gains"}
        if same_site and self.site != "recording":
            vars(changed)["site_model"] = self.site_model
        if self.fading is not None and "fading" not in settings:
            vars(changed)["fading_model"] = self.fading_model
        changed.__post_init__()
        return changed

    def settings(self) -> Record:
        """The settings as JSON values, without those that are unset."""
        values = {name: vars(self)[name] for name in SETTINGS}
        values["site"] = plugins.describe(self.site)
        if self.links is not None:
            values |= self.links.settings()
        if self.recording is not None:
            values["recording"] = str(self.recording)
        if self.fading is not None:
            values["fading"] = plugins.describe(self.fading)
        return {name: listed(value) for name, value in values.items() if value is not None}


SETTINGS = tuple(field.name for field in dataclasses.fields(Scenario))


def check_setting_names(settings: Settings, others: tuple[str, ...] = ()) -> None:
    for name in settings:
        if name not in SETTINGS + others:
            raise unknown("setting", name, SETTINGS + others)
