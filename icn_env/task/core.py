"""What the single and the vector environment share: the cycle, between an agent's action and its
next observation."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from gymnasium import spaces

from icn_env.base import Actions, Floats, Floats32, Ints, unknown
from icn_env.core import ChannelMemory, Decision, EpisodeSpec, Network, Simulator, checked_decision
from icn_env.render import Viewer
from icn_env.task.actions import ActionChecker, action_name, make_action_mode
from icn_env.task.baseline import MvrBaseline
from icn_env.task.fused import Fused, can_fuse
from icn_env.task.observations import observation_size, stored_snrs, write_observations
from icn_env.task.rewards import Relative, Risk, Vector, make_reward
from icn_env.task.settings import EnvConfig
from icn_env.task.views import Links, make_view, needs_memory

RENDER_MODES = ["rgb_array", "human", "ansi"]
INFO_FIELDS = {
    "transmission_error": "transmission_error",
    "time_overflow": "time_overflow",
    "outage": "outage",
    "outage_probability": "outage_probability",
    "airtime": "airtime",
    "error_probability": "error_probability",
    "occupancy": "occupancy",
    "cost": "outage_probability",  # under the name that safe-RL libraries read
}
"""Each key of a step's info, and its field of `Outcome`."""


def check_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise unknown("render_mode", mode, RENDER_MODES)
    return mode


class EnvCore:
    """`size` episodes, stepped together. `cycles` is their length, where that is known."""

    def step(self, actions: Actions, observations: Floats32, rows: Ints | None = None) -> Floats:
        """Play checked actions, write the next observations, and return the rewards.

        With `rows`, only those networks go on to another cycle.
        """
        if self.fused and rows is None:
            return self.fused.step_all(cast(Floats, actions), observations)
        simulator, rows = self.simulator, self.simulator.rows if rows is None else rows
        if self._is_built_in:
            decision = self.action_mode.decode(actions, self.estimates)
            simulator.transmit(decision.rates, decision.pilots, decision.served)  # type: ignore[arg-type]
        else:
            decision = self.action_mode.decode(actions, self.estimates.copy())
            simulator.transmit(*checked_decision(decision, simulator.scenario, simulator.size))
        if self._baseline:
            rewards = cast(Relative, self._reward).against(simulator.outcome, self._baseline.play())
        else:
            rewards = self._reward(simulator.outcome)
        for row in rows[rows < len(self._viewers)] if self._viewers else ():
            self._viewers[row].record(simulator, row)
        self._sound(rows)
        self.observe(observations)
        return rewards

    def __init__(
        self,
        config: EnvConfig,
        size: int,
        viewers: Sequence[Viewer] = (),
        cycles: int | None = None,
    ) -> None:
        """`viewers` draw the first networks."""
        scenario, self._viewers = config.scenario, viewers
        self.simulator = simulator = Simulator(scenario, size, config.stress, cycles)
        self.estimates = simulator.estimates
        self.action_mode = make_action_mode(config.action, scenario)
        self.check_actions = ActionChecker(self.action_mode.space)
        self._is_built_in = action_name(self.action_mode) is not None
        self.view = make_view(config.observation, scenario)
        self._memory = ChannelMemory() if needs_memory(self.action_mode, self.view) else None
        self._links_width, self._stored_means = observation_size(scenario), None
        if isinstance(self.view, Links):
            self._stored_means = np.zeros((size, scenario.devices * scenario.aps), np.float32)
        names = INFO_FIELDS | ({"weight": "weight"} if simulator.stress else {})
        self.info = {key: vars(simulator.outcome)[name] for key, name in names.items()}
        """Of the last step. The next one overwrites its arrays."""
        weights = config.te_weight, config.to_weight
        self._reward = reward = make_reward(config.reward, *weights, config.risk_floor)
        # Under a survival time, the error probability needs the devices that are not urgent too.
        has_survival = bool(scenario.survival_cycles)
        simulator.decoder.want(bool(viewers) or has_survival or not isinstance(reward, Risk))
        weighs_errors = has_survival and config.te_weight > config.to_weight
        self._baseline = None
        if isinstance(reward, Relative):
            floor = config.risk_floor / max(config.te_weight, 1)
            self._baseline = MvrBaseline(simulator.fork(config.stress), floor, weighs_errors)
        self.next_episodes: EpisodeSpec | None = None
        """The evaluator's, in place of those that the seeds give."""
        self.fused = None
        is_plain = not (viewers or self._memory) and can_fuse(simulator, self.action_mode, reward)
        if is_plain and self._stored_means is not None:
            bounds = self.check_actions.bounds
            self.fused = Fused(simulator, cast(Risk, reward), self._stored_means, bounds)

    def reward_space(self) -> spaces.Box:
        """Of a reward with several objectives. For a user's own, it plays a cycle to see."""
        if isinstance(self._reward, Vector):
            return spaces.Box(-1.0, 0.0, (3,), np.float64)
        network = Network(self.simulator.scenario)
        network.reset(0)
        outcome = network.transmit(Decision(np.ones(network.sound().pilots.shape)))
        if not (shape := self._reward(outcome).shape[1:]):
            raise AttributeError("only a reward of several objectives has a space; use 'vector'")
        return spaces.Box(-np.inf, np.inf, shape, np.float64)

    def inherit_seeds(self, other: "EnvCore") -> None:
        self.simulator.state.restore(other.simulator.state, ("seeds", "episodes"))
        self.next_episodes = other.next_episodes

    def reseed(self, seeds: Sequence[int | None]) -> None:
        self.simulator.reseed(seeds)
        if any(seed is not None for seed in seeds):
            self.next_episodes = None

    def restart(self, rows: Ints) -> None:
        simulator, given, self.next_episodes = self.simulator, self.next_episodes, None
        episodes = simulator.next_episodes(rows) if given is None else given.only(rows)
        if episodes.scenario is not simulator.scenario and episodes.scenario != simulator.scenario:
            keys = episodes.keys
            episodes = EpisodeSpec.of(simulator.scenario, keys, *simulator.layouts(keys))
        simulator.begin(rows, episodes)
        if self._baseline:
            self._baseline.simulator.begin(rows, episodes)
        if self._memory:
            self._memory.reset(rows)
        self._sound(rows, is_first=True)
        for row in rows[rows < len(self._viewers)] if self._viewers else ():
            self._viewers[row].begin(simulator, row)

    def _sound(self, rows: Ints, is_first: bool = False) -> None:
        simulator = self.simulator
        simulator.sound(rows)
        if self._baseline:
            self._baseline.simulator.sound(rows, simulator.state)
        if self._memory:
            outlook = self._memory.follow(simulator.estimates, rows)
            if outlook is not self.estimates.outlook:
                self.estimates = simulator.estimates.with_outlook(outlook)
        if self._stored_means is not None and simulator.conditions:
            self._stored_means[:] = stored_snrs(self.estimates.mean_snr)
        elif self._stored_means is not None and is_first:
            self._stored_means[rows] = stored_snrs(self.estimates.mean_snr[rows])

    def observe(self, out: Floats32) -> None:
        if self._stored_means is None:
            out[:] = self.view.observe(self.estimates)
        else:
            tracked = self.simulator.channel.traits.is_tracked
            write_observations(self.estimates, self._stored_means, tracked, self._links_width, out)
