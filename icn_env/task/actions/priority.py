"""A priority and a margin for each device, for networks with a survival time."""

import numpy as np
from gymnasium import spaces

from icn_env.base import Flags, Floats, Floats32, InputError
from icn_env.config import Scenario
from icn_env.core import Decision, Estimates
from icn_env.decision import schedule
from icn_env.numerics import exp, kernel
from icn_env.task.actions.continuous import margins

URGENT_MARGIN, OTHER_MARGIN = 3.75, 0.5
"""In units of k. They are the best for `urgent-first` on ICN-Survival-v0."""
LOG_MARGIN_RANGE = 2.0


def scheduled(estimates: Estimates, boosts: Floats, margins: Floats, fairness: float) -> Decision:
    """`schedule`, on the estimates aged by the allowance."""
    aged, scenario = estimates.aged(), estimates.scenario
    rates, served = schedule(
        aged.estimated_snr, aged.error_power, aged.mean_snr, estimates.urgent, boosts, margins,
        fairness, scenario.payload_bits, aged.data_symbols, scenario.rate_table,
    )  # fmt: skip
    return Decision(rates, served=served)


@kernel
def _decode_priorities(actions: Floats, urgent: Flags) -> tuple[Floats, Floats]:
    boosts, wanted, devices = np.empty(urgent.shape), np.empty(urgent.shape), urgent.shape[1]
    for row in range(len(actions)):
        for device in range(devices):
            boosts[row, device] = actions[row, device]
        for device in range(devices):
            usual = URGENT_MARGIN if urgent[row, device] else OTHER_MARGIN
            wanted[row, device] = usual * exp(LOG_MARGIN_RANGE * actions[row, devices + device])
    return boosts, wanted


class Priority:
    """A priority for each device, then a margin for each. Zero is `urgent-first`."""

    def __init__(self, scenario: Scenario) -> None:
        self.space = spaces.Box(-1.0, 1.0, (2 * scenario.devices,), np.float32)

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        return scheduled(estimates, *_decode_priorities(actions, estimates.urgent), 0.0)

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Floats32:
        """A rate of zero stands for a device that is not served."""
        if (pilots != estimates.scenario.pilots).any():
            raise InputError("action 'priority' keeps the scenario's pilots; leave them unset")
        served = rates > 0
        wanted = abs(margins(np.where(served, rates, 1.0), estimates.aged())) + 1e-9
        logs = np.log(wanted / np.where(estimates.urgent, URGENT_MARGIN, OTHER_MARGIN))
        # Only ratios count once the phase is full, so margins beyond the range move into it.
        most = np.where(served, logs, -np.inf).max(axis=1, keepdims=True)
        scaled = (logs - np.maximum(most - LOG_MARGIN_RANGE, 0)) / LOG_MARGIN_RANGE
        # That can leave room, so the weakest unserved device goes next in line and blocks the rest.
        strengths = np.where(served, np.inf, estimates.estimated_snr.sum(axis=-1))
        blocks = strengths == strengths.min(axis=1, keepdims=True)
        boosts = np.select([served, blocks & estimates.urgent, blocks], [1, -0.51, 0], -1)
        return np.hstack([boosts, np.where(served, scaled.clip(-1, 1), 1)]).astype(np.float32)
