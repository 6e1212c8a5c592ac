"""The exact probability of time overflow, which the paper only bounds.

Each device's time Y = 1/log2(1 + Ŝ) goes on a grid, in a way that keeps its mean, and the grids are
convolved. Mass that passes the budget is added up as it leaves, never found as 1 − underflow.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from icn_env.base import Floats, number
from icn_env.theory.inputs import device_snrs, snr_for

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_FIRST_CELLS, _MOST_CELLS, _AGREEMENT = 2**10, 2**19, 1e-3
Grid = tuple[Floats, float]  # the masses up to the budget, and the mass beyond it


def time_overflow(mean_estimated_snr: ArrayLike, budget: float) -> float:
    """P[Σ_d 1/log2(1 + Ŝ_d) > budget] for one AP and backoff 1, within 1% down to 1e-9.

    There is one linear mean SNR a device, and the budget is N/B.

    >>> round(time_overflow([10.0, 10.0], 1.0), 3)
    0.307
    """
    means, counts = np.unique(device_snrs(mean_estimated_snr), return_counts=True)
    budget = number("budget", budget, 0, 1e300)
    least = 1 / np.log2(1 + 40 * means.clip(min=1e-15))  # a shorter time has probability e^−40
    room = budget - least @ counts
    if room <= 0:
        return 1.0
    cells, previous = _FIRST_CELLS, np.inf
    while True:
        step = room / (cells - 0.5)  # so that the budget falls between two grid points
        total = None
        for mean, start, count in zip(means, least, counts, strict=True):
            group = _power(_device(mean, start, step, cells), count)
            total = group if total is None else _add(total, group)
        assert total is not None
        if abs(total[1] - previous) <= _AGREEMENT * total[1] or cells >= _MOST_CELLS:
            return float(min(total[1], 1.0))
        cells, previous = 2 * cells, total[1]


def _device(mean: float, start: float, step: float, cells: int) -> Grid:
    """Splitting mass linearly between neighbours makes each tail the cell's mean of P[Y > y]."""

    def mean_tail(edges: Floats) -> Floats:
        times = edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2
        return -np.expm1(-snr_for(1 / times) / mean) @ _WEIGHTS / 2

    tails = mean_tail(start + step * np.arange(cells + 1))
    # With a generous budget, nearly all of the distribution lies within the first cell.
    edges = np.concatenate([[0], np.geomspace(min(1e-3 * start, 1e-3 * step), step, 200)])
    tails[0] = mean_tail(start + edges) @ np.diff(edges) / step
    return -np.diff(tails, prepend=1.0), float(tails[-1])


def _add(first: Grid, second: Grid) -> Grid:
    (a, a_beyond), (b, b_beyond) = first, second
    crossing = a[1:] @ b[::-1].cumsum()[:-1]
    # The first cell can hold nearly everything; kept out of the FFT, it adds no rounding noise.
    inside = a[0] * b + b[0] * a
    inside[0] /= 2
    length = 2 * len(a)
    inside[2:] += fft.irfft(fft.rfft(a[1:], length) * fft.rfft(b[1:], length))[: len(a) - 2]
    return inside, a_beyond + (1 - a_beyond) * b_beyond + crossing


def _power(grid: Grid, count: int) -> Grid:
    if count == 1:
        return grid
    half = _power(_add(grid, grid), count // 2)
    return _add(half, grid) if count % 2 else half
