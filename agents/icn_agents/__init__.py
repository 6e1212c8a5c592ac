"""Analytic rules, learned policies and the Stable-Baselines3 adapter for icn-env."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from icn_agents.catalog import load_policy
    from icn_agents.learning.policies import SharedPolicy, policy_kwargs
    from icn_agents.learning.vec_env import make_sb3_env
    from icn_agents.predictor import make_policy

__all__ = ["SharedPolicy", "load_policy", "make_policy", "make_sb3_env", "policy_kwargs"]

# Loaded on demand, so that the rules work without torch.
_MODULES = {
    "SharedPolicy": "learning.policies",
    "load_policy": "catalog",
    "make_policy": "predictor",
    "make_sb3_env": "learning.vec_env",
    "policy_kwargs": "learning.policies",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(importlib.import_module(f"icn_agents.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'icn_agents' has no attribute {name!r}")
