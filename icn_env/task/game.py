"""A network with an action mode and a reward: what the single and vector environments share."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from icn_env.base import Actions, Flags, Floats, Floats32, Ints, Keys, unknown
from icn_env.config import Scenario
from icn_env.core import ChannelMemory, Network, checked_decision, with_outlook
from icn_env.task.actions import ActionChecker, action_name, make_action_mode
from icn_env.task.fused import Fused, can_fuse
from icn_env.task.observations import observation_size, stored_snrs, write_observations
from icn_env.task.rewards import Relative, Risk, make_reward
from icn_env.task.rival import Rival
from icn_env.task.settings import Task
from icn_env.task.views import Links, make_view, needs_memory

RENDER_MODES = ["rgb_array", "human", "ansi"]
_INFO_FIELDS = ("transmission_error", "time_overflow", "outage", "outage_probability", "airtime")


def check_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise unknown("render_mode", mode, RENDER_MODES)
    return mode


class Cue(NamedTuple):
    """The episodes that the evaluator wants next."""

    scenario: Scenario
    keys: Keys
    mean_snr: Floats
    """It holds only while the scenario is that one, as does the next."""
    line_of_sight: Flags

    def only(self, rows: slice | Ints) -> "Cue":
        return Cue(self.scenario, self.keys[rows], self.mean_snr[rows], self.line_of_sight[rows])


class Game:
    """`size` episodes of a task, stepped together. `cycles` is their length, where known."""

    def __init__(
        self, task: Task, size: int, watched: bool = False, cycles: int | None = None
    ) -> None:
        self.network = Network(task.scenario, size, task.stress, cycles)
        self.action_mode = make_action_mode(task.action, task.scenario)
        self.check_actions = ActionChecker(self.action_mode.space)
        self.view = make_view(task.observation, task.scenario)
        self.observation_space = self.view.space
        self._shape, links = (
            (size, *self.view.space.shape),
            task.scenario.devices * task.scenario.aps,
        )
        self._stored_means = (
            np.zeros((size, links), np.float32) if isinstance(self.view, Links) else None
        )
        self._links_width = observation_size(task.scenario)
        self._memory = ChannelMemory() if needs_memory(self.action_mode, self.view) else None
        names = _INFO_FIELDS + (("weight",) if self.network.stress else ())
        self.infos = {name: vars(self.network.outcome)[name] for name in names}
        """Live arrays, which the next cycle overwrites."""
        self._reward = make_reward(task.reward, task.te_weight, task.to_weight, task.risk_floor)
        self._built_in = action_name(self.action_mode) is not None

        # The cost of an overflow then depends on the errors of devices that are not urgent, too.
        weighs_errors = bool(task.scenario.survival_cycles) and task.te_weight > task.to_weight
        is_users = not isinstance(self._reward, Risk)
        self.network.all_device_risks = watched or weighs_errors or is_users
        self._rival, self._networks = None, [self.network]
        if isinstance(self._reward, Relative):
            floor = task.risk_floor / max(task.te_weight, 1)
            self._rival = Rival(task.scenario, size, task.stress, floor, cycles)
            self._rival.network.all_device_risks = weighs_errors
            self._networks.append(self._rival.network)
        self.cue: Cue | None = None
        self.fused = None
        if (
            self._stored_means is not None
            and not (watched or self._memory)
            and can_fuse(self.network, self.action_mode, self._reward)
        ):
            reward, bounds = cast(Risk, self._reward), self.check_actions.bounds
            self.fused = Fused(self.network, reward, self._stored_means, bounds)

    def succeed(self, other: "Game") -> None:
        """Take over another game's seeds, to go on with its next episodes."""
        state, old = self.network.state, other.network.state
        state.seeds[:], state.episodes[:] = old.seeds, old.episodes
        self.cue = other.cue

    def reseed(self, seeds: Sequence[int | None]) -> None:
        self.network.reseed(seeds)
        if self.cue and any(seed is not None for seed in seeds):
            self.cue = None

    def restart(self, rows: Ints) -> None:
        network, cue, self.cue = self.network, self.cue, None
        if cue is None:
            self.begin(rows, *network.next_starts(rows))
        elif cue.scenario == network.scenario:
            self.begin(rows, cue.keys[rows], cue.mean_snr[rows], 1.0, cue.line_of_sight[rows])
        else:
            layout = network.layouts(cue.keys[rows])[0]
            self.begin(rows, cue.keys[rows], layout.mean_snr, 1.0, layout.clear_links)

    def begin(
        self,
        rows: Ints,
        keys: Keys,
        mean_snr: Floats,
        weights: Floats | float,
        line_of_sight: Flags,
    ) -> None:
        for network in self._networks:
            network.begin(rows, keys, mean_snr, weights, line_of_sight)
            network.advance(rows)
        if self._memory:
            self._memory.reset(rows)
            self._remember(rows)
        if self._stored_means is not None:
            self._stored_means[rows] = stored_snrs(self.network.state.mean_snr[rows])

    def act(self, actions: Actions) -> Floats:
        """Run the data phase on checked actions, and return the rewards."""
        network = self.network
        if self._built_in:
            decision: Any = self.action_mode.decode(actions, network.estimates)
            network.deliver(decision.rates, decision.pilots, decision.served)
        else:
            decision = self.action_mode.decode(actions, network.estimates.copy())
            network.deliver(*checked_decision(decision, network.scenario, network.size))
        if self._rival:
            return cast(Relative, self._reward).against(network.outcome, self._rival.play())
        return self._reward(network.outcome)

    def advance(self, rows: Ints | None = None) -> None:
        network = self.network
        rows = network.rows if rows is None else rows
        network.advance(rows)
        if self._rival:
            self._rival.network.advance(rows, network.state)
        if self._memory:
            self._remember(rows)

    def _remember(self, rows: Ints) -> None:
        estimates = self.network.estimates
        with_outlook(estimates, cast(ChannelMemory, self._memory).follow(estimates, rows))

    def observe(self, out: Floats32 | None = None) -> Floats32:
        if self._stored_means is not None:
            out = np.empty(self._shape, np.float32) if out is None else out
            tracked = self.network.channel.traits.is_tracked
            estimates = self.network.estimates
            write_observations(estimates, self._stored_means, tracked, self._links_width, out)
            return out
        values = self.view.observe(self.network.estimates)
        if out is not None:
            out[:] = values
        return values
