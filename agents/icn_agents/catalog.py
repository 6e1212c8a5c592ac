"""Policies by name."""

import functools
import os
from collections.abc import Callable, Hashable
from pathlib import Path

from icn_agents import rules, tuning
from icn_agents.adapters import as_policy
from icn_agents.policy import Policy
from icn_agents.rollout import Scheme
from icn_agents.rules import RandomPolicy
from icn_agents.schemes import Cellular, Limit, TwoHop
from icn_env import InputError, Scenario, make_scenario
from icn_env.base import missing_extra, plugins, unknown
from icn_env.config import default_action, preset_name

SHIPPED = Path(__file__).parent / "pretrained"
RULES: dict[str, Callable[[Scenario], Policy | Scheme]] = {
    "vr": lambda _: rules.Vr(),
    "vr-tuned": tuning.tune_vr,
    "mvr": lambda _: rules.ModifiedVr(),
    "mvr-tuned": tuning.tune_modified_vr,
    "equal-margin": lambda _: rules.EqualMargin(),
    "optimal": lambda _: rules.Optimal(),
    "optimal-tuned": tuning.tune_optimal,
    "olla": lambda _: rules.Olla(),
    "fixed-rate": lambda _: rules.FixedRate(),
    "cellular": lambda _: Cellular(),
    "two-hop": TwoHop,
    "limit": lambda _: Limit(),
}
NAMES = (*RULES, "random", "pretrained")


def check_name(policy: object) -> None:
    """Refuse an unknown name before any slow work."""
    if not isinstance(policy, str | os.PathLike) or policy in NAMES or plugins.is_reference(policy):
        return
    if not Path(policy).exists():
        if isinstance(policy, str) and os.sep not in policy:
            raise unknown("policy or folder", policy, NAMES)
        raise InputError(f"the policy folder {policy} does not exist; give a folder from icn train")


def load_policy(
    policy: object, env: str = "ICN-v0", scenario: Scenario | None = None, action: object = None
) -> Policy | Scheme:
    """The policy that a name, a folder, `file.py:Name` or an object stands for.

    It has `decide(estimates)`, except for `cellular`, `two-hop` and `limit`, which only the
    evaluator can run. `scenario` and `action` default to those of the ID `env`.

    >>> load_policy("mvr")
    ModifiedVr(pilots=None)
    """
    scenario, action = scenario or make_scenario(env), action or default_action(env)
    check_name(policy)
    if isinstance(policy, str):
        if policy in RULES:
            reusable = policy.endswith("-tuned") and isinstance(scenario.site, Hashable)
            return _tuned(policy, scenario) if reusable else RULES[policy](scenario)
        if policy == "random":
            return RandomPolicy(action, scenario)
        if policy == "pretrained":
            policy = shipped_folder(env, scenario)
        elif plugins.is_reference(policy):
            policy = plugins.find("policy", policy, {})
    if isinstance(policy, str | os.PathLike):
        try:
            from icn_agents.learning import load_learned
        except ImportError as error:
            raise missing_extra("a learned policy", "train", error) from None
        return load_learned(Path(policy), scenario)
    return as_policy(policy, action, scenario)


@functools.lru_cache(maxsize=32)
def _tuned(name: str, scenario: Scenario) -> Policy | Scheme:
    return RULES[name](scenario)


def shipped_folder(env: str, scenario: Scenario) -> Path:
    """The ID's policy; for `ICN-Margin-v0`, the one trained at the nearer load."""
    name = preset_name(env)
    light = scenario.payload_bits.sum() / scenario.symbols < 3
    return SHIPPED / (name + "-100B" if name == "ICN-Margin-v0" and light else name)
