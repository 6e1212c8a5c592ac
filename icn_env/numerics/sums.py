"""Sums over each device's APs. For a few APs the inner loop unrolls, so devices vectorise."""

from icn_env.base import Floats
from icn_env.numerics.compiled import kernel_in_place, kernel_inline


@kernel_inline
def _totals(links: Floats, aps: int, out: Floats) -> None:
    for device in range(len(out)):
        total = 0.0
        for ap in range(aps):
            total += links[device * aps + ap]
        out[device] = total


@kernel_inline
def _products(first: Floats, second: Floats, aps: int, out: Floats) -> None:
    for device in range(len(out)):
        total = 0.0
        for ap in range(aps):
            total += first[device * aps + ap] * second[device * aps + ap]
        out[device] = total


@kernel_in_place
def write_totals(links: Floats, out: Floats) -> None:
    """Σ over the APs of one network's (devices, APs)."""
    aps, flat = links.shape[1], links.reshape(-1)
    if aps == 2:
        _totals(flat, 2, out)
    elif aps == 3:
        _totals(flat, 3, out)
    elif aps == 4:
        _totals(flat, 4, out)
    elif aps == 5:
        _totals(flat, 5, out)
    else:
        _totals(flat, aps, out)


@kernel_in_place
def write_products(first: Floats, second: Floats, out: Floats) -> None:
    """The same for the products of two such arrays."""
    aps, left, right = first.shape[1], first.reshape(-1), second.reshape(-1)
    if aps == 2:
        _products(left, right, 2, out)
    elif aps == 3:
        _products(left, right, 3, out)
    elif aps == 4:
        _products(left, right, 4, out)
    elif aps == 5:
        _products(left, right, 5, out)
    else:
        _products(left, right, aps, out)
