"""The rates with the least airtime plus a price on the risk, by the models of `allocator.py`."""

import math

import numpy as np

from icn_agents.rules.allocator import (
    MOST_ROUNDS,
    TOLERANCE,
    Work,
    balance,
    fit_models,
    respond,
    work_for,
)
from icn_env.base import Floats
from icn_env.decision import WORK_ROWS, airtime, efficiency, fill_one, write_margin_units
from icn_env.delivery import MOST_RATE, Coding, failure_score, normal_cdf
from icn_env.numerics import exp, expm1, kernel, kernel_in_place, log, log1p

_LAST_STEP = 3e-3


@kernel_in_place
def _descend_at_price(
    s: Floats,
    v: Floats,
    bits: Floats,
    symbols: float,
    price: float,
    coding: Coding,
    work: Work,
    best: Floats,
) -> float:
    """Improve the rates in `best`, which fit, and return their airtime + price·risk, in symbols.

    The common ψ is where a symbol just pays for itself, or higher if the phase is then too full.
    """
    model, rates, proposed, least = work.model, work.rates, work.proposed, math.inf
    found = math.inf
    for device in range(len(best)):
        rates[device], work.tilts[device] = best[device], 0.0
    for _ in range(MOST_ROUNDS):
        cost = exp(fit_models(s, v, bits, coding, work))
        # Beyond a cost of 1 the risk flattens out, so the search follows its tangent there.
        held = min(cost, 1.0)
        value = airtime(rates, bits) + price * ((cost - held) * exp(-held) - expm1(-held))
        if value >= least:
            for device in range(len(best)):
                rates[device] = 2.0 / (1.0 / rates[device] + 1.0 / best[device])
            if value < least * (1.0 + TOLERANCE):
                break
            continue
        least, found = value, airtime(rates, bits) - price * expm1(-cost)
        for device in range(len(best)):
            best[device] = rates[device]
        level = held - log(price)
        respond(level, rates, model, proposed)
        if airtime(proposed, bits) > symbols:
            level = balance(bits, symbols, work)
        promise = 0.0
        for device in range(len(best)):
            moved = bits[device] * (1.0 / proposed[device] - 1.0 / rates[device])
            gap = exp(min(model[0, device] - held, 50.0)) - exp(min(level - held, 50.0))
            promise += 0.5 * price * abs(moved * gap)
            rates[device] = proposed[device]
        if promise < _LAST_STEP * value:  # so near that the models can be trusted unchecked
            for device in range(len(best)):
                best[device] = rates[device]
            break
    return found


@kernel
def allocate_at_price(
    s: Floats, v: Floats, bits: Floats, symbols: Floats, price: float, coding: Coding
) -> Floats:
    """The rates with the least airtime + price·risk. A cycle not worth its airtime is given up."""
    out, work = np.empty(s.shape[:2]), work_for(len(bits), s.shape[2])
    no_table, spare = np.empty(0), np.empty((WORK_ROWS, len(bits)))
    margin = math.sqrt(2.0 * log1p(price / symbols.mean()) + 2.0)  # about the best, in units k
    for row in range(len(out)):
        rates, log_means, units = out[row], work.terms[0], work.terms[1]
        write_margin_units(s[row], v[row], log_means, units)
        for device in range(len(bits)):
            rates[device] = efficiency(exp(log_means[device] - margin * units[device]))
        if airtime(rates, bits) > symbols[row]:
            fill_one(log_means, units, bits, symbols[row], no_table, no_table, spare, rates)
        if (
            _descend_at_price(s[row], v[row], bits, symbols[row], price, coding, work, rates)
            > price
        ):
            rates[:] = MOST_RATE
    return out


@kernel
def round_at_price(
    s: Floats, v: Floats, bits: Floats, price: float, coding: Coding, table: Floats, rates: Floats
) -> None:
    """Move each rate to the better of the two entries of the table around it."""
    for row in range(len(rates)):
        for device in range(len(bits)):
            above = np.searchsorted(table, rates[row, device])
            least = math.inf
            for rate in table[max(above - 1, 0) : above + 1]:
                score = failure_score(s[row, device], v[row, device], bits[device], rate, coding)[0]
                value = bits[device] / rate + price * normal_cdf(score)
                if value < least:
                    least = value
                    rates[row, device] = rate
