"""A survey once it has been read."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from icn_env.base import MOST_APS, Floats, Record, some_of, whole_number
from icn_env.base.settings import SURVEY_OPTIONS
from icn_env.survey.units import Unit


@dataclass(frozen=True, repr=False)
class Survey:
    """Two surveys are equal if their links are."""

    levels_db: Floats = field(compare=False)
    """Received dBm, path gain or SNR, by `unit.kind`; −inf for no link. (devices, APs)"""
    unit: Unit = field(compare=False)
    devices: tuple[str, ...] = field(compare=False)
    aps: tuple[str, ...] = field(compare=False)
    source: str | None = field(default=None, compare=False)
    columns: tuple[str, ...] = field(default=(), compare=False)
    left_out: dict[str, str] = field(default_factory=dict, compare=False)
    """Why each other column is not used, by name."""
    readings: int = field(default=0, compare=False)
    device_xy_m: Floats | None = field(default=None, compare=False)
    """NaN for a device whose position is missing."""
    named_by: tuple[str, ...] = field(default=("", ""), compare=False)
    """The columns that name devices, and those that name APs."""
    odd_name: str | None = field(default=None, compare=False)
    """One that may be garbled, since the file is not UTF-8."""
    band_hz: float | None = field(default=None, compare=False)
    """For RSRP, the band that `levels_db` now stand for."""
    origin: object = field(default=None, compare=False)
    """The file or the array that it was read from."""
    options: Record = field(default_factory=dict, compare=False)
    """Those that it was read with."""
    sha256: str = field(init=False)

    def __post_init__(self) -> None:
        self.levels_db.flags.writeable = False
        content = repr((self.unit.kind, self.levels_db.shape)).encode()
        content += (self.levels_db.round(9) + 0.0).astype("<f8").tobytes()
        object.__setattr__(self, "sha256", hashlib.sha256(content).hexdigest())

    def __repr__(self) -> str:
        return self.source or f"<{len(self.devices)} × {len(self.aps)} array>"

    def snr_db(self, tx_power_dbm: float, noise_dbm: float) -> Floats:
        offsets = {"power": -noise_dbm, "gain": tx_power_dbm - noise_dbm, "snr": 0.0}
        return self.levels_db + offsets[self.unit.kind]

    def only(self, aps: list[int]) -> "Survey":
        """The survey with some of its APs."""
        names = tuple(self.aps[index] for index in aps)
        return Survey(self.levels_db[:, aps], self.unit, self.devices, names, options=self.options)

    def strongest(self, count: int | None) -> "Survey":
        """The APs with the highest mean level in dB, taking no link for the weakest level."""
        heard = np.isfinite(self.levels_db)
        if count is not None:
            count = whole_number("links_strongest_aps", count, 1, MOST_APS)
        if count is None or count >= len(self.aps) or not heard.any():
            return self
        means = np.where(heard, self.levels_db, self.levels_db[heard].min() - 1).mean(axis=0)
        kept = np.sort(np.argsort(-means, kind="stable")[:count])
        aps, others = tuple(self.aps[x] for x in kept), f"{len(self.aps) - count} APs"
        why = self.left_out | {others: f"not among the {count} strongest"}
        return replace(self, levels_db=self.levels_db[:, kept], aps=aps, readings=0, left_out=why)

    def over_band(self, bandwidth_hz: float) -> "Survey":
        """RSRP as the power of a whole band. Other surveys stay as they are."""
        if self.band_hz in (None, bandwidth_hz):
            return self
        gain_db = 10 * math.log10(bandwidth_hz / cast(float, self.band_hz))
        return replace(self, levels_db=self.levels_db + gain_db, band_hz=bandwidth_hz)

    @property
    def warnings(self) -> tuple[str, ...]:
        lost = [self.devices[x] for x in np.flatnonzero(np.isneginf(self.levels_db).all(axis=1))]
        found = [f"No AP reaches {some_of(lost)}, so every cycle is an outage"] * bool(lost)
        advice = f"If names such as {self.odd_name!r} look wrong, set links_encoding"
        return (*found, advice) if self.odd_name else tuple(found)

    def settings(self) -> Record:
        """The scenario settings that give these links again, as JSON values."""
        if self.source:
            return {"links": self.source}
        rows = [[x if x > -np.inf else None for x in row] for row in self.levels_db.tolist()]
        unit = {"power": "dbm", "gain": "gain_db", "snr": "snr_db"}[self.unit.kind]
        own = {"links": rows, "links_unit": unit, "links_no_link": []}
        return dict.fromkeys(SURVEY_OPTIONS) | own
