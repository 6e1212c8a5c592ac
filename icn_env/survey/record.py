"""A survey once it has been read."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from icn_env.base import MOST_APS, SURVEY_OPTIONS, Floats, Record, whole_number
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
    left_out: tuple[str, ...] = field(default=(), compare=False)
    readings: int = field(default=0, compare=False)
    device_xy_m: Floats | None = field(default=None, compare=False)
    """NaN for a device whose position is missing."""
    reasons: tuple[str, ...] = field(default=(), compare=False)
    """Why each of `left_out` was."""
    doubts: tuple[str, ...] = field(default=(), compare=False)
    named_by: tuple[str, ...] = field(default=("", ""), compare=False)
    """The columns that name devices, and those that name APs."""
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
        return replace(
            self, levels_db=self.levels_db[:, kept], aps=tuple(self.aps[index] for index in kept),
            readings=0, left_out=(*self.left_out, f"{len(self.aps) - count} APs"),
            reasons=(*self.reasons, f"not among the {count} strongest"),
        )  # fmt: skip

    def over_band(self, bandwidth_hz: float) -> "Survey":
        """RSRP as the power of a whole band. Other surveys stay as they are."""
        if self.band_hz in (None, bandwidth_hz):
            return self
        gain_db = 10 * math.log10(bandwidth_hz / cast(float, self.band_hz))
        return replace(self, levels_db=self.levels_db + gain_db, band_hz=bandwidth_hz)

    @property
    def warnings(self) -> tuple[str, ...]:
        heard = np.isfinite(self.levels_db).any(axis=1)
        unreached = tuple(self.devices[index] for index in np.flatnonzero(~heard))
        lost = f"No AP reaches {_some(unreached)}, so every cycle is an outage"
        return (*self.doubts, lost) if unreached else self.doubts

    def settings(self) -> Record:
        """The scenario settings that give these links again, as JSON values."""
        if self.source:
            return {"links": self.source}
        rows = [[x if x > -np.inf else None for x in row] for row in self.levels_db.tolist()]
        unit = {"power": "dbm", "gain": "gain_db", "snr": "snr_db"}[self.unit.kind]
        own = {"links": rows, "links_unit": unit, "links_no_link": []}
        return dict.fromkeys(SURVEY_OPTIONS) | own

    def roles(self) -> str:
        """How each column was taken, as a small table that also reads as one line."""
        devices, aps = self.named_by
        rows = {"devices": devices or "(no column)", "APs": aps or "(each level column)"}
        rows |= {"levels": _some(self.columns), "left out": _some(self.left_out)}
        return ";\n".join(f"  {role + ':':<10}{names}" for role, names in rows.items() if names)

    def report(self, tx_power_dbm: float, noise_dbm: float) -> str:
        """What was read, in a sentence or three."""
        snr_db = self.snr_db(tx_power_dbm, noise_dbm)
        heard = np.isfinite(snr_db)
        text = (
            f"Read {self}: {len(self.devices)} devices, {len(self.aps)} APs ({_some(self.aps)}), "
            f"{self.unit.description}; SNR {snr_db[heard].min():.1f} to {snr_db.max():.1f} dB"
        )
        for kind, names in (("columns", self.columns), ("left out", self.left_out)):
            text += f"; {kind} {_some(names)}" if names else ""
        if self.readings > heard.sum():
            text += f". Averaged {self.readings} readings into {heard.sum()} links"
        if not heard.all():
            text += f". No link for {(~heard).sum()} of {heard.size} pairs"
        return ". ".join([text, *(each[0].upper() + each[1:] for each in self.warnings)]) + "."


def _some(names: tuple[str, ...]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
