"""The action that shares out the data phase, with no rule behind it."""

import numpy as np
from gymnasium import spaces

from icn_env.base import Flags, Floats, Floats32
from icn_env.config import Scenario
from icn_env.core import Decision, Estimates
from icn_env.delivery import LEAST_RATE, MOST_RATE

_SLOPE, _KNEE, _LOWEST_MEAN, _SKIPPED_BELOW = 0.7, -0.6, -0.96, -0.5
_MEANS = np.linspace(0, _LOWEST_MEAN, 25)


def _slope(mean_action: Floats) -> Floats:
    """A steeper one would starve some device in every cycle of a trainer's first exploration. Yet
    a device in a deep fade may need twenty times another's share."""
    return _SLOPE * np.square((1 + _KNEE) / (1 + mean_action.clip(_LOWEST_MEAN, _KNEE)))


def _mean(values: Floats, served: Flags) -> Floats:
    return ((values * served).sum(axis=1) / np.maximum(served.sum(axis=1), 1))[:, None]


def encode_shares(log_shares: Floats, served: Flags | None = None) -> Floats:
    """Actions for shares that are proportional to e^log_shares, (networks, devices). Their mean is
    the nearest to 0 at which all lie within ±1."""
    served = np.ones(log_shares.shape, bool) if served is None else served
    spread, means = (log_shares - _mean(log_shares, served)) * served, _MEANS[:, None]
    ends = np.array([spread.min(axis=1), spread.max(axis=1)])[:, None]
    excess = np.maximum(abs(means + ends / _slope(means)).max(axis=0), 1)
    mean = means[excess.argmin(axis=0)]
    return (mean + spread / _slope(mean)).clip(-1, 1)


class Shares:
    """A device's share of the data phase is proportional to e^(s·action), so the packets always
    fill the phase. The slope s is 0.7. Once the mean action m falls below −0.6, it grows as
    0.7·(0.4/(1 + m))², so that very uneven shares can be reached. The pilots are the scenario's.

    Under a survival time, a device whose action is below −0.5 is not served. The others' actions
    are first stretched from there to the whole range.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.space = spaces.Box(-1.0, 1.0, (scenario.devices,), np.float32)
        self._least = _SKIPPED_BELOW if scenario.survival_cycles else -1.0

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        served = actions >= self._least
        stretched = np.maximum(1 - (1 - actions) * 2 / (1 - self._least), -1)
        weights = np.exp(_slope(_mean(stretched, served)) * stretched)
        total = np.where(served, weights, 1e-200).sum(axis=1)
        symbols = weights * (estimates.data_symbols / total)[:, None]
        rates = (estimates.scenario.payload_bits / symbols).clip(LEAST_RATE, MOST_RATE)
        return Decision(rates, served=served if self._least > -1 else None)

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Floats32:
        """A rate of zero stands for a device that is not served."""
        served = rates > 0
        times = estimates.scenario.payload_bits / np.where(served, rates, 1.0)
        actions = 1 - (1 - encode_shares(np.log(times), served)) * (1 - self._least) / 2
        return np.where(served, actions, -1).astype(np.float32)
