"""A survey once it has been read."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from icn_env.base import Floats, Record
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
        return Survey(self.levels_db[:, aps], self.unit, self.devices, names)

    def settings(self) -> Record:
        """The scenario settings that give these links again, as JSON values."""
        if self.source:
            return {"links": self.source}
        rows = [[x if x > -np.inf else None for x in row] for row in self.levels_db.tolist()]
        unit = {"power": "dbm", "gain": "gain_db", "snr": "snr_db"}[self.unit.kind]
        choices = dict.fromkeys(("links_columns", "links_device_column", "links_ap_column"))
        return {"links": rows, "links_unit": unit, "links_no_link": [], **choices}

    def report(self, tx_power_dbm: float, noise_dbm: float) -> str:
        """What was read, in a sentence or three."""
        snr_db = self.snr_db(tx_power_dbm, noise_dbm)
        heard = np.isfinite(snr_db)
        text = (
            f"Read {self}: {len(self.devices)} devices, {len(self.aps)} APs ({_some(self.aps)}), "
            f"{self.unit.description}; SNR {snr_db[heard].min():.1f} to {snr_db.max():.1f} dB"
        )
        if self.columns:
            text += f"; columns {_some(self.columns)}"
        if self.left_out:
            text += f"; left out {_some(self.left_out)}"
        if self.readings > heard.sum():
            text += f". Averaged {self.readings} readings into {heard.sum()} links"
        if not heard.all():
            text += f". No link for {(~heard).sum()} of {heard.size} pairs"
        if unreached := [
            name for name, row in zip(self.devices, heard, strict=True) if not row.any()
        ]:
            text += f". No AP reaches {_some(tuple(unreached))}, so every cycle is an outage"
        return text + "."


def _some(names: tuple[str, ...]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
