"""Checking an agent's actions before they touch the network."""

import math
import reprlib
from typing import Any

import numpy as np
from gymnasium import Space, spaces

from icn_env.base import Actions, Floats, InputError
from icn_env.numerics import kernel_in_place

_FLOATS = (np.dtype(np.float32), np.dtype(np.float64))


@kernel_in_place
def clip_actions(actions: Floats, bounds: Floats, out: Floats) -> bool:
    finite = True
    low, high = bounds[0], bounds[1]
    for row in range(len(out)):
        for index in range(out.shape[1]):
            finite &= math.isfinite(actions[row, index])
            out[row, index] = min(max(actions[row, index], low[index]), high[index])
    return finite


class ActionChecker:
    """Refuses NaNs, infinities and wrong shapes, and clips the rest to a space."""

    def __init__(self, space: Space) -> None:
        self._whole = not isinstance(space, spaces.Box)
        low: Any
        if isinstance(space, spaces.Box):
            low, high = space.low, space.high
        elif isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
            count = space.n if isinstance(space, spaces.Discrete) else space.nvec
            low, high = space.start, space.start + count - 1
        else:
            raise InputError(f"the action space is {space}; use Box, Discrete or MultiDiscrete")
        self._shape: tuple[int, ...] = np.shape(low)
        self.bounds = np.array([np.ravel(low), np.ravel(high)], float)
        self.size = self.bounds.shape[1]

    def spread(self, chances: Floats) -> Actions:
        """Uniform actions from uniform numbers on (0, 1), of shape (networks, size)."""
        low, high = self.bounds
        actions = (low + chances * (high - low + self._whole)).reshape(-1, *self._shape)
        return np.floor(actions).astype(np.int64) if self._whole else actions

    def is_plain(self, action: object) -> bool:
        """Whether a single action needs no check but `clip_actions`."""
        return (
            type(action) is np.ndarray and action.shape == self._shape and action.dtype in _FLOATS
        )

    def __call__(self, actions: object, batch: tuple[int, ...] = ()) -> Actions:
        """Clipped actions with a batch axis. `batch` is () for a single action."""
        if type(actions) is not np.ndarray or actions.dtype not in _FLOATS:
            actions = _as_floats(actions)
        if actions.shape != batch + self._shape:
            raise InputError(
                f"the action has shape {actions.shape}; expected {batch + self._shape}"
            )
        flat = actions.reshape(batch[0] if batch else 1, -1)
        out = np.empty(flat.shape)
        if not clip_actions(flat, self.bounds, out):
            raise InputError(f"the action holds {flat[~np.isfinite(flat)][0]}; give finite numbers")
        if self._whole:
            whole = out.astype(np.int64)
            if (whole != out).any():
                raise InputError(f"the action holds {out[whole != out][0]}; give whole numbers")
            return whole.reshape(-1, *self._shape)
        return out if len(self._shape) == 1 else out.reshape(-1, *self._shape)


def _as_floats(actions: object) -> Floats:
    try:
        array = np.asarray(actions)
        if array.dtype.kind in "biuf" or isinstance(actions, int):
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"the action {reprlib.repr(actions)} is not an array of numbers")
