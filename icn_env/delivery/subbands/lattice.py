"""The lower tail of a sum of independent terms, each given by a table of its quantiles.

All terms but one are spread onto a lattice and convolved, and the result is weighed by the last
term's distribution function. Every sum is of positive numbers, so a deep tail keeps its digits.
A saddlepoint would not do: one sub-band in a null and all of them a little low are two separate
ways to fail, and the tilted law then has several peaks.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.delivery.risk.tail import quick_normal_cdf
from icn_env.delivery.subbands.quantiles import MOST_POINTS, Tables
from icn_env.numerics import (
    clamp,
    exp,
    kernel_in_place,
    kernel_inline,
    kernel_reordered,
    log,
    sum_of,
)

_CELLS, _CELLS_PER_TERM = 32, 3
_WIDEST_CELL = 0.7  # in a term's deviations
_STEEPEST_CELL = 0.8  # the most that the log probability may change over a cell
_BLUR = 0.25  # the variance that spreading a value over three cells adds, in cells squared
_TOP_MASS, _BOTTOM_MASS = 1e-6, 1e-30  # cut from the ends of the lattice
_PER_ROOT_2PI = 1 / math.sqrt(2 * math.pi)


class Lattice(NamedTuple):
    places: Ints
    """For each term, its point in the likeliest way for the sum to fall short."""
    costs: Floats
    masses: Floats
    cells: Floats


def lattice_for(terms: int) -> Lattice:
    cells = np.zeros((3, 2 * (256 + 32 * terms)))
    return Lattice(np.zeros(terms, np.int64), np.zeros(terms), np.zeros(MOST_POINTS), cells)


@kernel_inline
def _cost_of_step(tables: Tables, term: int, place: int) -> float:
    """The fall in log density from a point to the next, over the fall in value."""
    if place + 1 == tables.counts[term]:
        return math.inf
    rise = tables.scores[term, place + 1] ** 2 - tables.scores[term, place] ** 2
    return 0.5 * rise / (tables.values[term, place] - tables.values[term, place + 1] + 1e-300)


@kernel_in_place
def find_likeliest(tables: Tables, terms: int, total: float, room: Lattice) -> float:
    """Lower whichever term costs least until the sum is `total`; give the last step's cost."""
    places, costs, excess, cost = room.places, room.costs, -total, 0.0
    for term in range(terms):
        place = 0
        while place + 1 < tables.counts[term] and tables.scores[term, place] > 0.4:
            place += 1
        places[term], costs[term] = place, _cost_of_step(tables, term, place)
        excess += tables.values[term, place]
    while excess > 0.0:
        cheapest = 0
        for term in range(1, terms):
            cheapest = term if costs[term] < costs[cheapest] else cheapest
        if not costs[cheapest] < math.inf:
            break
        cost, place = costs[cheapest], places[cheapest] + 1
        fall = tables.values[cheapest, place - 1] - tables.values[cheapest, place]
        if excess < 0.5 * fall:
            break
        excess -= fall
        places[cheapest], costs[cheapest] = place, _cost_of_step(tables, cheapest, place)
    return cost


@kernel_in_place
def _write_masses(scores: Floats, out: Floats) -> None:
    """The trapezoid rule in the score. What lies beyond either end is put at that end."""
    last = len(scores) - 1
    above, below, inner = scores[:-2], scores[2:], out[1:]
    for point in range(last - 1):
        inner[point] = 0.5 * (above[point] - below[point])
    out[0], out[last] = 0.5 * (scores[0] - scores[1]), 0.5 * (scores[last - 1] - scores[last])
    for point in range(last + 1):
        out[point] *= exp(-0.5 * scores[point] ** 2) * _PER_ROOT_2PI
    out[0] += quick_normal_cdf(-scores[0])
    out[last] += quick_normal_cdf(scores[last])


@kernel_in_place
def _spread(
    values: Floats, masses: Floats, low: float, high: float, width: float, out: Floats
) -> int:
    """Put each mass on three cells, from one below `low`, so that its mean stays. Count them."""
    per_cell, scale = 1.0 / width, 1.0 / sum_of(masses)
    count = int((high - low) * per_cell + 0.5) + 3
    out[:count] = 0.0
    for point in range(len(values)):
        if values[point] <= high:
            place = max(values[point] - low, 0.0) * per_cell
            cell = int(place + 0.5)
            off, mass = place - cell, masses[point] * scale
            out[cell] += 0.5 * (0.5 - off) ** 2 * mass
            out[cell + 1] += (0.75 - off * off) * mass
            out[cell + 2] += 0.5 * (0.5 + off) ** 2 * mass
    return count


@kernel_in_place
def _convolve(first: Floats, second: Floats, out: Floats) -> None:
    out[:] = 0.0
    for shift in range(min(len(second), len(out))):
        weight, shifted = second[shift], out[shift:]
        if weight:
            for cell in range(min(len(first), len(shifted))):
                shifted[cell] += weight * first[cell]


@kernel_in_place
def _trimmed(cells: Floats, doomed: int) -> tuple[int, int]:
    """The part worth keeping. Cells below `doomed` all fall short, so one can stand for them."""
    start, stop, above = 0, len(cells), 0.0
    while start + 1 < stop and (start < doomed or cells[start] < _BOTTOM_MASS):
        cells[start + 1] += cells[start]
        start += 1
    least = _TOP_MASS * sum_of(cells[start:])
    while stop - 1 > start and above + cells[stop - 1] < least:
        above, stop = above + cells[stop - 1], stop - 1
    return start, stop


@kernel_in_place
def _write_cdf(tables: Tables, term: int, top: float, width: float, out: Floats) -> None:
    """P[term < top − cell·width], from a cubic through the scores."""
    values, scores, slopes = tables.values[term], tables.scores[term], tables.slopes[term]
    last, cell = tables.counts[term] - 1, 0
    while cell < len(out) and top - cell * width >= values[0]:
        out[cell] = min(scores[0] + (top - cell * width - values[0]) * slopes[0], 9.0)
        cell += 1
    for point in range(1, last + 1):
        if cell < len(out) and top - cell * width >= values[point]:
            per_span = 1.0 / (values[point - 1] - values[point])
            mean_slope = (scores[point - 1] - scores[point]) * per_span
            bend = (3.0 * mean_slope - 2.0 * slopes[point] - slopes[point - 1]) * per_span
            twist = (slopes[point] + slopes[point - 1] - 2.0 * mean_slope) * per_span * per_span
            while cell < len(out) and top - cell * width >= values[point]:
                up = top - cell * width - values[point]
                out[cell] = scores[point] + up * (slopes[point] + up * (bend + up * twist))
                cell += 1
    for rest in range(cell, len(out)):
        out[rest] = max(scores[last] + (top - rest * width - values[last]) * slopes[last], -30.0)
    for cell in range(len(out)):
        out[cell] = quick_normal_cdf(out[cell])


@kernel_reordered
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel_inline
def _unblurred(above: float, at: float, below: float, blur: float) -> float:
    """Take a variance of `blur` out of a tail, which is known a cell to either side as well."""
    if not below > 1e-280:
        return at
    rise, fall = log(above / at), log(at / below)
    kept = 1.0 - clamp(blur * (fall - rise), -0.3, 0.3)
    return at * exp(-0.125 * blur * (rise + fall) ** 2 / kept) / math.sqrt(kept)


@kernel_in_place
def chance_below(
    tables: Tables, terms: int, total: float, cost: float, room: Lattice
) -> tuple[float, float]:
    """P[the terms sum to less than `total`], after `find_likeliest`, which gave `cost`; and the
    slope of its logarithm in `total`, of which `cost` is a rough value."""
    values, counts = tables.values, tables.counts
    lows = highs = variance = widest = 0.0
    smooth = 0  # the term that is widest where it matters, and so hides the others' points
    for term in range(terms):
        lows, highs = lows + values[term, counts[term] - 1], highs + values[term, 0]
        deviation = 1.0 / tables.slopes[term, room.places[term]]
        variance += deviation * deviation
        place = min(max(room.places[term], 1), counts[term] - 1)
        gap = values[term, place - 1] - values[term, place]
        if gap > widest:
            smooth, widest = term, gap
    span = min(total - lows, highs - total)
    if not span > 0.0:
        return (1.0 if highs <= total else 0.0), cost
    cells, added, spare = room.cells[0], room.cells[1], room.cells[2]
    width = span / (_CELLS + _CELLS_PER_TERM * terms)
    width = min(width, _WIDEST_CELL * math.sqrt(variance / terms), _STEEPEST_CELL / max(cost, 1.0))
    width = max(width, span / (len(cells) // 2 - 16))

    so_far, origin, lows_left, highs_left = cells[:1], 0.0, lows, highs
    so_far[0] = 1.0
    for term in range(terms):
        if term == smooth:
            continue
        own, masses = values[term, : counts[term]], room.masses[: counts[term]]
        _write_masses(tables.scores[term, : counts[term]], masses)
        low = max(own[-1], total - highs + own[0])
        high = min(own[0], total - lows + own[-1] + 2.0 * width)
        count = _spread(own, masses, low, high, width, added)
        origin += low - width
        lows_left, highs_left = lows_left - own[-1], highs_left - own[0]
        reach = max(int((total - lows_left - origin) / width), 0) + 4
        summed = spare[: min(len(so_far) + count - 1, reach)]
        if len(so_far) > count:
            _convolve(so_far, added[:count], summed)
        else:
            _convolve(added[:count], so_far, summed)
        start, stop = _trimmed(summed, int((total - highs_left - origin) / width) - 1)
        so_far, origin, cells, spare = summed[start:stop], origin + start * width, spare, cells

    cdf = added[: len(so_far) + 2]
    _write_cdf(tables, smooth, total - origin + width, width, cdf)
    above, at, below = _dot(so_far, cdf), _dot(so_far, cdf[1:]), _dot(so_far, cdf[2:])
    slope = log(above / below) / (2.0 * width) if below > 1e-280 else cost
    return min(_unblurred(above, at, below, _BLUR * (terms - 1)), 1.0), slope
