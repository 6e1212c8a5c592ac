"""Numbered episodes. Any two policies meet the same draws in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icn_env import Layout, Network, Scenario
from icn_env.base import Floats, Keys
from icn_env.core import USUAL_STRESS
from icn_env.numerics import draws
from icn_env.sites import Badness, deep_fade_badness, draw_bad_layouts, draw_layouts

EVALUATION, TUNING = 1, 2  # seed domains; environments, and so training, use 0
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly at any length


@dataclass(frozen=True)
class Episodes:
    scenario: Scenario
    method: str
    """`importance`, `risk` or `count`."""
    cycles: int
    """Scored in each episode. They follow the first cycle, whose pilots no policy chose."""
    seed_key: Keys
    numbers: range
    rankings: Sequence[Badness] = (deep_fade_badness,)
    """What importance sampling takes for a bad layout."""

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def unscored(self) -> int:
        return 1

    @cached_property
    def keys(self) -> Keys:
        return draws.children(self.seed_key.repeat(len(self)), np.array(self.numbers))

    @cached_property
    def drawn(self) -> tuple[Layout, Floats]:
        """The layouts, and their likelihood weights."""
        if self.method != "importance":
            return draw_layouts(self.scenario, self.keys), np.ones(len(self))
        shift = draws.Streams(self.seed_key, draws.SELECTION).uniform()
        quantiles = (shift + _GOLDEN_RATIO * np.array(self.numbers)) % 1
        return draw_bad_layouts(self.scenario, self.keys, self.rankings, quantiles)

    @property
    def mean_snr(self) -> Floats:
        return self.drawn[0].mean_snr

    @property
    def weights(self) -> Floats:
        return self.drawn[1]

    def network(self, stressed: bool, scenario: Scenario | None = None) -> Network:
        network = Network(scenario or self.scenario, len(self), USUAL_STRESS * stressed)
        network.begin(network.rows, self.keys, self.mean_snr, 1.0)
        return network
