"""Twelve numbers for any number of devices: a margin and a pilot length for six groups of ranks."""

import math

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats, Ints
from icn_env.config import Scenario
from icn_env.core import Decision, Estimates
from icn_env.numerics import (
    exp,
    kernel,
    kernel_in_place,
    write_totals,
    write_weakest,
)
from icn_env.task.actions.continuous import margin_rates
from icn_env.task.actions.scales import pilot_budget, shrink_to_budget

GROUP_ENDS = (1, 2, 4, 8, 18)
"""The last rank in each group, from the weakest device. The sixth group has the rest."""
_GROUPS = len(GROUP_ENDS) + 1
# Narrow enough that a stock trainer's first, wide exploration does little harm.
_LOG_MARGIN_RANGE, _LOG_PILOT_RANGE = 0.5, math.log(4)


@kernel_in_place
def _spread(links: Floats, by_group: Floats, weakest: Ints, out: Floats) -> None:
    """Give each device its group's value, with groups by rank in the sum of `links`."""
    write_totals(links, out)
    write_weakest(out, weakest)
    out[:], group = by_group[-1], 0
    for rank in range(len(weakest)):
        group += rank == GROUP_ENDS[group]
        out[weakest[rank]] = by_group[group]


@kernel
def _decode_ranks(
    actions: Floats, s: Floats, mean_snr: Floats, usual: float, budget: int
) -> tuple[Floats, Floats]:
    log_scales, pilots = np.empty(s.shape[:2]), np.empty(s.shape[:2])
    values = np.empty(_GROUPS)
    weakest = np.empty(min(GROUP_ENDS[-1], s.shape[1]), np.int64)
    for row in range(len(actions)):
        for group in range(_GROUPS):
            values[group] = _LOG_MARGIN_RANGE * actions[row, group]
        _spread(s[row], values, weakest, log_scales[row])
        for group in range(_GROUPS):
            length = usual * exp(_LOG_PILOT_RANGE * actions[row, _GROUPS + group])
            values[group] = max(np.rint(length), 1.0)
        _spread(mean_snr[row], values, weakest, pilots[row])
        shrink_to_budget(pilots[row], 1.0, budget)
    return log_scales, pilots


class Ranked:
    """`robust` for groups of devices: six margins, then six pilot lengths. Zero is `robust-margin`.

    Margins go by rank in the present estimate, since a fade is what puts a device at risk. Pilots
    go by rank in mean SNR, since they serve the next cycle.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.space = spaces.Box(-1.0, 1.0, (2 * _GROUPS,), np.float32)
        self._budget = pilot_budget(scenario)

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        usual = float(estimates.scenario.pilots)
        log_scales, pilots = _decode_ranks(
            actions, estimates.estimated_snr, estimates.mean_snr, usual, self._budget
        )
        return Decision(margin_rates(estimates.aged(), log_scales), pilots)
