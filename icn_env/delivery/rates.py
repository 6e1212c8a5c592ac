"""Ways to turn estimates into rates, shared by the action modes and the analytic rules.

`table` is always a sorted array of the allowed rates, and is empty if any rate is allowed.
"""

import math

import numpy as np

from icn_env.base import Flags, Floats
from icn_env.delivery.risk import LEAST_RATE, OVERFLOW_TOLERANCE
from icn_env.numerics import (
    LN2,
    exp,
    expm1,
    kernel,
    kernel_in_place,
    kernel_inline,
    log,
    log1p,
    write_totals,
)

_TABLE_TOLERANCE = 1 + 1e-9


@kernel_in_place
def write_efficiencies(s: Floats, out: Floats) -> None:
    """log2(1 + Ŝ) of each device in one network."""
    write_totals(s, out)
    for device in range(len(out)):
        out[device] = max(log1p(out[device]) * (1 / LN2), LEAST_RATE)


@kernel
def efficiencies(s: Floats) -> Floats:
    """log2(1 + Ŝ), of shape (networks, devices)."""
    out = np.empty(s.shape[:2])
    for row in range(len(s)):
        write_efficiencies(s[row], out[row])
    return out


@kernel_in_place
def airtime(rates: Floats, bits: Floats) -> float:
    """The symbols that one network's packets take."""
    total = 0.0
    for device in range(len(rates)):
        total += bits[device] / rates[device]
    return total


@kernel_inline
def table_index(table: Floats, value: float) -> int:
    """The last entry that is at most `value`, or the first if there is none."""
    count = 0
    for index in range(1, len(table)):
        count += table[index] <= value
    return count


@kernel
def _fill_from_table(
    offsets: Floats,
    slopes: Floats,
    thresholds: Floats,
    table: Floats,
    bits: Floats,
    symbols: float,
    out: Floats,
) -> None:
    """Rates for the largest m that fits, if entry j needs offset − m·slope ≥ thresholds[j]."""
    fits, overflows = math.inf, -math.inf
    for device in range(len(out)):
        fits = min(fits, (offsets[device] - thresholds[-1] - 1.0) / slopes[device])
        overflows = max(overflows, (offsets[device] - thresholds[0]) / slopes[device])
    fits, overflows = math.asinh(fits), math.asinh(overflows)
    # Each device's entry lies between those at the two ends. Few still differ after a few turns.
    devices, top = len(out), len(table) - 1
    highs, lows, open_ = np.full(devices, top), np.zeros(devices, np.int64), np.arange(devices)
    trial, count, settled = lows.copy(), devices, 0.0
    for _ in range(32):
        middle = 0.5 * (fits + overflows)
        margin, needed = math.sinh(middle), settled
        for device in open_[:count]:
            level, low, span = (
                offsets[device] - margin * slopes[device],
                lows[device],
                highs[device] - lows[device] + 1,
            )
            while span > 1:
                low += (span // 2) * (thresholds[low + span // 2] <= level)
                span -= span // 2
            trial[device], needed = low, needed + bits[device] / table[low]
        fitting, still, steps = needed <= symbols, 0, 0
        fits, overflows = (middle, overflows) if fitting else (fits, middle)
        moved = highs if fitting else lows
        for place in range(count):
            device = open_[still] = open_[place]
            moved[device] = trial[device]
            gap = highs[device] - lows[device]
            settled += (gap == 0) * bits[device] / table[lows[device]]
            still, steps = still + (gap > 0), steps + gap
        count = still
        if steps == 0 or (
            steps == 1 and settled + bits[open_[0]] / table[lows[open_[0]]] > symbols
        ):
            break
    for device in range(devices):
        out[device] = table[highs[device]]


@kernel
def fill_by_scaling(rates: Floats, bits: Floats, symbols: Floats, table: Floats) -> Floats:
    """Each network's rates times the smallest common factor with which they fit."""
    out = np.empty_like(rates)
    ones, thresholds = np.ones(len(bits)), np.log(table)
    for row in range(len(rates)):
        if len(table):
            offsets = np.log(rates[row])
            _fill_from_table(offsets, ones, thresholds, table, bits, symbols[row], out[row])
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
    for row in range(len(rates)):
        for device in range(len(bits)):
            bits[device] = all_bits[device] * served[row, device]
            out[row, device] = table[table_index(table, rates[row, device] * _TABLE_TOLERANCE)]
        room = symbols[row] * (1.0 + OVERFLOW_TOLERANCE)
        if airtime(out[row], bits) > room and airtime(rates[row], bits) <= room:
            fitted = fill_by_scaling(rates[row : row + 1], bits, symbols[row : row + 1], table)
            for device in range(len(bits)):
                out[row, device] = fitted[0, device]
    return out


@kernel_in_place
def write_margin_units(s: Floats, v: Floats, log_means: Floats, units: Floats) -> None:
    """ln M and k of each device in one network: the mean of X, and its relative deviation."""
    for device in range(len(units)):
        mean = variance = 0.0
        for ap in range(s.shape[1]):
            mean += s[device, ap] + v[device, ap]
            variance += v[device, ap] * (2.0 * s[device, ap] + v[device, ap])
        log_means[device], units[device] = mean + 1e-100, variance
    for device in range(len(units)):
        units[device] = max(math.sqrt(units[device]) / log_means[device], 1e-12)
        log_means[device] = log(log_means[device])


@kernel_in_place
def _fill_freely(
    log_means: Floats, units: Floats, bits: Floats, symbols: float, work: Floats, out: Floats
) -> None:
    """Newton's method on ln(airtime), which is convex in the margin."""
    largest, times, growths = math.inf, work[0], work[1]
    for device in range(len(out)):
        times[device] = expm1(LN2 * bits[device] / symbols)
    for device in range(len(out)):
        times[device] = (log_means[device] - log(times[device])) / units[device]
    for device in range(len(out)):
        largest = min(largest, times[device])  # beyond it, one device alone takes the phase
    margin = min(largest, 3.0)
    for _ in range(200):
        for device in range(len(out)):
            growths[device] = exp(min(log_means[device] - margin * units[device], 40.0))
        for device in range(len(out)):  # short loops run faster than one long one
            beyond = max(log_means[device] - margin * units[device] - 40.0, 0.0)
            out[device] = log1p(growths[device]) + beyond
        for device in range(len(out)):
            snr, nats = growths[device], out[device]
            out[device], times[device] = nats * (1 / LN2), bits[device] * LN2 / nats
            growths[device] = times[device] * units[device] * snr / ((1.0 + snr) * nats)
        total = growth = 0.0
        for device in range(len(out)):
            total += times[device]
            growth += growths[device]
        excess = log(total / symbols)
        if abs(excess) < 1e-10:
            break
        margin = min(margin - excess * total / growth, largest)
    for device in range(len(out)):
        out[device] *= total / symbols


@kernel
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

    `thresholds` are the log SNRs of the table's rates. `work` has two rows.
    """
    if len(table):
        _fill_from_table(log_means, units, thresholds, table, bits, symbols, out)
    else:
        _fill_freely(log_means, units, bits, symbols, work, out)


@kernel
def fill_by_margin(
    s: Floats, v: Floats, log_scales: Floats, bits: Floats, symbols: Floats, table: Floats
) -> Floats:
    """Rates for required SNRs M·exp(−m·k·e^log_scale), with the one m that fills the phase."""
    out, work = np.empty(s.shape[:2]), np.empty((4, len(bits)))
    log_means, units = work[2], work[3]
    thresholds = np.log(np.expm1(table * LN2))
    for row in range(len(s)):
        write_margin_units(s[row], v[row], log_means, units)
        for device in range(len(bits)):
            units[device] *= exp(log_scales[row, device])
        fill_one(log_means, units, bits, symbols[row], thresholds, table, work, out[row])
    return out
