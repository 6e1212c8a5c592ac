"""The units that a survey may be in, and how a header names them."""

import functools
import re
from dataclasses import dataclass

import numpy as np

from icn_env.base import Floats, unknown


@dataclass(frozen=True)
class Unit:
    name: str
    kind: str
    """`power`, `gain` or `snr`"""
    description: str
    sign: float = 1.0
    offset_db: float = 0.0
    linear: bool = False

    def to_db(self, values: Floats) -> Floats:
        if not self.linear:
            return self.sign * values + self.offset_db
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(values) + self.offset_db

    @property
    def plausible_db(self) -> tuple[float, float]:
        return {"power": (-170.0, 15.0), "gain": (-220.0, -10.0), "snr": (-70.0, 125.0)}[self.kind]


UNITS = {
    unit.name: unit
    for unit in (
        Unit("dbm", "power", "received power in dBm"),
        Unit("minus_dbm", "power", "received power in dBm, without its minus sign", sign=-1),
        Unit("dbw", "power", "received power in dBW", offset_db=30),
        Unit("mw", "power", "received power in mW", linear=True),
        Unit("w", "power", "received power in W", offset_db=30, linear=True),
        Unit("rsrp", "power", "RSRP, received power in dBm per subcarrier"),
        Unit("loss_db", "gain", "path loss in dB", sign=-1),
        Unit("gain_db", "gain", "path gain in dB"),
        Unit("snr_db", "snr", "SNR in dB"),
        Unit("snr_linear", "snr", "linear SNR", linear=True),
    )
}
POWER_WORDS = {"rsrp", "rss", "rssi", "power", "pwr", "prx", "signal", "level", "strength"}
LOSS_WORDS = {"loss", "pathloss", "pl", "attenuation"}
UNIT_WORDS = {"db", "dbm", "dbw", "mw", "w", "watt", "watts", "lin", "linear"}
UNIT_WORDS |= {"snr", "gain", "pathgain"}


@functools.lru_cache(maxsize=2**16)
def words(header: str) -> list[str]:
    """
    >>> words("AP1 rxPower(dBm)")
    ['ap', '1', 'rx', 'power', 'dbm']
    """
    text = re.sub(r"(?i:db[mw]?)(?![a-z])|mW\b", lambda match: f" {match[0].lower()} ", header)
    text = re.sub(r"(?i)(anchor|gateway|beacon|tag)(id|name|number)\b", r"\1 \2", text)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def unit_in(header: str) -> Unit | None:
    """The unit that a header states. A bare dB states none: it could be a loss or an SNR."""
    found = set(words(header))
    linear = bool(found & {"lin", "linear"})
    if "rsrp" in found:
        return UNITS["rsrp"]
    if "snr" in found:
        return UNITS["snr_linear" if linear else "snr_db"]
    if linear:
        return None
    if found & LOSS_WORDS and not found & {"packet", "frame", "rate", "cable"}:
        return UNITS["loss_db"]
    if "pathgain" in found or ("gain" in found and found & {"path", "channel", "link", "db"}):
        return UNITS["gain_db"]
    for name in ("dbm", "dbw", "mw"):
        if name in found:
            return UNITS[name]
    if found & POWER_WORDS and found & {"w", "watt", "watts"}:
        return UNITS["w"]
    return UNITS["dbm"] if found & {"rss", "rssi"} else None


def unit_named(name: object) -> Unit:
    text = str(name).strip()
    unit = UNITS.get(text.lower().replace("-", "_")) or unit_in(text)
    if unit is None:
        raise unknown("links_unit", name, UNITS)
    return unit
