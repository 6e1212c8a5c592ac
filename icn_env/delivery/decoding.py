"""Drawing whether packets decode."""

import math

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.delivery.short_packet import coding_score, needed_nats
from icn_env.numerics import LANES, LN2, draws, kernel_in_place, log, log1p, on_stack, unit_circle


@kernel_in_place
def _draw_snrs(signal: Floats, noise: Floats, chosen: Ints, keys: Keys, out: Floats) -> None:
    """|√signal + e|², summed over the APs, for some rows of `signal` and `noise`."""
    lanes, known, errors = len(chosen), on_stack(LANES), on_stack(LANES)
    radii, turns = on_stack(LANES), on_stack(LANES)
    out[:lanes] = 0.0
    for ap in range(signal.shape[1]):
        for lane in range(lanes):
            known[lane], errors[lane] = signal[chosen[lane], ap], noise[chosen[lane], ap]
        for lane in range(lanes):
            radii[lane] = draws.uniform(keys[lane], 2 * ap)
            turns[lane] = draws.uniform(keys[lane], 2 * ap + 1)
        for lane in range(lanes):
            errors[lane] *= -log(radii[lane])
        for lane in range(lanes):
            cross = 2.0 * math.sqrt(known[lane] * errors[lane]) * unit_circle(turns[lane])[0]
            out[lane] += max(known[lane] + errors[lane] + cross, 0.0)


@kernel_in_place
def draw_failures(
    signal: Floats,
    noise: Floats,
    bits: Floats,
    rates: Floats,
    short: bool,
    keys: Keys,
    cycles: Ints,
    queue: Ints,
    failed: Flags,
) -> None:
    """Set `failed` for the queued devices of a block, whose networks have `keys` and `cycles`."""
    devices, nats = len(rates) // len(keys), on_stack(LANES)
    own_keys = on_stack(LANES).view(np.uint64)
    for start in range(0, len(queue), LANES):
        chosen = queue[start : start + LANES]
        for lane in range(len(chosen)):
            row, device = divmod(chosen[lane], devices)
            own_keys[lane] = draws.child(draws.stream(keys[row], cycles[row], draws.ERROR), device)
        _draw_snrs(signal, noise, chosen, own_keys, nats)
        for lane in range(len(chosen)):
            nats[lane] = log1p(nats[lane])
        for lane, each in enumerate(chosen):
            failed[each] = rates[each] * LN2 > nats[lane]
            if short and nats[lane] > 0.0:
                row, device = divmod(each, devices)
                key = draws.child(draws.stream(keys[row], cycles[row], draws.CODING), device)
                symbols = bits[each] / rates[each]
                needed = needed_nats(bits[each], symbols)
                failed[each] = draws.normal(key, 0) > coding_score(nats[lane], needed, symbols)[0]
