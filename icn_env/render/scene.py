"""What a frame shows, whatever its medium."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from icn_env.base import Flags, Floats, Ints
from icn_env.channel import channel_traits
from icn_env.config import Scenario

HISTORY, DECADES = 50, 12


@dataclass
class Scene:
    scenario: Scenario
    device_xy_m: Floats | None
    ap_xy_m: Floats | None
    pilots: Floats
    airtimes: Floats
    """Symbols, (devices,)"""
    device_risk: Floats
    failed: Flags
    risks: deque[float]
    overflow: bool = False
    cycle: int = 0
    missed: Ints | None = None
    """Each device's run of misses after this cycle, if there is a survival time."""
    hit: Flags | None = None
    """The devices whose interference is above their noise, if there are interferers."""
    blocked: Flags | None = None
    """(devices, APs), if there are blockages."""

    @property
    def has_risk(self) -> bool:
        return channel_traits(self.scenario).has_risk

    @property
    def overhead(self) -> float:
        """In symbols."""
        return self.scenario.cycle_symbols - self.scenario.symbols

    @property
    def skipped(self) -> Flags:
        return (self.airtimes == 0) & bool(self.cycle)

    @property
    def urgent(self) -> Flags:
        """Those who must not miss the next cycle, because they missed this one."""
        if self.missed is None:
            return np.zeros(self.scenario.devices, bool)
        return self.missed >= self.scenario.allowed_misses

    @property
    def alarm(self) -> bool:
        if self.missed is None:
            return self.overflow or bool(self.failed.any() or self.skipped.any())
        return bool((self.missed > self.scenario.allowed_misses).any())

    @property
    def status(self) -> str:
        if not self.cycle:
            return "ready"
        is_cut = channel_traits(self.scenario).ages or self.scenario.subband_count > 1
        least = 1e-20 if is_cut else 1e-99
        happened = {
            "time overflow": self.overflow,
            "transmission error": self.failed.any(),
            f"{self.skipped.sum()} skipped": self.skipped.any(),
            "a machine stopped": self.missed is not None and self.alarm,
        }
        problems = [text for text, did in happened.items() if did]
        risk = f"{self.risks[-1]:.1e}" if self.risks[-1] > least else f"< {least:g}"
        events = (" and " if len(problems) < 3 else ", ").join(problems) or "all delivered"
        if not self.has_risk:
            return f"cycle {self.cycle}   {events}"
        return f"cycle {self.cycle}   risk {risk}   {events}"

    @property
    def caption(self) -> str:
        if self.device_xy_m is None:
            return "Devices in order (the site has no coordinates)"
        if np.isnan(self.device_xy_m).any():
            return "Floor (devices without a position stand below)"
        return "Floor" if self.ap_xy_m is not None else "Floor (AP positions unknown)"

    def places(self) -> tuple[Floats, Floats]:
        """Devices and APs in the unit square, to scale. Those without coordinates stand in rows."""
        devices, aps = self.device_xy_m, self.ap_xy_m
        if devices is None:
            side = math.ceil(math.sqrt(self.scenario.devices))
            rows, columns = np.divmod(np.arange(self.scenario.devices), side)
            devices, aps = np.column_stack([columns, -rows]).astype(float), None
        if (unplaced := np.isnan(devices.sum(axis=1))).any():
            devices = np.where(unplaced[:, None], _row_below(devices[~unplaced], unplaced), devices)
        points = devices if aps is None else np.vstack([devices, aps])
        low, high = points.min(axis=0), points.max(axis=0)
        points = (points - (low + high) / 2) / max((high - low).max(), 1e-9) + 0.5
        if aps is not None:
            return points[: len(devices)], points[len(devices) :]
        spread = (np.arange(self.scenario.aps) + 0.5) / self.scenario.aps
        return points * 0.88 + [0.06, 0], np.column_stack([spread, np.ones_like(spread)])


def _row_below(points: Floats, chosen: Flags) -> Floats:
    """Places in a row under some points, which hold for the chosen devices."""
    low, size = points.min(axis=0), max(np.ptp(points, axis=0).max(), 1.0)
    along = (chosen.cumsum() - 0.5) / chosen.sum()
    return low + size * np.column_stack([along, np.full(len(chosen), -0.15)])


def severity(risks: ArrayLike) -> Floats:
    """0 for a risk of 1e-12 or less, up to 1 for certain failure."""
    return 1 + np.log10(np.clip(risks, 10.0**-DECADES, 1)) / DECADES
