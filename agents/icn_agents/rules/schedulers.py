"""The rules that choose whom to serve, where a device may miss a few cycles."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from icn_agents.policy import Traits
from icn_agents.rules.analytic import Rule
from icn_env import Decision, Estimates
from icn_env.base import Floats
from icn_env.decision import efficiencies
from icn_env.task.actions import OTHER_MARGIN, URGENT_MARGIN, scheduled


@dataclass(frozen=True)
class UrgentFirst(Rule):
    """Devices that must not miss again, then the cheapest in airtime while they fit.

    Margins are in units of each device's own uncertainty, at the scenario's allowance.
    """

    urgent_margin: float = URGENT_MARGIN
    other_margin: float = OTHER_MARGIN
    fairness: float = 0.0
    usual: ClassVar = Traits(actions=("priority", "shares"), cost_us=0.2)

    def decide(self, estimates: Estimates) -> Decision:
        wanted = np.where(estimates.urgent, float(self.urgent_margin), float(self.other_margin))
        return scheduled(estimates, self._boosts(estimates), wanted, float(self.fairness))

    def _boosts(self, estimates: Estimates) -> Floats:
        return np.zeros(estimates.pilots.shape)


@dataclass(frozen=True)
class Index(UrgentFirst):
    """The same, in order of ln(airtime now) − fairness·ln(airtime at the mean SNR).

    A weak device is then served when it is cheap by its own standard, before it becomes urgent.
    The defaults are the best on ICN-Survival-v0.
    """

    urgent_margin: float = 3.5
    other_margin: float = 2.5
    fairness: float = 2.1


@dataclass(frozen=True)
class Triage(Index):
    """`index`, but where the urgent devices cannot all fit, it saves those that do.

    Serving them all then makes all fail, so that all are urgent again, and the backlog may never
    clear. Giving up the dearest costs one stop.
    """

    urgent_margin: float = 3.75
    other_margin: float = 1.75
    fairness: float = 1.4
    most_load: float = 0.95
    """The share of the phase that urgent devices may need, without margins, and all be served."""

    def _boosts(self, estimates: Estimates) -> Floats:
        times = estimates.scenario.payload_bits / efficiencies(estimates.estimated_snr)
        shares = times / estimates.data_symbols[:, None] * estimates.urgent
        crowded = shares.sum(axis=1, keepdims=True) > self.most_load
        # Just below zero: still ahead of the others, from the cheapest, but only while they fit.
        return (-0.5 - 1e-3 * shares / (1 + shares)) * (crowded & estimates.urgent)
