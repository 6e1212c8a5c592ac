"""From device features to actions, through small networks whose weights all devices share.

Each head is written once for NumPy arrays and torch tensors, with `xp` as the library.
"""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from icn_agents.inference.inputs import (
    FEATURES,
    LOG_EFFICIENCY,
    LOG_LOAD,
    LOG_SHARE,
    SLOW,
    SLOW_SHARE,
    UNIT,
    URGENCY_FEATURES,
    URGENT,
)
from icn_agents.inference.interference_inputs import INTERFERENCE_FEATURES
from icn_agents.inference.motion_inputs import MOTION_FEATURES
from icn_env import Scenario
from icn_env.base import LEAST_BACKOFF, MOST_BACKOFF, Record
from icn_env.config import mcs_efficiencies
from icn_env.task.actions import GRID_BACKOFFS, Grid, Margin, Mcs, make_action_mode, pilot_scale
from icn_env.task.actions.continuous import LOG_MARGIN_PER_UNIT

Array = Any
"""A NumPy array or a torch tensor."""
Towers = Mapping[str, Callable[[Array], Array]]


def head_name(action: str, scenario: Scenario) -> str:
    """The key in `HEADS` of the network to train."""
    return "interference" if action == "adaptive" and scenario.interferers else action


def actor_spec(action: str, scenario: Scenario, tracks: bool) -> Record:
    """What a head must know of an action space. `tracks` lets its pilots follow the fading."""
    mode = make_action_mode(action, scenario)
    choices = mode.pilot_choices if isinstance(mode, Grid | Mcs) else np.ones(0)
    return {
        "action": action,
        "head": head_name(action, scenario),
        "tracks": tracks,
        "backoff": scenario.backoff,
        "pilot_scale": pilot_scale(scenario, per_device=isinstance(mode, Margin)).tolist(),
        "log_pilot_choices": np.log(choices / scenario.pilots).tolist(),
        "mcs_rates": mcs_efficiencies(scenario.mcs_table).tolist() if scenario.mcs_table else [],
    }


def _weighted_mean(xp: ModuleType, features: Array, logits: Array) -> Array:
    weights = xp.exp(logits - xp.amax(logits, axis=1, keepdims=True))
    return (weights[:, None] @ features)[:, 0] / weights.sum(axis=1, keepdims=True)


def pooled(xp: ModuleType, features: Array) -> Array:
    """(batch, features): the mean over devices, weighted towards those that take most airtime."""
    return _weighted_mean(xp, features, 2 * features[..., LOG_SHARE])


def pooled_slow(xp: ModuleType, features: Array) -> Array:
    """(batch, SLOW): the same for the features, and with weights, that the layout fixes."""
    return _weighted_mean(xp, features[..., :SLOW], 4 * features[..., SLOW_SHARE])


class Head(ABC):
    """Without moving devices, this cycle's fading says nothing about the next, so the pilot tower
    sees only the layout."""

    features = FEATURES
    initial_log_std: tuple[float, ...] = ()  # of rate actions, and of pilot actions

    def __init__(self, spec: Record, xp: ModuleType, towers: Towers) -> None:
        self.spec, self._library, self.towers = (
            spec,
            xp.__name__,
            towers,
        )  # a module cannot be copied

    @property
    def xp(self) -> ModuleType:
        return sys.modules[self._library]

    @classmethod
    def sizes(cls, spec: Record) -> dict[str, tuple[int, int, int]]:
        """Each tower's inputs, width and outputs."""
        pilots = (FEATURES, 24, 1) if spec["tracks"] else (SLOW, 12, 1)
        return {"rates": (FEATURES, 24, 1), "pilots": pilots}

    @abstractmethod
    def centre(self, features: Array) -> Array:
        """The middle of the action distribution, or each action's score."""

    def best(self, features: Array) -> Array:
        """The deterministic action."""
        return self.centre(features).clip(-1, 1)

    def _common_pilots(self, features: Array) -> Array:
        """ln(L/scenario's L), (batch, 1)."""
        pool = pooled if self.spec["tracks"] else pooled_slow
        return self.towers["pilots"](pool(self.xp, features))[:, None]

    def _pilot_actions(self, log_ratios: Array) -> Array:
        _, least, usual, most = self.spec["pilot_scale"]
        spans = max(most - usual, 1.0), max(usual - least, 1.0)
        return log_ratios / self.xp.where(log_ratios > 0, *spans)

    def _with_pilots(self, backoffs: Array, features: Array) -> Array:
        usual = self.spec["backoff"]
        spans = max(MOST_BACKOFF - usual, 1e-3), max(usual - LEAST_BACKOFF, 1e-3)
        actions = (backoffs - usual) / self.xp.where(backoffs > usual, *spans)
        pilots = self._pilot_actions(self._common_pilots(features))
        return self.xp.concatenate([actions, pilots], axis=1)

    def _constant(self, values: ArrayLike, like: Array) -> Array:
        return self.xp.asarray(values, dtype=like.dtype, device=like.device)

    def _bell(self, choices: ArrayLike, centres: Array) -> Array:
        """Logits over ordered choices, so that learning about one carries over to the next."""
        return -0.5 * (self._constant(choices, centres) - centres[..., None]) ** 2

    def _pilot_bell(self, features: Array) -> Array:
        return self._bell(self.spec["log_pilot_choices"], self._common_pilots(features))


class MarginHead(Head):
    """Untrained, it is `equal-margin`, or `robust-margin`."""

    initial_log_std = (-3.5, -3.0, -2.5)

    def centre(self, features: Array) -> Array:
        seen = features if self.spec["tracks"] else features[..., :SLOW]
        pilots = self._pilot_actions(2 * self.towers["pilots"](seen))
        return self.xp.concatenate([self.towers["rates"](features), pilots], axis=1)


class AdaptiveHead(MarginHead):
    """Untrained, it is `adaptive-margin`. Its pilots can follow a device's speed and its fades."""

    features = FEATURES + MOTION_FEATURES

    @classmethod
    def sizes(cls, spec: Record) -> dict[str, tuple[int, int, int]]:
        return {"choices": (cls.features, 32, 2)}

    def centre(self, features: Array) -> Array:
        outputs = self.towers["choices"](features)
        pilots = self._pilot_actions(2 * outputs[..., 1])
        return self.xp.concatenate([0.5 * outputs[..., 0], pilots], axis=1)


class InterferenceHead(AdaptiveHead):
    """It chooses each device's margin in dB, since interference ignores a link's own uncertainty.
    Untrained, its margins grow with the capacity, as those of `mvr` do."""

    features = AdaptiveHead.features + INTERFERENCE_FEATURES
    initial_log_std = (-2.0, -3.0, -2.0)

    def centre(self, features: Array) -> Array:
        outputs = self.towers["choices"](features)
        log_units = 1.5 * features[..., UNIT] - 3.0
        logs = outputs[..., 0] + features[..., LOG_EFFICIENCY] - log_units
        # Only ratios count, and a common drift would end at the action's bounds.
        margins = (logs - logs.sum(axis=1, keepdims=True) / logs.shape[1]) / LOG_MARGIN_PER_UNIT
        margins = margins + 0.55  # a faded device lies far below the mean, and none far above it
        return self.xp.concatenate([margins, self._pilot_actions(2 * outputs[..., 1])], axis=1)


class PriorityHead(Head):
    """Untrained, it is `urgent-first`."""

    features = FEATURES + URGENCY_FEATURES
    initial_log_std = (-4.5, -3.0, -2.5)

    @classmethod
    def sizes(cls, spec: Record) -> dict[str, tuple[int, int, int]]:
        return {"choices": (cls.features, 24, 2)}

    def centre(self, features: Array) -> Array:
        outputs = self.towers["choices"](features)
        # An urgent device is served at any boost above −½, so its output needs a wider range.
        scales = 0.25 + 0.25 * features[..., URGENT + 4]
        return self.xp.concatenate([scales * outputs[..., 0], 0.4 * outputs[..., 1]], axis=1)


class AirtimeHead(Head):
    """Untrained, it gives all devices equal airtimes that take half of the phase."""

    initial_log_std = (-3.2,)

    @classmethod
    def sizes(cls, spec: Record) -> dict[str, tuple[int, int, int]]:
        return {"airtimes": (FEATURES, 32, 1)}

    def centre(self, features: Array) -> Array:
        return 0.3 * self.towers["airtimes"](features)


class BackoffHead(Head):
    """Untrained, it is `vr`."""

    initial_log_std = (-3.0, -2.3)

    def _backoff(self, features: Array) -> Array:
        log_ratio = self.towers["rates"](pooled(self.xp, features)).clip(-6, 2)
        return self.spec["backoff"] * self.xp.exp(log_ratio)[:, None]

    def centre(self, features: Array) -> Array:
        return self._with_pilots(self._backoff(features), features)


class RatesHead(Head):
    """Backoffs, scaled to fill a learned part of the phase. Untrained, it is near `mvr`."""

    initial_log_std = (-4.0, -2.3)

    @classmethod
    def sizes(cls, spec: Record) -> dict[str, tuple[int, int, int]]:
        return super().sizes(spec) | {"slack": (FEATURES, 12, 1)}

    def _rates_filling(self, features: Array, least: Array, most: Array, slack: float) -> Array:
        def mean(values: Array) -> Array:
            return values.sum(axis=1, keepdims=True) / values.shape[1]

        xp = self.xp
        efficiency = xp.exp(features[..., LOG_EFFICIENCY])
        needs = xp.exp(features[..., LOG_SHARE] + features[..., LOG_LOAD]) * efficiency
        spare = xp.exp(self.towers["slack"](pooled(xp, features)).clip(-8, 4))
        filled = 1 / (1 + slack * spare[:, None])
        rates = efficiency * xp.exp((0.5 * self.towers["rates"](features)).clip(-5, 5))
        rates = rates * mean(needs / rates) / filled
        for _ in range(4):  # devices held at an end of the range leave the rest to the others
            times, free = needs / xp.minimum(xp.maximum(rates, least), most), rates < most
            room = (filled - mean(times * ~free)).clip(min=1e-3)
            rates = rates * (mean(times * free) / room).clip(0.5, 2)
        return xp.minimum(xp.maximum(rates, least), most)

    def centre(self, features: Array) -> Array:
        efficiency = self.xp.exp(features[..., LOG_EFFICIENCY])
        ends = LEAST_BACKOFF * efficiency, MOST_BACKOFF * efficiency
        return self._with_pilots(self._rates_filling(features, *ends, 0.01) / efficiency, features)


class GridHead(BackoffHead):
    """Logits of the backoff × pilot grid. Untrained, its best action is `vr`."""

    initial_log_std = (-2.7, -0.7)

    def centre(self, features: Array, sharpness: Array = (1, 1)) -> Array:
        backoffs = self._bell(GRID_BACKOFFS, self._backoff(features)).swapaxes(1, 2)
        logits = backoffs * sharpness[0] + self._pilot_bell(features) * sharpness[1]
        return logits.reshape(features.shape[0], -1)

    def best(self, features: Array) -> Array:
        return self.centre(features).argmax(1)


class McsHead(RatesHead):
    """Logits of each device's MCS index, then of the pilots. Untrained, it is near `mvr`."""

    initial_log_std = (-3.3, -1.0)

    def logits(self, features: Array, sharpness: Array = (1, 1)) -> tuple[Array, Array]:
        table = self.spec["mcs_rates"]
        ends = self._constant(min(table), features), self._constant(max(table), features)
        log_rates = self.xp.log(self._rates_filling(features, *ends, 0.04))
        indices = self._bell(np.log(table), log_rates)
        return indices * sharpness[0], self._pilot_bell(features) * sharpness[1]

    def best(self, features: Array) -> Array:
        return self.xp.concatenate([part.argmax(-1) for part in self.logits(features)], axis=1)


class ValuesHead(Head):
    """DQN's value of each grid action, from one network that takes the action as an input."""

    @classmethod
    def sizes(cls, spec: Record) -> dict[str, tuple[int, int, int]]:
        return {"now": (FEATURES + 3, 32, 1), "later": (SLOW, 16, len(spec["log_pilot_choices"]))}

    def centre(self, features: Array) -> Array:
        xp, shape = self.xp, (features.shape[0], len(GRID_BACKOFFS))
        state = xp.broadcast_to(pooled(xp, features)[:, None], (*shape, FEATURES))
        log_backoffs = xp.broadcast_to(self._constant(np.log(GRID_BACKOFFS), features), shape)
        headroom = log_backoffs - state[..., LOG_LOAD]
        action = xp.stack([log_backoffs / math.log(2), headroom, xp.sign(headroom)], axis=-1)
        now = self.towers["now"](xp.concatenate([state, action], axis=-1))
        # The backoff decides this cycle's reward and the pilots the next one's, so values add.
        later = self.towers["later"](pooled_slow(xp, features))
        return (now[:, :, None] + later[:, None]).reshape(features.shape[0], -1)

    def best(self, features: Array) -> Array:
        return self.centre(features).argmax(1)


HEADS: dict[str, type[Head]] = {
    "backoff": BackoffHead,
    "discrete": GridHead,
    "rates": RatesHead,
    "margin": MarginHead,
    "mcs": McsHead,
    "robust": MarginHead,
    "priority": PriorityHead,
    "adaptive": AdaptiveHead,
    "interference": InterferenceHead,
    "airtime": AirtimeHead,
}
