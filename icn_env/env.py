"""The single Gymnasium environment: a batch of one."""

import sys
import traceback
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from icn_env.base import Floats32, Record, Settings
from icn_env.config import PRESETS, preset_name
from icn_env.render import Viewer
from icn_env.task import METER, RENDER_MODES, Configurable, Cue, Game, check_render_mode, make_order


def _called_from(package: str) -> bool:
    if package not in sys.modules:
        return False
    callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    return any(name.startswith(f"{package}.") for name in callers)


class IcnEnv(Configurable, gymnasium.Env):
    """A controller that must reach every device in every cycle, knowing only noisy estimates.

    ## Actions
    Rates for this cycle and pilots for the next, in the form that `action` names. A finite action
    out of range is clipped; any other bad one is a ValueError.

    ## Observations
    By default each link's estimated and mean SNR, and the pilots spent, which
    `icn_env.to_estimates` unpacks.

    ## Reward
    By default minus the cycle's outage probability, given the estimates and the action.

    ## Episode
    One layout. It never terminates; `gymnasium.make` truncates it after the ID's number of cycles.

    >>> env = gymnasium.make("icn_env:ICN-v0", aps=3)
    >>> _ = env.reset(seed=0)
    >>> _, reward, _, _, info = env.step(np.zeros(2, np.float32))
    >>> reward == -info["outage_probability"]
    True
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 5}  # noqa: RUF012

    def __init__(
        self, preset: str = "ICN-v0", render_mode: str | None = None, **settings: Any
    ) -> None:
        if "frameskip" in settings:  # TorchRL tries it, and drops it on exactly this error
            raise TypeError("IcnEnv got an unexpected keyword argument 'frameskip'")
        self.render_mode = check_render_mode(render_mode)
        self.order = make_order(preset, settings, ("render_mode", "max_episode_steps"))
        task = self.order.task
        self._episode_cycles = PRESETS[preset_name(preset)].cycles
        self._game = Game(task, 1, render_mode is not None, self._episode_cycles)
        self._viewer = Viewer(render_mode, self.metadata["render_fps"]) if render_mode else None
        self.preset, self.task, self.next_task = preset, task, task
        self.action_mode = self._game.action_mode
        self.action_space = self.action_mode.space
        self.observation_space = self._game.observation_space
        self._seeded_by: np.random.Generator | None = None
        self._numpy_info, self._shape = False, self._game.observation_space.shape
        METER.sow(self)

    def reset(
        self, *, seed: int | None = None, options: Settings | None = None
    ) -> tuple[Floats32, Record]:
        """`options` change settings, from this episode on."""
        self._take_options(options)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if self.next_task is not self.task:
            old, self.task = self._game, self.next_task
            self._game = Game(self.task, 1, bool(self._viewer), self._episode_cycles)
            self._game.succeed(old)
            self.action_mode = self._game.action_mode
        network = self._game.network
        if seed is not None:
            self._game.reseed([seed])
        elif self.np_random is not self._seeded_by:  # the first episode, or an assigned generator
            self._game.reseed([int(self.np_random.integers(2**63))])
        # TorchRL reads only NumPy values from an info. Others rely on Python's, as for JSON.
        self._seeded_by, self._numpy_info = self.np_random, _called_from("torchrl")
        self._game.restart(network.rows)
        METER.add(self.task, resets=1)
        if self._viewer:
            self._viewer.begin(network, 0)
        return self._game.observe()[0], self._info_of_no_cycle()

    def cue(self, cue: Cue) -> None:
        """For the evaluator: what the next reset starts, unless it is given a seed."""
        self._game.cue = cue

    def _info_of_no_cycle(self) -> Record:
        """Recorders such as Minari need the keys of a step. Gymnasium's vectors would pass them
        off as a cycle without risk, in the step that resets, so they get none."""
        if _called_from("gymnasium.vector"):
            return {}
        zeros = {name: array.dtype.type(0) for name, array in self._game.infos.items()}
        return zeros if self._numpy_info else {name: x.item() for name, x in zeros.items()}

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, Record]:
        game = self._game
        network = game.network
        if not network.begun:
            raise ResetNeeded("call reset() before step()")
        if METER.folder:
            METER.add(self.task, 1)
        if game.fused and not self._numpy_info and game.check_actions.is_plain(action):
            observation = np.empty(self._shape, np.float32)
            taken, reward, error, overflow, outage, risk, airtime = game.fused.step_one(
                action, observation
            )
            if taken:
                info = {
                    "transmission_error": error, "time_overflow": overflow, "outage": outage,
                    "outage_probability": risk, "airtime": airtime,
                }  # fmt: skip
                return observation, reward, False, False, info
        reward = game.act(game.check_actions(action)).item()
        if self._numpy_info:
            info = {name: array[0] for name, array in game.infos.items()}
        else:
            info = {name: array.item() for name, array in game.infos.items()}
        if self._viewer:
            self._viewer.record(network, 0)
        game.advance()
        return game.observe()[0], reward, False, False, info

    def render(self) -> Any:
        return self._viewer.render() if self._viewer else None

    def close(self) -> None:
        if self._viewer:
            self._viewer.close()
