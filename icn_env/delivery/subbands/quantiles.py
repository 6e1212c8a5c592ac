"""The law of one sub-band's capacity ln(1 + X), as a table of values and their normal scores.

A tilt t has one x for its saddlepoint: the mean of X under the weight e^(−t·X). So stepping through
tilts gives points of the law without solving for any. They lie closest where it changes fastest.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.delivery.tail import saddlepoint_score
from icn_env.numerics import expm1, kernel_in_place, kernel_inline, log, log1p

MOST_POINTS = 128
TOP_SCORE, BOTTOM_SCORE = 3.3, -11.0
SCORE_STEP, _LOG_STEP = 0.8, 0.5  # no step goes further in the score, or in ln x
_LEAST_SHARE = 0.08  # of the finest scale of the sum; below that, a capacity is as good as 0
_FEWEST_POINTS = 4


class Tables(NamedTuple):
    """One row for each term of a sum, from its largest value down."""

    counts: Ints
    values: Floats
    scores: Floats
    slopes: Floats
    """The derivative of the score in the value."""
    work: Floats
    """(terms, 8, points)"""


def tables_for(terms: int) -> Tables:
    rows = (np.zeros((terms, MOST_POINTS)) for _ in range(3))
    return Tables(np.zeros(terms, np.int64), *rows, np.zeros((terms, 8, MOST_POINTS)))  # type: ignore[call-arg]


_TILT, _SNR, _EXPONENT, _PRODUCT, _SECOND, _THIRD, _FOURTH, _WALK = range(8)
_NEXT_TILT, _COST, _FLOOR, _WALKING = range(4)


@kernel_inline
def moments(s: Floats, v: Floats, antennas: int) -> tuple[float, float]:
    """The mean and variance of X, where `s` is summed over each AP's antennas."""
    mean = variance = 0.0
    for ap in range(len(s)):
        mean += s[ap] + antennas * v[ap]
        variance += v[ap] * (2.0 * s[ap] + antennas * v[ap])
    return mean, variance


@kernel_inline
def _visit(s: Floats, v: Floats, antennas: float, tilt: float, point: int, work: Floats) -> None:
    """Store the tilted cumulants of X, and the exponent as a sum and a product's logarithm."""
    mean = exponent = second = third = fourth = 0.0
    product = 1.0
    for ap in range(len(s)):
        stretch = 1.0 + v[ap] * tilt
        shrink = 1.0 / stretch
        signal, error = s[ap] * shrink * shrink, v[ap] * shrink
        errors = antennas * error
        mean += signal + errors
        exponent += tilt * (signal * v[ap] * tilt - errors)
        second += error * (2.0 * signal + errors)
        third += error * error * (6.0 * signal + 2.0 * errors)
        fourth += error * error * error * (24.0 * signal + 6.0 * errors)
        product *= stretch
        if not 1e-100 < product < 1e100:
            exponent, product = exponent + antennas * math.log(product), 1.0
    work[_TILT, point], work[_SNR, point] = tilt, mean
    work[_EXPONENT, point], work[_PRODUCT, point] = exponent, product
    work[_SECOND, point], work[_THIRD, point], work[_FOURTH, point] = second, third, fourth


@kernel_inline
def _step(snr: float, variance: float) -> float:
    """How far the tilt moves on."""
    return snr / math.sqrt(variance * (snr * snr * SCORE_STEP**-2 + variance * _LOG_STEP**-2))


@kernel_in_place
def _start(s: Floats, v: Floats, antennas: int, total: float, slack: float, work: Floats) -> None:
    """Visit each sub-band's top point, and set the SNR below which its table may end."""
    bands, largest, tops, spread = len(s), 0.0, slack, 0.0
    for ap in range(len(v)):
        largest = max(largest, v[ap])
    for band in range(bands):
        mean, variance = moments(s[band], v, antennas)
        spread += variance / (1.0 + mean) ** 2
        deviation = math.sqrt(variance)
        reach = TOP_SCORE * (deviation + largest) / variance  # further where the law is skewed
        _visit(s[band], v, antennas, -reach / (1.0 + reach * largest), 0, work[band])
        work[band, _WALK, _FLOOR] = log1p(work[band, _SNR, 0])
        tops += work[band, _WALK, _FLOOR]
    least = _LEAST_SHARE * min(1.0, total / bands, math.sqrt(spread))
    for band in range(bands):
        walk = work[band, _WALK]
        # Below the first of these the sum falls short, however high the other terms are.
        walk[_FLOOR] = max(expm1(total - tops + walk[_FLOOR]), least)
        walk[_COST], walk[_WALKING] = 0.0, 1.0


@kernel_in_place
def tabulate(s: Floats, v: Floats, antennas: int, total: float, slack: float, out: Tables) -> None:
    """Fill a row for each sub-band of `s`, (sub-bands, APs), as far as it bears on whether the
    capacities, and a further term of at most `slack`, sum to less than `total`."""
    bands, work = len(s), out.work
    _start(s, v, antennas, total, slack, work)
    walking = bands
    for point in range(1, MOST_POINTS):
        for band in range(bands):  # in turns, since each step must wait for the one before
            own = work[band]
            if not own[_WALK, _WALKING]:
                continue
            before, snr = own[_TILT, point - 1], own[_SNR, point - 1]
            tilt = before + _step(snr, own[_SECOND, point - 1])
            _visit(s[band], v, antennas, tilt, point, own)
            own[_WALK, _COST] += max(before + tilt, 0.0) * (snr - own[_SNR, point])
            out.counts[band] = point + 1
            ended = own[_SNR, point] < own[_WALK, _FLOOR] or own[_WALK, _COST] > BOTTOM_SCORE**2
            if ended and point + 1 >= _FEWEST_POINTS:
                own[_WALK, _WALKING], walking = 0.0, walking - 1
        if not walking:
            break
    for band in range(bands):
        _score(work[band], antennas, out.counts[band], out, band)


@kernel_in_place
def _score(work: Floats, antennas: int, count: int, out: Tables, row: int) -> None:
    values, scores, slopes = out.values[row], out.scores[row], out.slopes[row]
    tilts, snrs, exponents, products = work[_TILT], work[_SNR], work[_EXPONENT], work[_PRODUCT]
    seconds, thirds, fourths = work[_SECOND], work[_THIRD], work[_FOURTH]
    for point in range(count):
        exponents[point] += antennas * log(products[point])
    for point in range(count):
        values[point] = log1p(snrs[point])
    for point in range(count):  # in units of the SNR itself, so that the slope is in the SNR
        scores[point], slope, _ = saddlepoint_score(
            tilts[point], exponents[point], seconds[point], thirds[point], fourths[point]
        )
        slopes[point] = slope * (1.0 + snrs[point])
