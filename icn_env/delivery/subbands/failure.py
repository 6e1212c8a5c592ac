"""The probability that one device fails to decode a packet that is coded over sub-bands."""

import math
from typing import NamedTuple

from icn_env.base import Floats
from icn_env.delivery.risk.short_packet import needed_nats
from icn_env.delivery.subbands.lattice import Lattice, chance_below, find_likeliest, lattice_for
from icn_env.delivery.subbands.quantiles import (
    BOTTOM_SCORE,
    SCORE_STEP,
    TOP_SCORE,
    Tables,
    moments,
    tables_for,
    tabulate,
)
from icn_env.numerics import LN2, expm1, kernel_apart, kernel_in_place, log1p

_NOISE_POINTS = int((TOP_SCORE - BOTTOM_SCORE) / SCORE_STEP) + 2
_MOST_LEAN = 0.4  # below ½, so that a term still rises with its capacity
_MOST_MISFIT = 0.1  # in the log probability, for a change of 1 in the dispersion


class Workspace(NamedTuple):
    tables: Tables
    lattice: Lattice


def workspace_for(subbands: int) -> Workspace:
    return Workspace(tables_for(subbands + 1), lattice_for(subbands + 1))


@kernel_in_place
def _tabulate_noise(tables: Tables, row: int, deviation: float) -> None:
    tables.counts[row] = _NOISE_POINTS
    for point in range(_NOISE_POINTS):
        score = tables.scores[row, point] = TOP_SCORE - SCORE_STEP * point
        tables.values[row, point], tables.slopes[row, point] = score * deviation, 1.0 / deviation


@kernel_in_place
def _leaning_chance(
    bands: int, total: float, symbols: float, cost: float, lean: float, work: Workspace
) -> tuple[float, float]:
    """`chance_below`, where a sub-band's dispersion counts against it with the weight `lean`."""
    (tables, lattice), dispersion = work, 1e-300
    for band in range(bands):
        dispersion -= expm1(-2.0 * tables.values[band, lattice.places[band]])
    _tabulate_noise(tables, bands, math.sqrt(bands * dispersion / symbols))
    for band in range(bands):
        values, slopes = tables.values[band], tables.slopes[band]
        for point in range(tables.counts[band]):
            fall = expm1(-2.0 * values[point])
            values[point] += lean * fall
            slopes[point] /= 1.0 - 2.0 * lean * (1.0 + fall)
    return chance_below(tables, bands + 1, total - lean * dispersion, cost, lattice)


@kernel_apart
def _short_packet_failure(
    s: Floats, v: Floats, antennas: int, bits: float, symbols: float, work: Workspace
) -> float:
    """Coding noise is one more term of the sum. Its size depends on the mean dispersion, which is
    taken as linear in each sub-band's own, about the likeliest way to fail. That is done again if
    the tail turns out steeper or flatter than it first seemed."""
    (tables, lattice), bands = work, len(s)
    total, means, dispersion = bands * needed_nats(bits, symbols), 1e-300, 1e-300
    for band in range(bands):
        lattice.costs[band] = log1p(moments(s[band], v, antennas, 0.0)[0])
        means += lattice.costs[band]
    for band in range(bands):
        dispersion -= expm1(-2.0 * lattice.costs[band] * math.sqrt(min(total / means, 1.0)))
    deviation = math.sqrt(bands * dispersion / symbols)
    per_cost, chance, slope = 0.5 * bands / symbols, 0.0, 0.0
    for attempt in range(2):
        tabulate(s, v, antennas, total, TOP_SCORE * deviation, tables)
        _tabulate_noise(tables, bands, deviation)
        cost = find_likeliest(tables, bands + 1, total, lattice)
        lean = min(per_cost * (slope if attempt else cost), _MOST_LEAN)
        chance, slope = _leaning_chance(bands, total, symbols, cost, lean, work)
        if abs(min(per_cost * slope, _MOST_LEAN) - lean) * slope < _MOST_MISFIT:
            break
    return chance


@kernel_apart
def device_failure(
    s: Floats, v: Floats, antennas: int, bits: float, rate: float, short: bool, work: Workspace
) -> float:
    """`s` is (sub-bands, APs), summed over each AP's antennas. `v` is each antenna's, (APs,)."""
    if short:
        return _short_packet_failure(s, v, antennas, bits, bits / rate, work)
    total = len(s) * rate * LN2
    tabulate(s, v, antennas, total, 0.0, work.tables)
    cost = find_likeliest(work.tables, len(s), total, work.lattice)
    return chance_below(work.tables, len(s), total, cost, work.lattice)[0]
