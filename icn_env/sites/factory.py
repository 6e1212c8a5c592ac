"""The five indoor-factory halls of 3GPP TR 38.901."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from icn_env.base import Flags, Floats, InputError
from icn_env.numerics import Streams
from icn_env.sites.layout import Layout, check_positions, mirrored, place
from icn_env.sites.settings import Points, SiteSettings

_DEVICE_HEIGHT_M, _NEAREST_M, _FARTHEST_M = 1.5, 1.0, 600.0


class _Loss(NamedTuple):
    intercept_db: float
    per_distance_decade_db: float
    per_frequency_decade_db: float
    shadowing_db: float

    def mean_db(self, log_distance: Floats, carrier_hz: float) -> Floats:
        fixed = self.intercept_db + self.per_frequency_decade_db * math.log10(carrier_hz / 1e9)
        return fixed + self.per_distance_decade_db * log_distance


class _Clutter(NamedTuple):
    density: float
    size_m: float
    height_m: float
    low_losses: tuple[_Loss, ...]
    """Of an NLOS link with both ends below the clutter. It has the largest of these losses, and
    the shadowing of the first."""


_CLEAR = _Loss(31.84, 21.5, 19.0, 4.3)
_SL, _DL = _Loss(33.0, 25.5, 20.0, 5.7), _Loss(18.6, 35.7, 20.0, 7.2)
_SH, _DH = _Loss(32.4, 23.0, 20.0, 5.9), _Loss(33.63, 21.9, 20.0, 4.0)
_SPARSE, _DENSE = _Clutter(0.2, 10.0, 2.0, (_SL,)), _Clutter(0.6, 2.0, 6.0, (_DL, _SL))


@dataclass(frozen=True)
class Hall:
    size_m: tuple[float, float]
    ap_height_m: float
    clutter: _Clutter
    high_losses: tuple[_Loss, ...] = ()
    """Of an NLOS link with one end above the clutter; none if those always have line of sight."""
    usual_aps, independent_devices = 18, True

    def check(self, scenario: SiteSettings) -> None:
        if not 0.5e9 <= scenario.carrier_hz <= 100e9:
            raise InputError(
                f"carrier_hz={scenario.carrier_hz:g} is outside the 0.5e9 to 100e9 that the 3GPP "
                "halls cover; give one in that range, or use site 'floor'"
            )
        size_m = scenario.floor_m or self.size_m
        check_positions(scenario, size_m)
        if scenario.ap_positions_m and scenario.device_positions_m:
            size_m = np.ptp(scenario.ap_positions_m + scenario.device_positions_m, axis=0)
        if math.hypot(*size_m) > _FARTHEST_M:
            raise InputError(
                f"a hall of {size_m[0]:g} × {size_m[1]:g} m has links beyond the 600 m that the "
                "3GPP model covers; give a smaller floor_m or closer positions"
            )

    def size_and_aps(self, scenario: SiteSettings) -> tuple[tuple[float, float], Points | None]:
        size_m = scenario.floor_m or self.size_m
        return size_m, scenario.ap_positions_m or tuple(_grid(scenario.aps, size_m))

    def links(
        self, scenario: SiteSettings, devices: Floats, aps: Floats, random: Streams
    ) -> tuple[Floats, Flags | None]:
        return self._snr(scenario, devices, aps, self.ap_height_m, random)

    def draw(self, scenario: SiteSettings, random: Streams) -> Layout:
        size_m, points = self.size_and_aps(scenario)
        devices = place(scenario.device_positions_m, scenario.devices, size_m, random)
        aps = np.array(points)
        mean_snr, line_of_sight = self.links(scenario, devices, aps[None], random)
        return Layout(mean_snr, devices, aps, line_of_sight)

    def relay_snr(self, scenario: SiteSettings, layout: Layout, random: Streams) -> Floats:
        devices = layout.device_xy_m
        assert devices is not None
        return mirrored(self._snr(scenario, devices, devices, _DEVICE_HEIGHT_M, random)[0])

    def _snr(
        self,
        scenario: SiteSettings,
        devices: Floats,
        senders: Floats,
        height_m: float,
        random: Streams,
    ) -> tuple[Floats, Flags | None]:
        """The mean SNRs, and which links have line of sight, unless all do."""
        squared = sum((devices[:, :, None, i] - senders[:, None, :, i]) ** 2 for i in range(2))
        assert isinstance(squared, np.ndarray)
        rise_m = height_m - _DEVICE_HEIGHT_M
        log_distance = 0.5 * np.log10(np.maximum(squared + rise_m**2, _NEAREST_M**2))
        chance, shadowing = random.uniform(*squared.shape[1:]), random.normal(*squared.shape[1:])

        clear_db = _CLEAR.mean_db(log_distance, scenario.carrier_hz)
        loss_db, clear = clear_db + _CLEAR.shadowing_db * shadowing, None
        if nlos := self.high_losses if rise_m > 0 else self.clutter.low_losses:
            reach_m = -self.clutter.size_m / math.log(1 - self.clutter.density)
            if rise_m > 0:
                reach_m *= rise_m / (self.clutter.height_m - _DEVICE_HEIGHT_M)
            nlos_db = clear_db
            for loss in nlos:
                nlos_db = np.maximum(nlos_db, loss.mean_db(log_distance, scenario.carrier_hz))
            nlos_db = nlos_db + nlos[0].shadowing_db * shadowing
            clear = chance < np.exp(-np.sqrt(squared) / reach_m)
            loss_db = np.where(clear, loss_db, nlos_db)
        snr_db = scenario.tx_power_dbm - scenario.noise_dbm - loss_db
        return np.exp(snr_db * (math.log(10) / 10)), clear


def _grid(aps: int, size_m: tuple[float, float]) -> list[tuple[float, float]]:
    """Centres of the grid of `aps` equal cells that are closest to squares."""
    length, width = size_m
    columns = min(
        (count for count in range(aps, 0, -1) if aps % count == 0),
        key=lambda count: round(abs(math.log(length / width * aps / count**2)), 9),
    )
    rows = aps // columns
    return [
        ((column + 0.5) * length / columns, (row + 0.5) * width / rows)
        for row in range(rows)
        for column in range(columns)
    ]


HALLS = {
    "inf-sl": Hall((120.0, 60.0), 1.5, _SPARSE),
    "inf-dl": Hall((300.0, 150.0), 1.5, _DENSE),
    "inf-sh": Hall((300.0, 150.0), 8.0, _SPARSE, (_SH,)),
    "inf-dh": Hall((120.0, 60.0), 8.0, _DENSE, (_DH,)),
    "inf-hh": Hall((300.0, 150.0), 8.0, _SPARSE),
}
