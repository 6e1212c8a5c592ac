"""The things that are timed. An environment replays recorded actions, so no policy is counted."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv

from icn_agents.catalog import load_policy
from icn_agents.policy import Player, Policy
from icn_agents.predictor import make_policy
from icn_env import Estimates, Network, Scenario
from icn_env.base import Floats32
from icn_env.config import EPISODE_CYCLES, PRESETS
from icn_env.task import make_config
from icn_experiments.bench.contenders.numpy_flat import plain_cycle
from icn_experiments.bench.contenders.numpy_hall import PlainHall
from icn_experiments.bench.contenders.numpy_task import PlainTask
from icn_experiments.bench.timing import Timed

ENVS = 256
_SENSIBLE = {
    "margin": "equal-margin",
    "mcs": "mvr",
    "robust": "robust-margin",
    "ranked": "robust-margin",
    "priority": "urgent-first",
    "adaptive": "adaptive-margin",
    "airtime": "min-airtime",
    "shares": "mvr",
}


def _chooser(
    env: gymnasium.Env | VectorEnv, sensible: bool, rule: str = ""
) -> Callable[[Floats32], object]:
    if sensible:
        action = str(env.unwrapped.config.action)  # type: ignore[union-attr]
        policy = make_policy(rule or _SENSIBLE.get(action, "vr"), env)
        return lambda observation: policy.predict(observation)[0]
    env.action_space.seed(0)
    return lambda _: env.action_space.sample()


def _replayed(env: gymnasium.Env, choose: Callable[[Floats32], object], steps: int) -> Timed:
    actions, observation = [], env.reset(seed=0)[0]
    for _ in range(steps):
        actions.append(choose(observation))
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        if terminated or truncated:
            observation = env.reset()[0]

    def run() -> int:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return run


def single(env_id: str, sensible: bool = True, **settings: Any) -> Timed:
    env = gymnasium.make(env_id, **settings)
    return _replayed(env, _chooser(env, sensible), 1000 if sensible else 300)


def vector(
    env_id: str,
    sensible: bool = True,
    envs: int = ENVS,
    cycles: int | None = None,
    rule: str = "",
    **settings: Any,
) -> Timed:
    """An episode in every sub-environment, with its reset; or several, where they are short."""
    env = gymnasium.make_vec(env_id, envs, **settings)
    choose, observation = _chooser(env, sensible, rule), env.reset(seed=0)[0]
    actions: list[object] = []
    # Only a rule that ignores the observation may be replayed on other draws.
    constant = sensible and np.ptp(np.asarray(choose(observation))) == 0
    for _ in range(cycles or max(PRESETS[env_id].cycles, EPISODE_CYCLES)):
        actions.append(actions[0] if constant and actions else choose(observation))
        observation = observation if constant else env.step(actions[-1])[0]

    def run() -> int:
        env.reset(seed=None if constant else 0)
        for action in actions:
            env.step(action)
        return envs * len(actions)

    return run


def sb3_adapter() -> Timed | None:
    if not find_spec("stable_baselines3"):
        return None
    from icn_agents import make_sb3_env

    env, actions = make_sb3_env("ICN-v0", ENVS, seed=0), np.zeros((ENVS, 2), np.float32)
    env.reset()

    def run() -> int:
        for _ in range(EPISODE_CYCLES):
            env.step(actions)
        return ENVS * EPISODE_CYCLES

    return run


def cartpole() -> Timed:
    """Balanced, so that resets are as rare as they can be."""
    return _replayed(gymnasium.make("CartPole-v1"), lambda state: int(state[2:].sum() > 0), 1000)


def mobile_env() -> Timed | None:
    if not find_spec("mobile_env"):
        return None
    with warnings.catch_warnings(action="ignore"):
        env = gymnasium.make("mobile_env:mobile-large-central-v0", disable_env_checker=True)
        return _replayed(env, _chooser(env, sensible=False), 20)


def _sounded(scenario: Scenario, size: int, seed: int) -> Estimates:
    network = Network(scenario, size)
    network.reset(seed)
    return network.sound()


def _repeated(work: Callable[[], object]) -> Timed:
    def run() -> int:
        for _ in range(10):
            work()
        return 10 * ENVS

    return run


def numpy_simulator() -> Timed:
    scenario, random = Scenario(), np.random.default_rng(0)
    mean_snr = _sounded(scenario, ENVS, 0).mean_snr
    return _repeated(lambda: plain_cycle(scenario, mean_snr, random))


def numpy_hall(env_id: str, whole_step: bool = False, **settings: object) -> Timed:
    scenario = (config := make_config(env_id, settings)).scenario
    np.empty(30_000_000, np.uint8)  # once this is freed, glibc keeps memory, and NumPy is faster
    mean_snr = _sounded(scenario, ENVS, 0).mean_snr / scenario.antenna_count
    if whole_step:
        return _repeated(PlainTask(config, mean_snr, np.random.default_rng(0)).step)
    return _repeated(PlainHall(scenario, mean_snr, np.random.default_rng(0)).cycle)


def decisions(name: str, env_id: str, size: int) -> Timed:
    """A policy's own episode, replayed so that the network's time is not counted."""
    player, seen = Player(cast(Policy, load_policy(name, env_id))), []
    network = Network(make_config(env_id, {}).scenario, size)
    network.reset(0)
    player.reset(size)
    for _ in range(EPISODE_CYCLES):
        seen.append(network.sound())
        player.observe(network.transmit(player.policy.decide(seen[-1])))

    def run() -> int:
        player.reset(size)
        return size * len([player.policy.decide(estimates) for estimates in seen])

    return run


def prediction(name: str, env_id: str) -> Timed:
    env = gymnasium.make(env_id)
    observations, policy = [env.reset(seed=seed)[0] for seed in range(200)], make_policy(name, env)
    return lambda: len([policy.predict(each) for each in observations])


def decision(name: str, env_id: str) -> Timed:
    network = Network(make_config(env_id, {}).scenario, ENVS)
    network.reset(0)
    policy, cases = cast(Policy, load_policy(name, env_id)), [network.sound() for _ in range(20)]
    return lambda: ENVS * len([policy.decide(each) for each in cases])
