"""How a number in [−1, 1] stands for a backoff or a pilot length. Zero is the scenario's own."""

import math

import numpy as np

from icn_env.base import LEAST_BACKOFF, MOST_BACKOFF, Floats
from icn_env.channel import channel_traits
from icn_env.config import Scenario
from icn_env.numerics import exp, kernel_in_place, kernel_inline, sum_of

_PILOT_SHARE = 0.8


def pilot_budget(scenario: Scenario) -> int:
    """The most pilots that an action can spend in a cycle, over all devices."""
    return max(int(_PILOT_SHARE * scenario.symbols), scenario.devices * scenario.pilots)


def pilot_ladder(scenario: Scenario) -> Floats:
    """Common pilot lengths in steps of a quarter octave, through the scenario's own."""
    most = pilot_budget(scenario) // scenario.devices
    return np.unique(np.rint(scenario.pilots * 2 ** (np.arange(-128, 128) / 4)).clip(1, most))


def pilot_scale(scenario: Scenario, per_device: bool) -> Floats:
    """An offset c, then ln(L + c) at the actions −1, 0 and 1.

    On a tracked channel c is 1 and −1 means no pilots, since the filter has a prediction to use.
    """
    most = pilot_budget(scenario) // (1 if per_device else scenario.devices)
    offset = 1.0 if channel_traits(scenario).is_tracked else 0.0
    return np.array([offset, 0.0, math.log(scenario.pilots + offset), math.log(most + offset)])


@kernel_inline
def stretch(action: float, least: float, middle: float, most: float) -> float:
    return middle + action * (most - middle if action > 0 else middle - least)


@kernel_inline
def decode_pilots(action: float, scale: Floats) -> float:
    return np.rint(exp(stretch(action, scale[1], scale[2], scale[3])) - scale[0])


@kernel_inline
def decode_backoff(action: float, usual: float) -> float:
    return stretch(action, LEAST_BACKOFF, usual, MOST_BACKOFF)


@kernel_in_place
def shrink_to_budget(pilots: Floats, least: float, budget: int) -> None:
    """Scale one network's pilots down towards `least`, if together they exceed the budget."""
    spent = sum_of(pilots)
    if spent > budget:
        shrink = (budget - least * len(pilots)) / (spent - least * len(pilots))
        for device in range(len(pilots)):
            pilots[device] = least + np.floor((pilots[device] - least) * shrink)


def _unstretch(values: Floats, least: float, middle: float, most: float) -> Floats:
    span = np.where(values > middle, most - middle, middle - least)
    return ((values - middle) / np.maximum(span, 1e-30)).clip(-1, 1)


def encode_pilots(pilots: Floats, scale: Floats) -> Floats:
    return _unstretch(np.log(np.maximum(pilots + scale[0], 1)), *scale[1:])


def encode_backoff(backoff: Floats, usual: float) -> Floats:
    """Rounded up past the float32 errors of observation and action, so that a full phase fits."""
    actions = _unstretch(backoff * (1 + 2e-6), LEAST_BACKOFF, usual, MOST_BACKOFF)
    actions = np.minimum(np.nextafter(actions.astype(np.float32), np.float32(2)), 1)
    return np.where(abs(backoff - usual) < 1e-12, 0, actions)
