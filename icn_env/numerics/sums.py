"""Sums, mostly over each device's APs. For a few APs that loop unrolls, so devices vectorise.

Arrays of links are contiguous, with the APs last; results have one axis, over all the devices.
"""

from icn_env.base import Floats
from icn_env.numerics.compiled import kernel_in_place, kernel_inline, kernel_reordered
from icn_env.numerics.lanes import flat


@kernel_reordered
def sum_of(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@kernel_inline
def _totals(links: Floats, aps: int, out: Floats) -> None:
    for device in range(len(out)):
        total = 0.0
        for ap in range(aps):
            total += links[device * aps + ap]
        out[device] = total


@kernel_inline
def _products(s: Floats, v: Floats, aps: int, totals: Floats, products: Floats) -> None:
    for device in range(len(totals)):
        total = product = 0.0
        for ap in range(aps):
            total += s[device * aps + ap]
            product += s[device * aps + ap] * v[device * aps + ap]
        totals[device], products[device] = total, product


@kernel_inline
def _moments(s: Floats, v: Floats, aps: int, means: Floats, variances: Floats) -> None:
    for device in range(len(means)):
        mean = variance = 0.0
        for ap in range(aps):
            signal, error = s[device * aps + ap], v[device * aps + ap]
            mean += signal + error
            variance += error * (2.0 * signal + error)
        means[device], variances[device] = mean, variance


@kernel_in_place
def write_totals(links: Floats, out: Floats) -> None:
    aps = links.shape[-1]
    if aps == 3:
        _totals(flat(links), 3, out)
    elif aps == 4:
        _totals(flat(links), 4, out)
    elif aps == 5:
        _totals(flat(links), 5, out)
    else:
        _totals(flat(links), aps, out)


@kernel_in_place
def write_products(s: Floats, v: Floats, totals: Floats, products: Floats) -> None:
    """Σ s and Σ s·v."""
    aps = s.shape[-1]
    if aps == 3:
        _products(flat(s), flat(v), 3, totals, products)
    elif aps == 4:
        _products(flat(s), flat(v), 4, totals, products)
    elif aps == 5:
        _products(flat(s), flat(v), 5, totals, products)
    else:
        _products(flat(s), flat(v), aps, totals, products)


@kernel_in_place
def write_moments(s: Floats, v: Floats, means: Floats, variances: Floats) -> None:
    """The mean and variance of Σ |√s + e|², with e ~ CN(0, v)."""
    aps = s.shape[-1]
    if aps == 3:
        _moments(flat(s), flat(v), 3, means, variances)
    elif aps == 4:
        _moments(flat(s), flat(v), 4, means, variances)
    else:
        _moments(flat(s), flat(v), aps, means, variances)
