"""Default hyperparameters, and the SB3 model that they make."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from gymnasium import spaces
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from icn_agents.inference import actor_spec
from icn_agents.learning.arena import RunArena
from icn_agents.learning.features import GivenFeatures
from icn_agents.learning.policies import SharedDqnPolicy, SharedPolicy, SharedSacPolicy
from icn_agents.learning.run import Run
from icn_env.base import Settings
from icn_env.channel import channel_traits
from icn_env.config import EPISODE_CYCLES


class _PatientSac(SAC):
    """The actor learns more slowly than the critics, or it runs to where they know nothing."""

    def _update_learning_rate(self, optimizers: Any) -> None:
        super()._update_learning_rate(optimizers)
        for group in self.actor.optimizer.param_groups:
            group["lr"] *= _ACTOR_PACES[self.policy.spec["action"]]  # type: ignore[index]


@dataclass(frozen=True)
class Recipe:
    algorithm: type[BaseAlgorithm]
    policy: type
    envs: int
    group: int
    floor_ratio: float
    learning_rate: float
    """At the start; it falls linearly to a twentieth."""
    options: Settings = field(default_factory=dict)


# An action reaches only this cycle and, through its pilots, the next; hence the small discounts.
RECIPES = {
    "ppo": Recipe(
        PPO, SharedPolicy, envs=256, group=4, floor_ratio=2.0, learning_rate=3e-3,
        options={"n_steps": 8, "n_epochs": 1, "gamma": 0.6, "gae_lambda": 1.0},
    ),
    "sac": Recipe(
        _PatientSac, SharedSacPolicy, envs=64, group=1, floor_ratio=2.0, learning_rate=2e-3,
        options={"batch_size": 128, "gamma": 0.5, "ent_coef": 1e-6, "buffer_size": 20_000,
                 "learning_starts": 0, "train_freq": 2, "tau": 0.02},
    ),
    "dqn": Recipe(
        DQN, SharedDqnPolicy, envs=64, group=1, floor_ratio=1.0, learning_rate=3e-3,
        options={"batch_size": 256, "gamma": 0.5, "buffer_size": 100_000, "train_freq": 1,
                 "target_update_interval": 6400, "exploration_fraction": 0.2,
                 "exploration_final_eps": 0.02},
    ),
}  # fmt: skip
_ADAPTIVE_PPO = replace(
    RECIPES["ppo"], floor_ratio=4.0, learning_rate=8e-3,
    options={**RECIPES["ppo"].options, "gamma": 0.4, "n_steps": 16},
)  # fmt: skip
# A burst costs nearly 1 in a few cycles. With a low floor, training ruins the policy to polish
# the others.
_INTERFERENCE_PPO = replace(
    RECIPES["ppo"], floor_ratio=100.0, learning_rate=5e-3,
    options={**RECIPES["ppo"].options, "gamma": 0.3, "n_steps": 4},
)  # fmt: skip
# An airtime or a share reaches only its own cycle.
_AIRTIME_PPO = replace(
    RECIPES["ppo"], floor_ratio=math.inf, learning_rate=1e-2,
    options={**RECIPES["ppo"].options, "gamma": 0.0, "n_steps": 4},
)  # fmt: skip
_SHARES_PPO = replace(
    RECIPES["ppo"], envs=128, floor_ratio=0.3,
    options={**RECIPES["ppo"].options, "gamma": 0.0, "n_steps": 4, "n_epochs": 3},
)  # fmt: skip
_SURVIVAL_DISCOUNT = 0.7
TRAINING_CYCLES = 32  # shorter episodes show more layouts
_LINKS_A_STEP, _NUMBERS_IN_MEMORY = 500_000, 100_000_000  # large networks get fewer environments
# The learning rate, and the log of the spread to explore with. At SB3's own 0, every exploring
# cycle of a per-device action is an outage and teaches nothing.
_MLP = (3e-4, -3.0)
_MLP_BY_ACTION = {"ranked": (2e-3, -1.0), "airtime": (5e-3, -2.5), "shares": (5e-3, -1.5)}
_ACTOR_PACES = {
    "backoff": 0.1,
    "rates": 0.1,
    "margin": 0.01,
    "robust": 0.01,
    "adaptive": 0.01,
}  # margins diverge at 0.03


def _recipe_for(run: Run) -> Recipe:
    usual = RECIPES[run.algo]
    if run.config.reward in ("spare", "priced"):
        is_own = (run.algo, run.config.action) == ("ppo", "airtime")
        return _AIRTIME_PPO if is_own else replace(usual, floor_ratio=math.inf)
    if run.config.action == "shares":
        return _SHARES_PPO
    if (run.algo, run.network, run.config.action) != ("ppo", "shared", "adaptive"):
        return usual
    if run.scenario.interferers and not run.across:
        return _INTERFERENCE_PPO
    # Across channels the gradient is noisier, and the higher rate ruins the policy.
    return (
        replace(_ADAPTIVE_PPO, learning_rate=usual.learning_rate) if run.across else _ADAPTIVE_PPO
    )


def build_model(run: Run, seed: int) -> BaseAlgorithm:
    recipe = _recipe_for(run)
    envs = min(recipe.envs, _LINKS_A_STEP // run.scenario.fades)
    learns_exposure = run.remembers and run.scenario.interferers  # which takes many cycles
    cycles = EPISODE_CYCLES if learns_exposure else TRAINING_CYCLES
    arena = RunArena(run, envs, cycles, recipe.group, recipe.floor_ratio, seed)
    envs = arena.num_envs
    options: Settings = dict(recipe.options)
    if survival := run.scenario.survival_cycles:  # a miss now counts for that many cycles more
        options["gamma"] = _SURVIVAL_DISCOUNT ** (1 / survival)
    if "buffer_size" in options:
        options["buffer_size"] = min(
            options["buffer_size"],
            _NUMBERS_IN_MEMORY // spaces.flatdim(arena.observation_space) + envs,
        )
    if run.algo == "ppo":
        options["batch_size"] = envs * options["n_steps"]
    if run.network == "shared":
        spec = actor_spec(
            str(run.config.action), run.scenario, channel_traits(run.scenario).is_tracked
        )
        shared = {"spec": spec, "features_extractor_class": GivenFeatures}
        options |= {"policy": recipe.policy, "policy_kwargs": shared}
        rate = recipe.learning_rate
    else:
        rate, log_std = _MLP_BY_ACTION.get(str(run.config.action), _MLP)
        options |= {"policy": "MlpPolicy", "policy_kwargs": {"log_std_init": log_std}}
    schedule = LinearSchedule(rate, rate / 20, 1.0)
    return recipe.algorithm(env=arena, learning_rate=schedule, seed=seed, device="cpu", **options)
