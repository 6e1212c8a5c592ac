"""The action that gives each device its airtime, with no rule behind it."""

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats, Floats32
from icn_env.config import Scenario
from icn_env.core import Decision, Estimates

_TOP_RATE, _LEAST_SPAN = 20.0, 4.0
_ROUNDING = 1e-7  # of a float32 action, so that a full phase still fits


class Airtime:
    """On a log scale: at 1 a device takes the whole data phase, and at 0 all together take half.
    At −1 its rate is 20 bits per symbol, or 4 times that at 0 if this is more.

    Nothing fills the phase, and nothing keeps it from overflowing. The pilots are the scenario's.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.space = spaces.Box(-1.0, 1.0, (scenario.devices,), np.float32)
        bits, symbols = scenario.payload_bits, scenario.data_symbols
        self._middle = 2 * bits.sum() / symbols
        self._faster = np.log(max(_TOP_RATE / self._middle, _LEAST_SPAN))
        self._slower = np.log(self._middle * symbols / bits)

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        spans = np.where(actions > 0, self._slower, self._faster)
        return Decision(self._middle * np.exp(-actions * spans))

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Floats32:
        logs = np.log(self._middle / rates)
        actions = logs / np.where(logs > 0, self._slower, self._faster) - _ROUNDING
        return actions.clip(-1, 1).astype(np.float32)
