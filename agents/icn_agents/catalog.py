"""Policies by name."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from icn_agents import tuning
from icn_agents.adapters import Stack, as_policy, plain_stack
from icn_agents.best_constant import best_constant
from icn_agents.inference import load_learned, load_zip
from icn_agents.policy import Policy
from icn_agents.pricing import tune_price
from icn_agents.rollout import Playable, Scheme
from icn_agents.rules import (
    Adaptive,
    AdaptiveMargin,
    EqualMargin,
    FixedRate,
    Index,
    InterferenceAware,
    MinAirtime,
    ModifiedVr,
    Olla,
    Optimal,
    RandomPolicy,
    Robust,
    RobustMargin,
    Triage,
    UrgentFirst,
    Vr,
)
from icn_agents.schemes import Cellular, Limit, TwoHop
from icn_agents.tuned import tuned
from icn_env import InputError, Scenario
from icn_env.base import plugins, unknown
from icn_env.channel import channel_traits
from icn_env.config import MAIN_IDS, preset_name
from icn_env.task import OUTAGE_PRICE, EnvConfig, make_config

SHIPPED = Path(__file__).parent / "pretrained"
RULES: dict[str, Callable[[Scenario], Policy | Scheme]] = {
    "vr": lambda _: Vr(),
    "vr-tuned": partial(tuned, tuning.tune_vr),
    "mvr": lambda _: ModifiedVr(),
    "mvr-tuned": partial(tuned, tuning.tune_modified_vr),
    "equal-margin": lambda _: EqualMargin(),
    "optimal": lambda _: Optimal(),
    "optimal-tuned": partial(tuned, tuning.tune_optimal),
    "robust-margin": lambda _: RobustMargin(),
    "robust": tuning.tune_robust,
    "robust-tuned": partial(tuned, tuning.tune_allowance),
    "adaptive-margin": lambda _: AdaptiveMargin(),
    "adaptive": tuning.tune_adaptive,
    "interference-aware": tuning.tune_interference_aware,
    "min-airtime": partial(tuned, tune_price),
    "urgent-first": lambda _: UrgentFirst(),
    "urgent-first-tuned": partial(tuned, tuning.tune_urgent_first),
    "index": lambda _: Index(),
    "index-tuned": partial(tuned, tuning.tune_index),
    "triage": lambda _: Triage(),
    "triage-tuned": partial(tuned, tuning.tune_triage),
    "olla": lambda _: Olla(),
    "fixed-rate": lambda _: FixedRate(),
    "cellular": lambda _: Cellular(),
    "two-hop": TwoHop,
    "limit": lambda _: Limit(),
}
TUNED_KINDS: dict[str, Callable[..., Policy]] = {
    "vr-tuned": Vr, "mvr-tuned": ModifiedVr, "optimal-tuned": Optimal, "robust": Robust,
    "robust-tuned": Robust, "adaptive": Adaptive, "urgent-first-tuned": UrgentFirst,
    "index-tuned": Index, "triage-tuned": Triage, "interference-aware": InterferenceAware,
    "min-airtime": MinAirtime,
}  # fmt: skip
"""What makes a tuned rule again from its result's `parameters`."""
NO_AGEING_RULES = ("equal-margin", "optimal", "optimal-tuned")
"""They assume no channel ageing between pilots and data."""
WITHOUT_ESTIMATES = ("fixed-rate", "cellular", "two-hop", "limit")
PRETRAINED = ("pretrained", "pretrained-robust", "pretrained-adaptive")
NAMES = (*RULES, "random", "best-constant", *PRETRAINED)


def best_rule(scenario: Scenario) -> str:
    """The name of the strongest rule that is not told the true channel."""
    channel = channel_traits(scenario)
    if scenario.survival_cycles:
        return "triage"
    if scenario.outage_limit:
        return "min-airtime"
    if scenario.interferers:
        return "interference-aware"
    if not channel.ages:
        return "optimal-tuned"
    return "adaptive" if channel.has_memory else "robust"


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
) -> Playable:
    """The policy that a name, a folder, `file.py:Name` or an object stands for.

    It has `decide(estimates)`, except for `cellular`, `two-hop` and `limit`, which only the
    evaluator can run. `scenario` and `action` default to those of the ID `env`.

    >>> load_policy("mvr")
    ModifiedVr(pilots=None)
    """
    config = make_config(env, {"scenario": scenario, "action": action})
    return load_for(policy, env, config)


def load_for(policy: object, env: str, config: EnvConfig, stack: Stack | None = None) -> Playable:
    """`load_policy` for a task. An agent that maps observations meets the wrappers of `stack`."""
    scenario = config.scenario
    check_name(policy)
    if isinstance(policy, str):
        if policy == "min-airtime" and config.reward == "priced" and not scenario.outage_limit:
            return MinAirtime(OUTAGE_PRICE)
        if policy in RULES:
            return RULES[policy](scenario)
        if policy == "random":
            return RandomPolicy(config.action, scenario)
        if policy == "best-constant":
            return best_constant(config)
        if policy in PRETRAINED:
            policy = shipped_folder(policy, env, scenario)
        elif plugins.is_reference(policy):
            policy = plugins.find("policy", policy, {})
    if isinstance(policy, str | os.PathLike):
        if Path(policy).suffix.lower() != ".zip" or Path(policy).is_dir():
            return load_learned(Path(policy), scenario)
        policy = load_zip(policy)
    return as_policy(policy, stack or plain_stack(env, config), given=stack is not None)


def shipped_folder(policy: str, env: str, scenario: Scenario) -> Path:
    """The ID's policy; for `ICN-Margin-v0`, the one trained at the nearer load."""
    if policy != "pretrained":
        return SHIPPED / policy.removeprefix("pretrained-")
    if (name := preset_name(env)) not in MAIN_IDS:
        raise InputError(
            f"{name} has no policy 'pretrained'; use pretrained-adaptive or pretrained-robust"
        )
    light = scenario.payload_bits.sum() / scenario.symbols < 3
    return SHIPPED / (name + "-100B" if name == "ICN-Margin-v0" and light else name)
