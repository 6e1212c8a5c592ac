"""Drawing whether packets decode."""

import math

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.delivery.risk.short_packet import coding_score, needed_nats
from icn_env.numerics import (
    LANES,
    LN2,
    draws,
    kernel_apart,
    kernel_in_place,
    keys_on_stack,
    log,
    log1p,
    on_stack,
    unit_circle,
)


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


@kernel_apart
def _draw_margins(nats: Floats, bits: Floats, rates: Floats, keys: Keys, out: Floats) -> None:
    """By how many deviations short packets clear their coding noise."""
    for lane in range(len(out)):
        symbols = bits[lane] / rates[lane]
        out[lane] = coding_score(nats[lane], needed_nats(bits[lane], symbols), symbols)[0]
    for lane in range(len(out)):
        out[lane] -= draws.normal(keys[lane], 0)


@kernel_apart
def draw_failures(
    signal: Floats,
    noise: Floats,
    bits: Floats,
    rates: Floats,
    short: bool,
    keys: Keys,
    cycles: Ints,
    queue: Ints,
    one_will_do: bool,
    failed: Flags,
) -> None:
    """Set `failed` for the queued devices of a block, whose networks have `keys` and `cycles`.

    If `one_will_do`, a network's other devices may be left out once one has failed.
    """
    devices, nats, sent = len(rates) // len(keys), on_stack(LANES), on_stack(LANES)
    own_keys, coding_keys = keys_on_stack(LANES), keys_on_stack(LANES)
    payloads, margins = on_stack(LANES), on_stack(LANES)
    row, errors, codings = -1, np.uint64(0), np.uint64(0)
    while len(queue):
        chosen, queue = queue[:LANES], queue[LANES:]
        for lane, each in enumerate(chosen):
            if each >= (row + 1) * devices:  # the queue is in order
                row = each // devices
                errors = draws.stream(keys[row], cycles[row], draws.ERROR)
                codings = draws.stream(keys[row], cycles[row], draws.CODING)
            own_keys[lane] = draws.child(errors, each - row * devices)
            coding_keys[lane] = draws.child(codings, each - row * devices)
            sent[lane], payloads[lane] = rates[each], bits[each]
        _draw_snrs(signal, noise, chosen, own_keys, nats)
        for lane in range(len(chosen)):
            nats[lane] = log1p(nats[lane])
        if short:
            _draw_margins(nats, payloads, sent, coding_keys, margins[: len(chosen)])
        for lane, each in enumerate(chosen):
            is_noisy = short and nats[lane] > 0.0
            failed[each] = margins[lane] < 0.0 if is_noisy else sent[lane] * LN2 > nats[lane]
            if failed[each] and one_will_do and each >= row * devices:
                while len(queue) and queue[0] < (row + 1) * devices:
                    queue = queue[1:]
