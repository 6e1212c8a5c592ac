"""The risk of a network in which very many devices share it.

Each device then gets a rough value, from the largest bounds down, until the rest cannot matter. A
few, picked in proportion to those values, get an exact one too, and the ratio corrects them all.
If those few disagree about the ratio, the shortcut is not taken.
"""

from icn_env.base import Floats, Ints
from icn_env.delivery.risk.bounds import NEARLY_CERTAIN
from icn_env.delivery.risk.queue import Packets, Scratch, write_chances
from icn_env.delivery.risk.short_packet import AT_A_GLANCE
from icn_env.numerics import LANES, exp, kernel_apart, kernel_in_place, on_stack, sum_of

_CHECKED, _MOST_DISAGREEMENT = 4, 0.02
_LEFT_OUT_SHARE = 3e-2  # of the risk, for the bounds of those left out, which overstate tenfold
_FIRST_BOUND, _NEXT_BOUND = 0.9, 0.3  # of the worst device's bound, and then of the last limit


@kernel_in_place
def _correction(packets: Packets, depth: float, scratch: Scratch, done: slice, free: int) -> float:
    """Exact over rough, or 0 if that varies too much. The picks go to the queue's `free` places."""
    queue, chances, ratios = scratch.queue, scratch.chances, on_stack(_CHECKED)
    stride, place, passed = sum_of(chances[done]) / _CHECKED, done.start, 0.0
    for pick in range(_CHECKED):
        while place + 1 < done.stop and passed + chances[place] < (pick + 0.5) * stride:
            place, passed = place + 1, passed + chances[place]
        queue[free + pick], scratch.depths[free + pick] = queue[place], depth
        ratios[pick] = chances[place]
    write_chances(packets, scratch, free, free + _CHECKED)
    for pick in range(_CHECKED):
        ratios[pick] = chances[free + pick] / ratios[pick]
    mean, variance = sum_of(ratios) / _CHECKED, 0.0
    for pick in range(_CHECKED):
        variance += (ratios[pick] - mean) ** 2 / _CHECKED
    return mean if variance < (_MOST_DISAGREEMENT * mean) ** 2 else 0.0


@kernel_in_place
def _bring_forward(queue: Ints, bounds: Floats, limit: float) -> int:
    """Move the devices whose bounds exceed a limit to the front, and count them."""
    count = 0
    for place in range(len(queue)):
        device, bound = queue[place], bounds[place]
        queue[place], bounds[place] = queue[count], bounds[count]
        queue[count], bounds[count] = device, bound
        count += bound > limit
    return count


@kernel_apart
def crowd_risk(
    packets: Packets,
    exponents: Floats,
    depth: float,
    goes_on: bool,
    scratch: Scratch,
    part: slice,
    worst: int,
    risks: Floats,
) -> float:
    """Of the `worst` device and those in the last part of the queue; or 0, to do without."""
    queue, chances, end = scratch.queue[: part.stop], scratch.chances[: part.stop], part.start
    bounds, own = chances[part], queue[part]  # a device's chance takes the place of its bound
    for place in range(len(own)):
        bounds[place] = -exponents[own[place]]
    for place in range(len(own)):
        bounds[place] = exp(bounds[place])
    scratch.depths[part] = AT_A_GLANCE
    risk = rough = risks[worst]
    limit, ready = _FIRST_BOUND * exp(-exponents[worst]), end
    while goes_on or rough < NEARLY_CERTAIN:
        if end == ready and not sum_of(chances[end:]) > _LEFT_OUT_SHARE * rough + 1e-300:
            break
        if end == ready:
            ready += _bring_forward(queue[end:], chances[end:], limit)
            limit *= _NEXT_BOUND
        start, end = end, min(end + LANES, ready)
        write_chances(packets, scratch, start, end)
        for place in range(start, end):
            rough += chances[place] * (1.0 - rough)
    factor = 1.0
    if rough < NEARLY_CERTAIN and end > part.start:
        factor = _correction(packets, depth, scratch, slice(part.start, end), part.stop)
    if not factor:
        return 0.0
    for place in range(part.start, end):
        device = queue[place]
        risks[device] = risks[device] or min(factor * chances[place], 1.0)
        risk += risks[device] * (1.0 - risk)
    return risk if rough < NEARLY_CERTAIN else 1.0
