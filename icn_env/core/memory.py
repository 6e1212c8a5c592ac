"""Measuring motion and interference from nothing but the estimates of cycle after cycle."""

import numpy as np

from icn_env.base import Ints
from icn_env.core.exposure import follow_reports
from icn_env.core.outlook import Outlook
from icn_env.core.records import Estimates, first_branches, layout_of, lead_of
from icn_env.core.traces import Traces, remember
from icn_env.numerics import Bundled


class ChannelMemory:
    """The memory of the rule `adaptive`, for rules of your own. Call `update` once in each cycle.

    The evaluator resets and copies any that is an attribute of a policy. In a loop of your own,
    call `reset` before each episode. A new layout also clears it.

    >>> from icn_env import Network, make_scenario
    >>> network, memory = Network(make_scenario("ICN-Motion-v0")), ChannelMemory()
    >>> network.reset(seed=0)
    >>> for _ in range(20):
    ...     estimates = memory.update(network.sound())
    >>> estimates.outlook.ageing.shape, estimates.forecast().estimated_snr.shape
    ((1, 50), (1, 50, 3))
    """

    def __init__(self) -> None:
        self._allocate(0, 0, 0)

    def _allocate(self, size: int, devices: int, aps: int) -> None:
        self._outlook = Outlook.blank(size, devices, aps)
        self._reports = np.zeros((size, devices)), np.zeros(size)
        self._bundled = Bundled((Traces.blank(size, devices, aps), self._outlook))
        self.reset()

    def reset(self, rows: Ints | slice = slice(None)) -> None:
        """Forget the past of all networks, or of some."""
        if len(self._outlook.cycles):
            self._outlook.cycles[rows] = -1

    def update(self, estimates: Estimates) -> Estimates:
        """Take in a cycle, and return its estimates with their `outlook`.

        Those that come from an environment with a memory have one already, and keep it.
        """
        if estimates.outlook is not None:
            return estimates
        outlook = self.follow(estimates, np.arange(len(estimates.pilots)))
        return estimates.with_outlook(outlook.copy())

    def follow(self, estimates: Estimates, rows: Ints) -> Outlook:
        """`update` for some networks only. The next call overwrites the outlook."""
        scenario = estimates.scenario
        if estimates.mean_snr.shape != self._outlook.change.shape:
            self._allocate(*estimates.mean_snr.shape)
        links = (
            estimates.estimated_snr,
            estimates.error_power,
            estimates.mean_snr,
            layout_of(estimates),
        )
        assumed = scenario.allowance, scenario.branches, lead_of(scenario)
        remember(rows, links, first_branches(estimates), assumed, self._bundled.bundle)
        if scenario.interferers:
            follow_reports(rows, estimates.interference, *self._reports, self._outlook)
        return self._outlook
