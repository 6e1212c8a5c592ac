"""How the scattered part of a branch moves: a state x of two complex numbers, with unit covariance,
of which the first is the fade."""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats

Values = Floats | float


class Motion(NamedTuple):
    """With fresh draws ξ, the next cycle's state is F·x + L·ξ, and the data meet a·x + b·ξ plus
    independent noise of power `rest`. Each value is a number, or (episodes, devices)."""

    f00: Values
    f01: Values
    f10: Values
    f11: Values
    l00: Values
    l10: Values
    l11: Values
    a0: Values
    a1: Values
    b0: Values
    b1: Values
    rest: Values

    def of_links(self, episodes: int, aps: int, devices: int) -> Floats:
        """(episodes, fields, A·D)"""
        motion = np.empty((episodes, len(self), aps, devices))
        for index, values in enumerate(self):
            motion[:, index] = np.atleast_2d(values)[:, None]
        return motion.reshape(episodes, len(self), -1)


def markov_motion(kept: float, backwards: bool = False) -> Motion:
    """Gauss-Markov fading, with the correlation `kept`. The data meet what the pilots met."""
    still, fresh = Motion(*[0.0] * len(Motion._fields)), math.sqrt(1 - kept**2)
    moving = still._replace(f00=kept, l00=fresh)
    return moving._replace(a0=kept, b0=fresh) if backwards else moving._replace(a0=1.0)
