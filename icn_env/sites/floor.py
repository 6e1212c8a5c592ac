"""The paper's floor: uniform positions, two path-loss exponents and random line of sight."""

import math

import numpy as np

from icn_env.base import LIGHT_MPS, Flags, Floats
from icn_env.numerics import Streams, exp, flat, kernel, log
from icn_env.sites.layout import Layout, check_positions, mirrored, place
from icn_env.sites.settings import Points, SiteSettings

_SIZE_M = (100.0, 100.0)
_CLEAR_EXPONENT, _NLOS_EXPONENT = 3.26, 3.93
_FAR_CLEAR_PROBABILITY, _CUTOFF_M = 0.25, 15.0
_LOG_GAIN_AT_TEN_WAVELENGTHS = -2 * math.log(40 * math.pi)


@kernel
def _snr(
    receivers: Floats, senders: Floats, chance: Floats, near_m: float, budget: float
) -> tuple[Floats, Flags]:
    """The mean SNRs, and which links have line of sight."""
    out, line_of_sight = np.empty_like(chance), np.empty(chance.shape, np.bool_)
    for row in range(len(out)):
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                dx = receivers[row, i, 0] - senders[row, j, 0]
                dy = receivers[row, i, 1] - senders[row, j, 1]
                out[row, i, j] = dx * dx + dy * dy
    links, chances, in_sight = flat(out), flat(chance), flat(line_of_sight)
    for link in range(len(links)):
        distance = math.sqrt(links[link])
        nearness = max(1.0 - distance * (1 / _CUTOFF_M), 0.0)
        clear = chances[link] < _FAR_CLEAR_PROBABILITY + (1 - _FAR_CLEAR_PROBABILITY) * nearness**2
        in_sight[link] = clear
        exponent = 2.0 if distance < near_m else _CLEAR_EXPONENT if clear else _NLOS_EXPONENT
        log_gain = _LOG_GAIN_AT_TEN_WAVELENGTHS - exponent * log(distance * (1 / near_m) + 1e-30)
        links[link] = min(log_gain, 0.0)
    for link in range(len(links)):
        links[link] = budget * exp(links[link])
    return out, line_of_sight


def _links(
    scenario: SiteSettings, receivers: Floats, senders: Floats, random: Streams
) -> tuple[Floats, Flags]:
    chance = random.uniform(receivers.shape[1], senders.shape[1])
    budget = 10 ** ((scenario.tx_power_dbm - scenario.noise_dbm) / 10)
    return _snr(receivers, senders, chance, 10 * LIGHT_MPS / scenario.carrier_hz, budget)


class Floor:
    independent_devices = True

    def check(self, scenario: SiteSettings) -> None:
        check_positions(scenario, scenario.floor_m or _SIZE_M)

    def size_and_aps(self, scenario: SiteSettings) -> tuple[tuple[float, float], Points | None]:
        """The floor's size, and where the APs stand, unless that is random."""
        return scenario.floor_m or _SIZE_M, scenario.ap_positions_m

    def links(
        self, scenario: SiteSettings, devices: Floats, aps: Floats, random: Streams
    ) -> tuple[Floats, Flags | None]:
        return _links(scenario, devices, aps, random)

    def draw(self, scenario: SiteSettings, random: Streams) -> Layout:
        size_m = scenario.floor_m or _SIZE_M
        devices = place(scenario.device_positions_m, scenario.devices, size_m, random)
        aps = place(scenario.ap_positions_m, scenario.aps, size_m, random)
        mean_snr, line_of_sight = _links(scenario, devices, aps, random)
        return Layout(mean_snr, devices, aps, line_of_sight)

    def relay_snr(self, scenario: SiteSettings, layout: Layout, random: Streams) -> Floats:
        assert layout.device_xy_m is not None
        return mirrored(_links(scenario, layout.device_xy_m, layout.device_xy_m, random)[0])
