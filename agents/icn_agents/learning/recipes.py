"""Default hyperparameters, and the SB3 model that they make."""

from dataclasses import dataclass, field
from typing import Any

from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from icn_agents.learning.policies import (
    SharedDqnPolicy,
    SharedPolicy,
    SharedSacPolicy,
    policy_kwargs,
)
from icn_agents.learning.shaping import RelativeReward
from icn_agents.learning.vec_env import make_sb3_env
from icn_env.scenario import Scenario


@dataclass(frozen=True)
class Recipe:
    algorithm: type[BaseAlgorithm]
    policy: type
    envs: int
    group: int
    floor_ratio: float
    learning_rate: float
    """At the start; it falls linearly to a twentieth."""
    options: dict[str, Any] = field(default_factory=dict)


# An action reaches only this cycle and, through its pilots, the next; hence the small discounts.
RECIPES = {
    "ppo": Recipe(
        PPO, SharedPolicy, envs=256, group=4, floor_ratio=2.0, learning_rate=3e-3,
        options={"n_steps": 8, "batch_size": 2048, "n_epochs": 1, "gamma": 0.6, "gae_lambda": 1.0},
    ),
    "sac": Recipe(
        SAC, SharedSacPolicy, envs=64, group=4, floor_ratio=5.0, learning_rate=2e-3,
        options={"batch_size": 256, "gamma": 0.5, "ent_coef": 1e-4, "buffer_size": 100_000,
                 "learning_starts": 0, "train_freq": 2, "tau": 0.02},
    ),
    "dqn": Recipe(
        DQN, SharedDqnPolicy, envs=64, group=1, floor_ratio=1.0, learning_rate=3e-3,
        options={"batch_size": 256, "gamma": 0.5, "buffer_size": 100_000, "train_freq": 1,
                 "target_update_interval": 6400, "exploration_fraction": 0.2,
                 "exploration_final_eps": 0.02},
    ),
}  # fmt: skip
TRAINING_CYCLES = 32  # shorter episodes show more layouts


def build_model(
    env: str, scenario: Scenario, task: dict[str, Any], algo: str, network: str, seed: int
) -> BaseAlgorithm:
    """`task` holds the environment's settings other than the scenario's."""
    recipe = RECIPES[algo]
    vec_env = make_sb3_env(env, recipe.envs, scenario=scenario, max_episode_steps=TRAINING_CYCLES, **task)
    options: dict[str, Any] = dict(recipe.options)
    if network == "shared":
        options |= {"policy": recipe.policy, "policy_kwargs": policy_kwargs(vec_env)}
        rate = recipe.learning_rate
    else:
        options |= {"policy": "MlpPolicy"}
        rate = 3e-4
    shaped = RelativeReward(vec_env, recipe.group, recipe.floor_ratio, seed)
    schedule = LinearSchedule(rate, rate / 20, 1.0)
    return recipe.algorithm(env=shaped, learning_rate=schedule, seed=seed, device="cpu", **options)
