"""The law of one sub-band's capacity ln(1 + X), as a table of values and their normal scores.

A tilt t has one x for its saddlepoint: the mean of X under the weight e^(−t·X). So stepping through
tilts gives points of the law without solving for any. They lie closest where it changes fastest.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.delivery.risk.tail import saddlepoint_score
from icn_env.numerics import clamp, expm1, kernel_in_place, kernel_inline, log, log1p, on_stack

MOST_POINTS = 128
TOP_SCORE, BOTTOM_SCORE = 3.3, -11.0
SCORE_STEP, _LOG_STEP = 0.8, 0.5  # no step goes further in the score, or in ln x
_LEAST_SHARE = 0.03  # of the finest scale of the sum; below that, a capacity is as good as 0
_FEWEST_POINTS = 4


class Tables(NamedTuple):
    """One row for each term of a sum, from its largest value down."""

    counts: Ints
    values: Floats
    scores: Floats
    slopes: Floats
    """The derivative of the score in the value."""
    tilts: Floats
    walks: Floats


_AT, _MEAN, _VARIANCE, _COST, _FLOOR, _WALK_COLUMNS = range(6)
_APS_IN_A_PRODUCT = 8  # so that it cannot overflow


def tables_for(terms: int) -> Tables:
    rows = (np.zeros((terms, MOST_POINTS)) for _ in range(4))
    return Tables(np.zeros(terms, np.int64), *rows, np.zeros((terms, _WALK_COLUMNS)))  # type: ignore[call-arg]


@kernel_inline
def moments(s: Floats, v: Floats, antennas: int, tilt: float) -> tuple[float, float]:
    """The tilted mean and variance of X, where `s` is summed over each AP's antennas."""
    mean = variance = 0.0
    for ap in range(len(s)):
        shrink = 1.0 / (1.0 + v[ap] * tilt)
        signal, error = s[ap] * shrink * shrink, v[ap] * shrink
        mean += signal + antennas * error
        variance += error * (2.0 * signal + antennas * error)
    return mean, variance


@kernel_in_place
def _start(s: Floats, v: Floats, antennas: int, total: float, slack: float, out: Tables) -> None:
    """Visit each sub-band's top point, and set the SNR below which its table may end."""
    bands, walks, largest, tops = len(s), out.walks, 0.0, slack
    strongest = spread = 0.0
    for ap in range(len(v)):
        largest = max(largest, v[ap])
    for band in range(bands):
        mean, variance = moments(s[band], v, antennas, 0.0)
        if mean > strongest:
            strongest, spread = mean, math.sqrt(variance) / (1.0 + mean)
        reach = TOP_SCORE * (math.sqrt(variance) + largest) / variance  # more for a skewed law
        tilt = out.tilts[band, 0] = walks[band, _AT] = -reach / (1.0 + reach * largest)
        walks[band, _MEAN], walks[band, _VARIANCE] = moments(s[band], v, antennas, tilt)
        walks[band, _FLOOR] = log1p(walks[band, _MEAN])
        tops += walks[band, _FLOOR]
    least = _LEAST_SHARE * min(1.0, total / bands, spread)
    for band in range(bands):
        # Below the first of these the sum falls short, however high the other terms are.
        walks[band, _FLOOR] = max(expm1(total - tops + walks[band, _FLOOR]), least)
        walks[band, _COST], out.counts[band] = 0.0, MOST_POINTS


@kernel_in_place
def tabulate(s: Floats, v: Floats, antennas: int, total: float, slack: float, out: Tables) -> None:
    """Fill a row for each sub-band of `s`, (sub-bands, APs), as far as it bears on whether the
    capacities, and a further term of at most `slack`, sum to less than `total`."""
    _start(s, v, antennas, total, slack, out)
    walking = len(s)
    for point in range(1, MOST_POINTS):
        for band in range(len(s)):  # in turns, since each step must wait for the one before
            if out.counts[band] <= point:
                continue
            walk = out.walks[band]
            before, snr, variance = walk[_AT], walk[_MEAN], walk[_VARIANCE]
            pace = variance * (snr * snr * SCORE_STEP**-2 + variance * _LOG_STEP**-2)
            tilt = walk[_AT] = out.tilts[band, point] = before + snr / math.sqrt(pace)
            walk[_MEAN], walk[_VARIANCE] = moments(s[band], v, antennas, tilt)
            walk[_COST] += clamp(before + tilt, 0.0, math.inf) * (snr - walk[_MEAN])
            ended = (walk[_MEAN] < walk[_FLOOR]) | (walk[_COST] > BOTTOM_SCORE**2)
            if ended & (point + 1 >= _FEWEST_POINTS):
                out.counts[band], walking = point + 1, walking - 1
        if not walking:
            break
    for band in range(len(s)):
        _score(s[band], v, antennas, out, band)


@kernel_in_place
def _score(s: Floats, v: Floats, antennas: int, out: Tables, row: int) -> None:
    count, tilts = out.counts[row], out.tilts[row]
    values, scores, slopes = out.values[row], out.scores[row], out.slopes[row]
    snrs, exponents, products = on_stack(MOST_POINTS), on_stack(MOST_POINTS), on_stack(MOST_POINTS)
    seconds, thirds, fourths = on_stack(MOST_POINTS), on_stack(MOST_POINTS), on_stack(MOST_POINTS)
    for point in range(count):
        snrs[point] = exponents[point] = seconds[point] = thirds[point] = fourths[point] = 0.0
        products[point] = 1.0
    for ap in range(len(s)):
        known, unknown = s[ap], v[ap]
        for point in range(count):
            stretch = 1.0 + unknown * tilts[point]
            shrink = 1.0 / stretch
            signal, error = known * shrink * shrink, unknown * shrink
            errors = antennas * error
            snrs[point] += signal + errors
            exponents[point] += tilts[point] * (signal * unknown * tilts[point] - errors)
            seconds[point] += error * (2.0 * signal + errors)
            thirds[point] += error * error * (6.0 * signal + 2.0 * errors)
            fourths[point] += error * error * error * (24.0 * signal + 6.0 * errors)
            products[point] *= stretch
        if ap + 1 == len(s) or (ap + 1) % _APS_IN_A_PRODUCT == 0:
            for point in range(count):
                exponents[point] += antennas * log(products[point])
                products[point] = 1.0
    for point in range(count):
        values[point] = log1p(snrs[point])
    for point in range(count):  # in units of the SNR itself, so that the slope is in the SNR
        scores[point], slope, _ = saddlepoint_score(
            tilts[point], exponents[point], seconds[point], thirds[point], fourths[point]
        )
        slopes[point] = slope * (1.0 + snrs[point])
