"""The risk of a network in which very many devices share it.

Each device then gets a rough value. A few, picked in proportion to those, get an exact one too,
and the ratio corrects them all. If those few disagree about the ratio, the shortcut is not taken.
"""

from icn_env.base import Floats
from icn_env.delivery.queue import ROUGH_THROUGHOUT, Scratch, write_chances
from icn_env.numerics import LANES, kernel_in_place, on_stack, sum_of

_CHECKED, _MOST_DISAGREEMENT = 6, 0.02
_AS_GOOD_AS_CERTAIN = 0.999


@kernel_in_place
def _correction(
    s: Floats,
    v: Floats,
    bits: Floats,
    rates: Floats,
    short: bool,
    depth: float,
    scratch: Scratch,
    part: slice,
) -> float:
    """Exact over rough, or 0 if that varies too much. The picks go behind the queue's part."""
    queue, chances, end, ratios = scratch.queue, scratch.chances, part.stop, on_stack(_CHECKED)
    stride, place, passed = sum_of(chances[part]) / _CHECKED, part.start, 0.0
    for pick in range(_CHECKED):
        while place + 1 < end and passed + chances[place] < (pick + 0.5) * stride:
            place, passed = place + 1, passed + chances[place]
        queue[end + pick], scratch.depths[end + pick] = queue[place], depth
        ratios[pick] = chances[place]
    write_chances(s, v, bits, rates, short, scratch, end, end + _CHECKED)
    for pick in range(_CHECKED):
        ratios[pick] = chances[end + pick] / ratios[pick]
    mean, variance = sum_of(ratios) / _CHECKED, 0.0
    for pick in range(_CHECKED):
        variance += (ratios[pick] - mean) ** 2 / _CHECKED
    return mean if variance < (_MOST_DISAGREEMENT * mean) ** 2 else 0.0


@kernel_in_place
def crowd_risk(
    s: Floats,
    v: Floats,
    bits: Floats,
    rates: Floats,
    short: bool,
    depth: float,
    goes_on: bool,
    scratch: Scratch,
    part: slice,
    risk: float,
    risks: Floats,
) -> float:
    """`risk`, with that of the devices in the last part of the queue; or 0, to do without."""
    queue, chances, rough, end = scratch.queue, scratch.chances, risk, part.start
    scratch.depths[part] = ROUGH_THROUGHOUT
    while end < part.stop and (goes_on or rough < _AS_GOOD_AS_CERTAIN):
        start, end = end, min(end + LANES, part.stop)
        write_chances(s, v, bits, rates, short, scratch, start, end)
        for place in range(start, end):
            rough += chances[place] * (1.0 - rough)
    factor = 1.0
    if rough < _AS_GOOD_AS_CERTAIN:
        factor = _correction(s, v, bits, rates, short, depth, scratch, part)
        if not factor:
            return 0.0
    for place in range(part.start, end):
        device = queue[place]
        risks[device] = risks[device] or min(factor * chances[place], 1.0)
        risk += risks[device] * (1.0 - risk)
    return risk if rough < _AS_GOOD_AS_CERTAIN else 1.0
