"""Registers the IDs with Gymnasium."""

import gymnasium

from icn_env.config import EPISODE_CYCLES, PRESETS


def register() -> None:
    for env_id in PRESETS:
        gymnasium.register(
            env_id,
            entry_point="icn_env.env:IcnEnv",
            vector_entry_point="icn_env.vector:IcnVectorEnv",
            max_episode_steps=EPISODE_CYCLES,
            kwargs={"preset": env_id},
        )
