"""A path's window: its last cycles, as a linear function of independent CN(0, 1) draws.

Paths are drawn backwards in time, so the window is drawn first, and its past then follows from it.
A branch's draws are the two of its last state, and four for each cycle from the last one back: two
for the motion, one for what else is new in the data, and the pilots' noise.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Keys
from icn_env.channel.motion import Motion
from icn_env.numerics import draws, kernel, kernel_in_place

F00, F01, F10, F11, L00, L10, L11, A0, A1, B0, B1, REST = range(len(Motion._fields))
STATE_DRAWS, CYCLE_DRAWS = 2, 4
FIRST, SECOND, FRESH, NOISE = range(CYCLE_DRAWS)
_ORTHOGONAL, _MOST_SWEEPS = 1e-12, 20


class Links(NamedTuple):
    """A branch is steady + amplitude·x[0]. Links are numbered as in `branches.py`."""

    amplitude: Floats
    """(N, A·D), as is the next."""
    steady: Floats
    motion: Floats
    """(N, 12, A·D) Backwards, with any ageing in it, and `rest` as an amplitude."""
    devices: int
    subbands: int
    antennas: int
    noise: float
    """The power of the pilots' noise on a branch, with the scenario's pilots."""


class Span(NamedTuple):
    """Some cycles of one device's window, for a branch of unit amplitude."""

    rows: Floats
    """Map the draws to the data's fades, rotated so that those are independent."""
    powers: Floats
    """Of those fades."""
    steady: Floats
    """What a line-of-sight component of 1 adds to each."""
    explained: Floats
    """With the next, it maps the draws to the sum of the fades that the pilots meet. This is the
    part that the data's fades tell of."""
    unexplained: Floats
    noises: np.ndarray
    """The places of the pilots' noises among the draws."""


@kernel
def draw_windows(keys: Keys, links: Links, cycles: int) -> Floats:
    """(N, K, M, draws, 2, A·D), with the real and imaginary parts on the axis of 2."""
    count, width = STATE_DRAWS + CYCLE_DRAWS * cycles, links.steady.shape[1]
    out = np.empty((len(keys), links.subbands, links.antennas, count, 2, width))
    for row in range(len(keys)):
        key = draws.stream(keys[row], 0, draws.PATH)
        for index, own in enumerate(out[row].reshape(-1, 2, width)):
            draws.write_complex_normals(draws.child(key, index), own)
    return out


@kernel_in_place
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@kernel_in_place
def _orthogonalise(rows: Floats, along: Floats) -> None:
    """Jacobi's rotations, which stay exact where slow fading makes the rows nearly the same."""
    for _ in range(_MOST_SWEEPS):
        is_done = True
        for i in range(len(rows)):
            for j in range(i):
                own, other = dot(rows[i], rows[i]), dot(rows[j], rows[j])
                shared = dot(rows[i], rows[j])
                if abs(shared) <= _ORTHOGONAL * math.sqrt(own * other) + 1e-200:
                    continue
                ratio, is_done = (other - own) / (2.0 * shared), False
                tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.hypot(1.0, ratio))
                cosine = 1.0 / math.hypot(1.0, tangent)
                for place in range(rows.shape[1]):
                    x, y = rows[i, place], rows[j, place]
                    rows[i, place] = cosine * (x - tangent * y)
                    rows[j, place] = cosine * (y + tangent * x)
                x, y = along[i], along[j]
                along[i], along[j] = cosine * (x - tangent * y), cosine * (y + tangent * x)
        if is_done:
            return


@kernel
def span_of(motion: Floats, latest: int, earliest: int, count: int) -> Span:
    """The cycles from `latest` to `earliest` before the last, in a window of `count` draws."""
    cycles = earliest - latest + 1
    rows, work = np.zeros((cycles, count)), np.zeros((4, count))
    fade, slope, explained, unexplained = work[0], work[1], work[2], work[3]
    fade[0] = slope[1] = 1.0
    noises = np.empty(cycles, np.int64)
    for back in range(earliest + 1):
        own = STATE_DRAWS + CYCLE_DRAWS * back
        data = rows[max(back - latest, 0)]
        for place in range(own):
            x0, x1 = fade[place], slope[place]
            data[place] = motion[A0] * x0 + motion[A1] * x1
            fade[place] = motion[F00] * x0 + motion[F01] * x1
            slope[place] = motion[F10] * x0 + motion[F11] * x1
        data[own + FIRST], data[own + SECOND] = motion[B0], motion[B1]
        data[own + FRESH], fade[own + FIRST] = motion[REST], motion[L00]
        slope[own + FIRST], slope[own + SECOND] = motion[L10], motion[L11]
        if back >= latest:
            noises[back - latest] = own + NOISE
            for place in range(count):
                unexplained[place] += fade[place]
    steady, powers = np.ones(cycles), np.empty(cycles)
    _orthogonalise(rows, steady)
    for index in range(cycles):
        powers[index] = dot(rows[index], rows[index])
        share = dot(unexplained, rows[index]) / (powers[index] + 1e-200)
        for place in range(count):
            explained[place] += share * rows[index, place]
            unexplained[place] -= share * rows[index, place]
    return Span(rows, powers, steady, explained, unexplained, noises)
