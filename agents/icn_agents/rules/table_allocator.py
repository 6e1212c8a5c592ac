"""The least-risk rates from an MCS table: a knapsack problem, solved by local search.

A move changes one device by one entry. Others then step up, cheapest per symbol first, until the
packets fit, and step down, most useful per symbol first, while they still do.
"""

import math

import numpy as np

from icn_agents.rules.allocator import keep_safest
from icn_env.base import Floats, Ints
from icn_env.decision import table_index
from icn_env.delivery import Coding, failure_score, is_negligible, log_normal_cdf, takes_shortcuts
from icn_env.numerics import kernel, kernel_in_place, kernel_inline

_TRIED_MOVES = 4  # devices tried in each direction before the search ends


@kernel_in_place
def _fill_costs(
    s: Floats, v: Floats, bits: float, coding: Coding, table: Floats, level: int, costs: Floats
) -> None:
    """−ln(1 − p) of one device at a level and its neighbours, where not yet known."""
    for index in range(max(level - 1, 0), min(level + 2, len(table))):
        if costs[index] >= 0.0:
            continue
        if takes_shortcuts(coding) and is_negligible(s, v, bits, table[index], coding):
            costs[index] = 0.0
        else:
            score = min(failure_score(s, v, bits, table[index], coding)[0], 1e6)
            costs[index] = max(-log_normal_cdf(-score), 0.0)


@kernel_inline
def _step(bits: float, table: Floats, costs: Floats, lower: int) -> tuple[float, float]:
    """The symbols saved from an entry to the next, and the cost of each."""
    saved = bits / table[lower] - bits / table[lower + 1]
    return saved, (costs[lower + 1] - costs[lower]) / saved


@kernel_in_place
def _settle(
    s: Floats,
    v: Floats,
    bits: Floats,
    symbols: float,
    coding: Coding,
    table: Floats,
    costs: Floats,
    levels: Ints,
    held: int,
) -> float:
    """Make `levels` fit and use the slack, leaving device `held` alone; return the total cost."""
    slack = symbols
    for device in range(len(levels)):
        slack -= bits[device] / table[levels[device]]
        _fill_costs(
            s[device], v[device], bits[device], coding, table, levels[device], costs[device]
        )
    while True:
        up = slack < 0.0
        chosen, best, change = -1, -math.inf if up else 0.0, 0.0
        for device in range(len(levels)):
            lower = levels[device] - (not up)
            if device != held and 0 <= lower < len(table) - 1:
                saved, price = _step(bits[device], table, costs[device], lower)
                # A step that saves more than is missing is priced by the part that is needed.
                merit = -price * max(saved / -slack, 1.0) ** 0.5 if up else price
                if merit > best and (up or saved <= slack):
                    chosen, best, change = device, merit, saved
        if chosen < 0:
            break
        levels[chosen] += 1 if up else -1
        slack += change if up else -change
        _fill_costs(
            s[chosen], v[chosen], bits[chosen], coding, table, levels[chosen], costs[chosen]
        )
    total = 0.0
    for device in range(len(levels)):
        total += costs[device, levels[device]]
    return total if slack >= 0.0 else math.inf


@kernel
def _search(
    s: Floats, v: Floats, bits: Floats, symbols: float, coding: Coding, table: Floats, levels: Ints
) -> Ints:
    costs = np.full((len(levels), len(table)), -1.0)
    least = _settle(s, v, bits, symbols, coding, table, costs, levels, -1)
    tried, failures = np.zeros((2, len(levels)), np.bool_), 0
    # Within a few decades of what counts as zero, costs are too rough to improve on.
    enough = 1e6 * math.exp(-coding.negligible) if takes_shortcuts(coding) else 1e-300
    while failures < 2 * _TRIED_MOVES and enough < least < math.inf:
        up = failures % 2
        chosen, best = -1, -math.inf
        for device in range(len(levels)):
            lower = levels[device] - 1 + up
            if not tried[up, device] and 0 <= lower < len(table) - 1:
                saved, price = _step(bits[device], table, costs[device], lower)
                merit = saved / (price * saved + 1e-3 * least) if up else price * saved
                if merit > best:
                    chosen, best = device, merit
        failures += 1
        if chosen >= 0:
            tried[up, chosen] = True
            trial = levels.copy()
            trial[chosen] += 2 * up - 1
            cost = _settle(s, v, bits, symbols, coding, table, costs, trial, chosen)
            if cost < least * (1.0 - 1e-4):
                least, levels, failures = cost, trial, 0
                tried[:] = False
    return levels


@kernel
def allocate_from_table(
    s: Floats,
    v: Floats,
    bits: Floats,
    symbols: Floats,
    coding: Coding,
    starts: Floats,
    table: Floats,
) -> Floats:
    """As `allocate`, with `starts` and the result on the table."""
    out = np.empty_like(starts[0])
    levels = np.empty(len(bits), np.int64)
    for row in range(len(out)):
        for device in range(len(bits)):
            levels[device] = table_index(table, starts[0, row, device])
        levels = _search(s[row], v[row], bits, symbols[row], coding, table, levels)
        for device in range(len(bits)):
            out[row, device] = table[levels[device]]
        keep_safest(s[row], v[row], bits, coding, starts[:, row].copy(), out[row])
    return out
