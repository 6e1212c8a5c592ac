"""Registers the IDs with Gymnasium."""

import gymnasium

from icn_env.config import PRESETS


def register() -> None:
    for env_id, preset in PRESETS.items():
        gymnasium.register(
            env_id,
            entry_point="icn_env.env:IcnEnv",
            vector_entry_point="icn_env.vector:IcnVectorEnv",
            max_episode_steps=preset.cycles,
            kwargs={"preset": env_id},
        )
