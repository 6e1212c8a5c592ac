"""Observations with a few numbers for each device, scaled for a neural network to take as they are.

Each part has one number for each device. In order: the estimated SNR Ŝ, summed over the APs, as
1.25·(ln(1 + Ŝ) − 4); its relative deviation k under the allowed ageing, as 2.5·(ln k + 2); with a
survival time, the run of misses over the run allowed, from −1 to 1; and with interferers, the
report I, as ln(1 + I) − 1.
"""

from dataclasses import replace

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats, Floats32, InputError
from icn_env.config import Scenario
from icn_env.core import Estimates, clock_of
from icn_env.numerics import clamp, kernel, log, log1p

_BOUND, _REPORT_EVERY = 10.0, 4
_SNR_CENTRE, _SNR_SCALE, _DEVIATION_CENTRE, _DEVIATION_SCALE = 4.0, 1.25, -2.0, 2.5


@kernel
def _describe(estimated: Floats, s: Floats, v: Floats, noise: Floats) -> Floats32:
    """(networks, 2, devices), with each SNR multiplied by `noise`. `s` and `v` are aged."""
    size, devices, aps = s.shape
    out = np.empty((size, 2, devices), np.float32)
    for row in range(size):
        for device in range(devices):
            signal = mean = variance = 0.0
            for ap in range(aps):
                known, error = s[row, device, ap], v[row, device, ap]
                signal, mean = signal + estimated[row, device, ap], mean + known + error
                variance += error * (2.0 * known + error)
            snr = (log1p(signal * noise[row, device]) - _SNR_CENTRE) * _SNR_SCALE
            deviation = 0.5 * log(variance + 1e-300) - log(mean + 1e-150) - _DEVIATION_CENTRE
            out[row, 0, device] = clamp(snr, -_BOUND, _BOUND)
            out[row, 1, device] = clamp(deviation * _DEVIATION_SCALE, -_BOUND, _BOUND)
    return out


class Devices:
    """Each device's estimated SNR and its uncertainty."""

    def __init__(self, scenario: Scenario) -> None:
        parts = 2 + bool(scenario.survival_cycles) + bool(scenario.interferers)
        self.space = spaces.Box(-_BOUND, _BOUND, (parts * scenario.devices,), np.float32)
        self._scenario = scenario

    def observe(self, estimates: Estimates) -> Floats32:
        scenario, aged = self._scenario, estimates.aged()
        links = estimates.estimated_snr, aged.estimated_snr, aged.error_power
        described = _describe(*links, self._noise(estimates))
        parts: list[np.ndarray] = [described.reshape(len(described), -1)]
        if allowed := scenario.survival_cycles:
            parts.append(2 * np.minimum(estimates.missed / allowed, 1) - 1)
        if scenario.interferers:
            parts.append(self._reports(estimates))
        return np.hstack(parts, dtype=np.float32) if parts[1:] else parts[0]

    def _noise(self, estimates: Estimates) -> Floats:
        """A factor on the SNRs, which the estimates have already divided by the report."""
        return np.ones_like(estimates.pilots)

    def _reports(self, estimates: Estimates) -> Floats:
        return np.minimum(np.log1p(estimates.interference) - 1, _BOUND)

    def unpack(self, observations: Floats32, like: Estimates) -> Estimates:
        """Estimates with each Ŝ spread evenly over the APs. All else is that of one network's
        `like`, so they hold the truth only where all links are equal and the pilots fixed."""
        size, scenario = len(observations), self._scenario
        parts = observations.astype(float).reshape(size, -1, scenario.devices)
        snrs = np.maximum(np.expm1(parts[:, 0] / _SNR_SCALE + _SNR_CENTRE), 1e-12)
        names = "error_power", "mean_snr", "pilots", "data_symbols", "missed", "interference"
        fields = {name: vars(like)[name].repeat(size, axis=0) for name in names}
        if allowed := scenario.survival_cycles:
            fields["missed"] = np.rint((parts[:, 2] + 1) * allowed / 2).astype(np.int64)
        spread = snrs[..., None].repeat(scenario.aps, axis=2) / scenario.aps
        return replace(like, estimated_snr=spread, **fields)


class Intermittent(Devices):
    """`Devices`, but the reports show only in the first cycle and in every fourth after it, and
    are 0 in between. The SNRs leave the interference out, so an agent must remember it."""

    def __init__(self, scenario: Scenario) -> None:
        if not scenario.interferers:
            raise InputError("the observation 'intermittent' needs interferers; use 'devices'")
        super().__init__(scenario)

    def _noise(self, estimates: Estimates) -> Floats:
        return 1 + estimates.interference

    def _reports(self, estimates: Estimates) -> Floats:
        return super()._reports(estimates) * (clock_of(estimates) % _REPORT_EVERY == 0)[:, None]
