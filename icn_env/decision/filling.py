"""Ways to turn estimates into rates, shared by the action modes and the analytic rules.

`table` is always a sorted array of the allowed rates, and is empty if any rate is allowed.
"""

import math

import numpy as np

from icn_env.base import Flags, Floats
from icn_env.decision.tables import WORK_ROWS, airtime, fill_from_table, write_entries
from icn_env.delivery import LEAST_RATE, OVERFLOW_TOLERANCE
from icn_env.numerics import (
    LN2,
    clamp,
    exp,
    expm1,
    flat,
    kernel,
    kernel_in_place,
    kernel_inline,
    log,
    log1p,
    sum_of,
    write_moments,
    write_totals,
)

_TABLE_TOLERANCE = 1 + 1e-9
_SMALL_SHIFT = 2e-3  # its fourth power over 24 is below 1e-12


@kernel_inline
def efficiency(snr: float) -> float:
    return clamp(log1p(snr) * (1 / LN2), LEAST_RATE, math.inf)


@kernel_in_place
def write_efficiencies(s: Floats, out: Floats) -> None:
    """log2(1 + Ŝ) of each device, on one axis."""
    write_totals(s, out)
    for device in range(len(out)):
        out[device] = efficiency(out[device])


@kernel
def efficiencies(s: Floats) -> Floats:
    """log2(1 + Ŝ), of shape (networks, devices)."""
    out = np.empty(s.shape[:2])
    write_efficiencies(s, flat(out))
    return out


@kernel
def fill_by_scaling(rates: Floats, bits: Floats, symbols: Floats, table: Floats) -> Floats:
    """Each network's rates times the smallest common factor with which they fit."""
    out, work = np.empty_like(rates), np.empty((WORK_ROWS, len(bits)))
    ones, thresholds = np.ones(len(bits)), np.log(table)
    for row in range(len(rates)):
        if len(table):
            offsets = np.log(rates[row])
            fill_from_table(offsets, ones, thresholds, table, bits, symbols[row], work, out[row])
        else:
            factor = airtime(rates[row], bits) / symbols[row]
            for device in range(len(bits)):
                out[row, device] = rates[row, device] * factor
    return out


@kernel
def round_to_table(
    rates: Floats, served: Flags, all_bits: Floats, symbols: Floats, table: Floats
) -> Floats:
    """Round rates down. Where only that overflows the phase, scale them up until they fit."""
    out, bits = np.empty_like(rates), np.empty_like(all_bits)
    entries = np.empty(len(bits), np.int64)
    for row in range(len(rates)):
        for device in range(len(bits)):
            bits[device] = all_bits[device] if not len(served) or served[row, device] else 0.0
            out[row, device] = rates[row, device] * _TABLE_TOLERANCE
        write_entries(table, out[row], entries)
        for device in range(len(bits)):
            out[row, device] = table[entries[device]]
        room = symbols[row] * (1.0 + OVERFLOW_TOLERANCE)
        if airtime(out[row], bits) > room and airtime(rates[row], bits) <= room:
            fitted = fill_by_scaling(rates[row : row + 1], bits, symbols[row : row + 1], table)
            for device in range(len(bits)):
                out[row, device] = fitted[0, device]
    return out


@kernel_in_place
def write_margin_units(s: Floats, v: Floats, log_means: Floats, units: Floats) -> None:
    """ln M and k of each device in one network: the mean of X, and its relative deviation."""
    write_moments(s, v, log_means, units)
    for device in range(len(units)):
        units[device] = max(math.sqrt(units[device]) / (log_means[device] + 1e-100), 1e-12)
    for device in range(len(units)):
        log_means[device] = log(log_means[device] + 1e-100)


@kernel_inline
def _nudged(nats: float, slope: float, shift: float) -> tuple[float, float]:
    """ln(1 + SNR) and its slope in ln SNR, after ln SNR moves by at most _SMALL_SHIFT."""
    bend, twist = slope * (1.0 - slope) * shift, (1.0 - 2.0 * slope) * shift
    return nats + shift * (slope + bend * (0.5 + twist * (1 / 6))), slope + bend * (
        1.0 + 0.5 * twist
    )


@kernel_in_place
def _fill_freely(
    log_means: Floats, units: Floats, bits: Floats, symbols: float, work: Floats, out: Floats
) -> None:
    """Newton's method on ln(airtime), which is convex in the margin."""
    devices, nats = len(out), out
    times, growths, slopes = work[0][:devices], work[1][:devices], work[2]
    largest, widest, payload, least = math.inf, 0.0, math.nan, 0.0
    for device in range(devices):  # beyond the largest margin, one device alone takes the phase
        if bits[device] != payload:
            payload, least = bits[device], log(expm1(LN2 * bits[device] / symbols))
        largest = min(largest, (log_means[device] - least) / units[device])
        widest = max(widest, units[device])
    margin, step = min(largest, 3.0), math.inf
    for _ in range(200):
        if abs(step) * widest < _SMALL_SHIFT:
            for device in range(devices):
                shift = -step * units[device]
                nats[device], slopes[device] = _nudged(nats[device], slopes[device], shift)
        else:
            for device in range(devices):
                slopes[device] = exp(min(log_means[device] - margin * units[device], 40.0))
            for device in range(devices):  # short loops run faster than one long one
                beyond = max(log_means[device] - margin * units[device] - 40.0, 0.0)
                nats[device] = log1p(slopes[device]) + beyond
                slopes[device] /= 1.0 + slopes[device]
        for device in range(devices):
            inverse = 1.0 / nats[device]
            times[device] = bits[device] * LN2 * inverse
            growths[device] = times[device] * units[device] * slopes[device] * inverse
        total = sum_of(times)
        excess = log(total / symbols)
        if abs(excess) < 1e-10:
            break
        step = min(-excess * total / sum_of(growths), largest - margin)
        margin += step
    for device in range(devices):
        out[device] = nats[device] * (total / (symbols * LN2))


@kernel_in_place
def fill_one(
    log_means: Floats,
    units: Floats,
    bits: Floats,
    symbols: float,
    thresholds: Floats,
    table: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """One network's rates for the SNRs exp(log_mean − m·unit), with the m that fills the phase.

    `thresholds` are the log SNRs of the table's rates. `work` has WORK_ROWS rows.
    """
    if len(table):
        fill_from_table(log_means, units, thresholds, table, bits, symbols, work, out)
    else:
        _fill_freely(log_means, units, bits, symbols, work, out)


@kernel
def fill_by_margin(
    s: Floats, v: Floats, log_scales: Floats, bits: Floats, symbols: Floats, table: Floats
) -> Floats:
    """Rates for required SNRs M·exp(−m·k·e^log_scale), with the one m that fills the phase."""
    out, work = np.empty(s.shape[:2]), np.empty((WORK_ROWS, len(bits)))
    log_means, units = np.empty(len(bits)), np.empty(len(bits))
    thresholds = np.empty(len(table))
    for entry in range(len(table)):  # an array expression takes far longer to compile
        thresholds[entry] = math.log(math.expm1(table[entry] * LN2))
    for row in range(len(s)):
        write_margin_units(s[row], v[row], log_means, units)
        for device in range(len(bits)):
            units[device] *= exp(log_scales[row, device])
        fill_one(log_means, units, bits, symbols[row], thresholds, table, work, out[row])
    return out
