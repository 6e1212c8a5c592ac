"""Each device's features. They do not depend on the number of devices or APs.

Saved policies were trained on exactly these, so a change here needs a new policy format version.
"""

import math

import numpy as np

from icn_agents.inference.interference_inputs import (
    INTERFERENCE_FEATURES,
    write_interference_features,
)
from icn_agents.inference.motion_inputs import MOTION_FEATURES, write_motion_features
from icn_env import Estimates
from icn_env.base import Floats, Floats32, Ints
from icn_env.numerics import LN2, exp, kernel, kernel_in_place, log, log1p

# The first SLOW features depend on the layout alone.
SLOW, FEATURES = 4, 13
WEAKNESS, SLOW_SHARE, LOG_SHARE, LOG_LOAD, LOG_EFFICIENCY = 1, 2, 4, 5, 6
UNIT = 9
URGENT, URGENCY_FEATURES = 13, 6  # the action `priority` has these after the others
_EXTRA_FEATURES = {
    "priority": URGENCY_FEATURES,
    "adaptive": MOTION_FEATURES,
    "interference": MOTION_FEATURES + INTERFERENCE_FEATURES,
}
_ALLOWING = ("robust", "priority", "airtime")
_LEAST_SNR, _LARGEST = math.exp(-18), 20.0


@kernel_in_place
def _sum_links(s: Floats, v: Floats, mean_snr: Floats, allowance: float, sums: Floats) -> None:
    """For each device: Σs, Σv and Σρ, then the mean and variance of its SNR after ageing."""
    for device in range(len(s)):
        estimate = error = total = mean = variance = 0.0
        for ap in range(s.shape[1]):
            signal, usual = max(s[device, ap], _LEAST_SNR), max(mean_snr[device, ap], _LEAST_SNR)
            noise = max(v[device, ap], _LEAST_SNR)
            estimate, error, total = estimate + signal, error + noise, total + usual
            signal, noise = (1.0 - allowance) * signal, noise + allowance * (usual - noise)
            mean, variance = mean + signal + noise, variance + noise * (2.0 * signal + noise)
        sums[0, device], sums[1, device], sums[2, device] = estimate, error, total
        sums[3, device], sums[4, device] = mean, variance


@kernel_in_place
def _describe(sums: Floats, pilots: Floats, shares: Floats, phase: float, out: Floats) -> None:
    """`out` is (FEATURES, devices). Its rows first hold what they will be the logarithm of."""
    estimate, error, total, mean, variance = sums[0], sums[1], sums[2], sums[3], sums[4]
    devices = len(pilots)
    for d in range(devices):
        out[WEAKNESS, d] = 1.0 / math.sqrt(total[d])
    for d in range(devices):
        out[SLOW_SHARE, d] = shares[d] * LN2 / log1p(total[d])
    for d in range(devices):
        out[LOG_EFFICIENCY, d] = log1p(estimate[d]) * (1 / LN2)
    for d in range(devices):
        out[11, d] = log1p(mean[d])
    weakness = slow_load = load = mean_load = growth = 0.0
    for d in range(devices):
        nats, unit = out[11, d], math.sqrt(variance[d]) / mean[d]
        time, mean_time = (
            shares[d] / (out[LOG_EFFICIENCY, d] * phase),
            shares[d] * LN2 / (nats * phase),
        )
        weakness, slow_load = weakness + out[WEAKNESS, d], slow_load + out[SLOW_SHARE, d]
        load, mean_load = load + time, mean_load + mean_time
        growth += mean_time * unit * mean[d] / ((1.0 + mean[d]) * nats)
        out[LOG_SHARE, d], out[9, d], out[10, d] = time, unit, 3.0 * min(unit, 1.0)
    margin = (1.0 - mean_load) / growth  # about what every device could have, in units k

    _logs(total, 1.0, 6.0, 3.0, out[0])
    _logs(out[WEAKNESS], devices / weakness, 0.0, 1.0, out[WEAKNESS])
    _logs(out[SLOW_SHARE], devices / slow_load, 0.0, 1.0, out[SLOW_SHARE])
    _logs(out[LOG_SHARE], devices / load, 0.0, 1.0, out[LOG_SHARE])
    _logs(out[LOG_EFFICIENCY], 1.0, 0.0, 1.0, out[LOG_EFFICIENCY])
    _logs(mean, 1.0, 4.0, 3.0, out[7])
    _logs(error, 1.0, -2.5, 2.0, out[8])
    _logs(out[9], 1.0, -3.0, 1.5, out[9])
    for d in range(devices):
        out[12, d] = (log1p(pilots[d]) - 3.0) / 2.0
    out[3], out[LOG_LOAD], out[11] = log(slow_load) + 1.0, log(load), math.asinh(margin / 2) - 2.0


@kernel_in_place
def _logs(values: Floats, factor: float, centre: float, spread: float, out: Floats) -> None:
    for index in range(len(out)):
        out[index] = (log(values[index] * factor) - centre) * (1.0 / spread)


@kernel
def _features(
    s: Floats,
    v: Floats,
    mean_snr: Floats,
    pilots: Floats,
    shares: Floats,
    symbols: float,
    allowance: float,
    count: int,
) -> Floats32:
    size, devices = pilots.shape
    out = np.empty((size, devices, count), np.float32)
    sums, columns = np.empty((5, devices)), np.empty((FEATURES, devices))
    for row in range(size):
        _sum_links(s[row], v[row], mean_snr[row], allowance, sums)
        _describe(sums, pilots[row], shares, max(1.0 - pilots[row].sum() / symbols, 1e-6), columns)
        for device in range(devices):
            for index in range(FEATURES):
                out[row, device, index] = min(max(columns[index, device], -_LARGEST), _LARGEST)
    return out


@kernel_in_place
def _add_urgency(missed: Ints, survival: int, out: Floats32) -> None:
    """Whether a device is urgent; if so its airtime; its run so far; the urgent devices' load;
    and for an urgent device how far that load crowds the phase, alone and times its airtime."""
    for row in range(len(out)):
        features, load = out[row], 0.0
        for device in range(len(features)):
            own, urgent = features[device], missed[row, device] >= survival
            own[URGENT], own[URGENT + 1] = urgent, urgent * own[LOG_SHARE] * 2
            own[URGENT + 2] = min(missed[row, device] / max(survival, 1), 2.0)
            load += urgent * exp(own[LOG_SHARE] + own[LOG_LOAD])
        features[:, URGENT + 3] = min(3.0 * load / len(features) - 1.0, 5.0)
        crowding = min(max(30.0 * (load / len(features) - 0.95), 0.0), 3.0)
        for device in range(len(features)):
            own = features[device]
            own[URGENT + 4], own[URGENT + 5] = (
                crowding * own[URGENT],
                crowding * own[URGENT + 1] / 4,
            )


def device_features(estimates: Estimates, head: str) -> Floats32:
    """(networks, devices, features), for the shared network with this head."""
    scenario = estimates.scenario
    allowance = scenario.allowance if head in _ALLOWING else 0.0
    remembers = head in ("adaptive", "interference")
    seen = estimates.forecast() if remembers else estimates
    s, v = seen.estimated_snr, seen.error_power
    features = _features(
        s, v, estimates.mean_snr, estimates.pilots,
        scenario.payload_bits / scenario.symbols, scenario.symbols, allowance,
        FEATURES + _EXTRA_FEATURES.get(head, 0),
    )  # fmt: skip
    if head == "priority":
        _add_urgency(estimates.missed, scenario.allowed_misses, features)
    elif remembers and estimates.outlook:
        write_motion_features(estimates.estimated_snr, s, v, estimates.outlook, FEATURES, features)
    if head == "interference":
        write_interference_features(estimates, features[..., -INTERFERENCE_FEATURES:])
    return features
