"""Numbered episodes. Any two policies meet the same draws in them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from icn_agents.policy import Player
from icn_agents.rollout.cores import on_all_cores
from icn_agents.rollout.proposal import AdaptiveProposal
from icn_env import Scenario
from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel import ChannelTraits, SharedStress, channel_traits, draw_rare_switches
from icn_env.core import USUAL_STRESS, EpisodeSpec, Simulator
from icn_env.decision import efficiencies
from icn_env.numerics import draws
from icn_env.sites import (
    Badness,
    WeightedLayouts,
    deep_fade_badness,
    draw_bad_layouts,
    draw_layouts,
    has_remote_layouts,
)

EVALUATION, TUNING = 1, 2  # seed domains; environments, and so training, use 0
MORE_TO_COUNT = 8  # counted outages need so many times more episodes than risks do
_ALL = slice(None)
_FADES_IN_PART = 16_000  # with fewer, threads would wait for Python's own work
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly at any length


@dataclass(frozen=True)
class Episodes:
    scenario: Scenario
    method: str
    """`importance`, `risk` or `count`. Only the first draws bad layouts and rare switches."""
    cycles: int
    """Scored in each episode. They follow the `unscored` ones."""
    seed_key: Keys
    numbers: range
    rankings: Sequence[Badness] = (deep_fade_badness,)
    """What importance sampling takes for a bad layout."""
    proposal: AdaptiveProposal | None = None
    """For importance sampling of outages that are rare."""
    block: int = 1
    """An agent in the plain loop starts each block of so many episodes from a fresh copy."""
    is_memoryless: bool = False
    """Whether only rules without a memory of the channel play them."""
    blames: bool = False
    """Whether to work out each device's part in the outage."""
    scores_all: bool = False
    """Whether the first cycles count too, as in an agent's return. Only plain cycles allow it."""
    shared_stress: SharedStress | None = field(default=None, init=False, compare=False)
    """A copy with other fields starts without it."""

    def share_stress(self) -> None:
        """Worth its memory where several policies will play these episodes."""
        object.__setattr__(self, "shared_stress", SharedStress())

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def unscored(self) -> int:
        """The first cycle, whose pilots no policy chose, and those whose outage depends on it."""
        return 0 if self.scores_all else 1 + self.scenario.allowed_misses

    @property
    def channel(self) -> ChannelTraits:
        return channel_traits(self.scenario)

    @cached_property
    def keys(self) -> Keys:
        return draws.children(self.seed_key.repeat(len(self)), np.array(self.numbers))

    @cached_property
    def layouts(self) -> WeightedLayouts:
        is_remote = self.proposal and has_remote_layouts(self.scenario)
        needs_runs = self.method == "importance" and self.unscored > 1 and not is_remote
        run = self.unscored if needs_runs and not _is_crowded(self.scenario) else 1
        draw = partial(self._draw_layouts, self.keys, run)
        return WeightedLayouts.joined(on_all_cores(draw, self._rows_of_parts()))

    def _draw_layouts(self, all_keys: Keys, run: int, rows: slice) -> WeightedLayouts:
        keys = all_keys[rows]
        no_sources = np.empty((len(keys), 0))
        if self.method != "importance":
            return WeightedLayouts(
                draw_layouts(self.scenario, keys), np.ones(len(keys)), no_sources
            )
        if remote := self.proposal and self.proposal.layouts(keys):
            return remote
        shift = draws.Streams(self.seed_key, draws.SELECTION).uniform()
        quantiles = (shift + _GOLDEN_RATIO * np.array(self.numbers[rows])) % 1
        picked = draw_bad_layouts(self.scenario, keys, self.rankings, quantiles, run)
        return WeightedLayouts(*picked, no_sources)

    def _rows_of_parts(self) -> list[slice]:
        """They never depend on the machine, so that no result does. A user's code is not split,
        as it may not be safe in threads."""
        count = min(round(len(self) * self.scenario.fades / _FADES_IN_PART), len(self))
        count = 1 if self.scenario.holds_objects else max(count, 1)
        edges = [len(self) * index // count for index in range(count + 1)]
        return [slice(*pair) for pair in itertools.pairwise(edges)]

    @cached_property
    def parts(self) -> list["Episodes"]:
        """These episodes in smaller batches, for threads to play side by side."""
        parts = []
        for rows in self._rows_of_parts():
            parts.append(part := replace(self, numbers=self.numbers[rows]))
            shared = self.shared_stress and SharedStress()
            vars(part).update(
                layouts=self.layouts.only(rows), _start=self._start, shared_stress=shared
            )
        return parts

    @cached_property
    def _start(self) -> float:
        """Uniform on (0, 1), and common to a batch and its parts."""
        return draws.Streams(other_keys(self.keys[:1], 1)).uniform().item()

    def spread_over(self, cycles: int, count: int) -> Ints:
        """Some of so many cycles, evenly apart from a random start."""
        return ((np.arange(count) + self._start) * cycles / count).astype(int)

    @property
    def mean_snr(self) -> Floats:
        return self.layouts.layout.mean_snr

    @cached_property
    def _switches(self) -> tuple[Floats | None, Floats]:
        if self.method != "importance":
            return None, np.ones(len(self))
        cycles = self.unscored + self.cycles
        return draw_rare_switches(self.scenario, self.keys, self.mean_snr, cycles)

    @property
    def weights(self) -> Floats:
        """The likelihood weights of the layouts and of the rare switches."""
        return self.layouts.weights * self._switches[1]

    @property
    def spec(self) -> EpisodeSpec:
        """Without the weights, which are applied to the scores."""
        spec = EpisodeSpec.of(self.scenario, self.keys, self.layouts.layout, np.ones(len(self)))
        return spec._replace(first_switches=self._switches[0])

    def met_by(self, player: Player) -> Scenario:
        """A policy that ignores the estimates has none that could go stale."""
        return self.scenario.aged(None) if player.traits.blind else self.scenario

    def network(
        self, scenario: Scenario | None = None, stressed: bool = False, rows: Flags | slice = _ALL
    ) -> Simulator:
        spec, stress = self.spec.only(rows), USUAL_STRESS if stressed else 0.0
        scenario = scenario or self.scenario
        network = Simulator(scenario, len(spec.keys), stress, self.unscored + self.cycles)
        network.channel.may_wrap = self.is_memoryless
        network.channel.stress_follows_ageing = True
        network.begin(network.rows, spec)
        return network


def other_keys(keys: Keys, salts: Ints | int) -> Keys:
    """Keys of draws that share nothing with the episodes' own."""
    own = draws.children(keys, np.full(len(keys), -1))
    return draws.children(own, salts + np.zeros(len(keys), int))


def _is_crowded(scenario: Scenario) -> bool:
    """Whether ordinary layouts fill the cycle, so that a search for rare ones would not pay."""
    count = max(min(20_000 // (scenario.devices * scenario.aps), 128), 1)
    mean_snr = Episodes(scenario, "risk", 1, draws.seed_keys([0], TUNING), range(count)).mean_snr
    times = scenario.payload_bits / efficiencies(mean_snr / scenario.coding_gap)
    return bool(times.sum(axis=1).max() > 0.9 * scenario.data_symbols)
