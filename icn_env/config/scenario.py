"""One frozen, validated description of a network."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icn_env.base import (
    LIGHT_MPS,
    Floats,
    InputError,
    Record,
    Settings,
    flag,
    number,
    plugins,
    unknown,
    whole_number,
)
from icn_env.base.settings import SETTINGS, TABLE_SETTINGS, ScenarioSettings
from icn_env.config.conditions import Source, settled_conditions
from icn_env.config.hall import RICIAN_SETTINGS, settled_hall
from icn_env.config.mcs import mcs_efficiencies
from icn_env.config.own_channel import OWN_CHANNEL, OwnChannel, settled_own_channel
from icn_env.config.site_choice import SiteChoice
from icn_env.config.values import listed, payloads, shown, updated

USUAL_ALLOWANCE_DB = -20.0


@dataclass(frozen=True, kw_only=True)
class Scenario(SiteChoice, OwnChannel):
    """A network, by default the paper's. The manual's page on scenarios explains each setting.

    `aps` and `devices` follow from a survey, a recording, positions or payloads that imply them.

    >>> Scenario(aps=3, payload_bytes=200).data_symbols
    18500.0
    """

    def __post_init__(self) -> None:
        for name, (_, _, kind, within) in SETTINGS.items():
            value, usual = vars(self)[name], getattr(ScenarioSettings, name)
            if within and (value is not None or usual is not None):
                self._set(name, (whole_number if kind is int else number)(name, value, *within))
        self._set("short_packets", flag("short_packets", self.short_packets))
        self._set("payload_bytes", payloads(self.payload_bytes))
        self._set("survival_cycles", self.survival_cycles or None)  # zero is the paper's model
        self._set("overhead", self.overhead or None)
        vars(self).update(settled_own_channel(vars(self)))
        vars(self).update(settled_hall(vars(self)))
        self._settle_site()
        self._settle_counts()
        vars(self).update(settled_conditions(self))
        self._check_cycle()
        if check := self.site_traits.check:
            check(self)
        self._check_radio()
        self._check_own_channel()

    def _check_cycle(self) -> None:
        if self.data_symbols < 1:
            most = int((self.symbols - 1) // self.devices)
            raise InputError(
                f"devices={self.devices} with pilots={self.pilots} take "
                f"{self.devices * self.pilots} symbols, which fills the {self.symbols:.0f} of "
                f"cycle_ms={self.cycle_ms:g} at bandwidth_hz={self.bandwidth_hz:g}"
                + (f" and overhead={self.overhead:g}; use " if self.overhead else "; use ")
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
        if self.ageing_db is not None and self.top_speed_mps is not None and not self.is_smooth:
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

    @cached_property
    def cycle_symbols(self) -> float:
        """W·T, the symbols in a whole cycle."""
        return round(self.bandwidth_hz * self.cycle_ms / 1000, 6)

    @cached_property
    def symbols(self) -> float:
        """Those that the overhead leaves for pilots and data."""
        return round(self.cycle_symbols * (1 - (self.overhead or 0.0)), 6)

    @property
    def sources(self) -> tuple[Source, ...]:
        """The interferers, and then the blockages."""
        return (*(self.interferers or ()), *(self.blockages or ()))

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
        """Whether a share of the channel is new between the pilots and the data."""
        return self.ageing_db is not None or (bool(self.top_speed_mps) and not self.is_smooth)

    @property
    def assumed_ageing_db(self) -> float:
        """The ageing that the robust rules and actions allow for."""
        return USUAL_ALLOWANCE_DB if self.allowance_db is None else self.allowance_db

    @cached_property
    def allowance(self) -> float:
        """That ageing as a share of a link's power. It averages out over the link's branches."""
        return 10 ** (self.assumed_ageing_db / 10) / self.branches

    def aged(self, ageing_db: float | None) -> "Scenario":
        """A copy with this true ageing, or with none, in place of its own."""
        if self.is_smooth:
            return self.replace(ageing_db=ageing_db)
        delay_ms = self.delay_ms if self.brings_time else None
        return self.replace(ageing_db=ageing_db, top_speed_mps=None, delay_ms=delay_ms)

    def modelled(self) -> "Scenario":
        """A copy with the Rayleigh fading that the controller assumes, on the same site and with
        the same branches."""
        if self.recording is None and self.fading is None and self.rician_k_db is None:
            return self
        changes: Record = dict.fromkeys((*OWN_CHANNEL, *RICIAN_SETTINGS))
        if self.site == "recording":
            changes["site"] = self.site_model
        if self.brings_time:
            changes |= {"delay_ms": None, "top_speed_mps": None}
        return self.replace(**changes, subbands=self.subband_count, antennas=self.antenna_count)

    def idealised(self) -> "Scenario":
        """A copy with independent Rayleigh block fading and no channel ageing."""
        return self.modelled().replace(speed_mps=0).aged(None)

    def hashes(self) -> Record:
        """Of the measurements that it rests on, for results. A recording's only if there is one."""
        survey = {"survey_sha256": self.links and self.links.sha256}
        return survey | ({"recording_sha256": self.recording.sha256} if self.recording else {})

    @property
    def warnings(self) -> list[str]:
        """What a reader of results should know of its survey or its recording."""
        return [*(self.links.warnings if self.links else ()), *self.recording_warnings]

    @property
    def holds_objects(self) -> bool:
        """Whether a setting is or names a user's object, which could change without our knowing."""
        return not (plugins.is_built_in(self.site) and plugins.is_built_in(self.fading))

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

    def replace(self, **settings: object) -> "Scenario":
        """A copy with some settings changed."""
        check_setting_names(settings)
        changed = object.__new__(type(self))
        vars(changed).update(updated({name: vars(self)[name] for name in SETTINGS}, settings))
        # A worker may lack the file that holds the user's site or fading.
        same_site = not settings.keys() & {"site", "snr_db", "links", "recording_gains"}
        if same_site and self.site != "recording":
            vars(changed)["site_model"] = self.site_model
        if self.has_users_fading and "fading" not in settings:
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
        for name in TABLE_SETTINGS:
            values[name] = values[name] and [each.settings() for each in values[name]]
        if self.fading is not None:
            values["fading"] = plugins.describe(self.fading)
        return {name: listed(value) for name, value in values.items() if value is not None}


def check_setting_names(settings: Settings, others: tuple[str, ...] = ()) -> None:
    for name in settings:
        if name not in (*SETTINGS, *others):
            raise unknown("setting", name, (*SETTINGS, *others))
