"""The policies that a learning curve is drawn against."""

from collections.abc import Callable

from icn_agents.catalog import best_rule, load_for
from icn_agents.rollout import Playable
from icn_env import InputError
from icn_env.task import EnvConfig
from icn_experiments.reporting import say


def baseline_levels(
    env: str, config: EnvConfig, outage: Callable[[Playable], float]
) -> dict[str, float | None]:
    """Their outages by label. One that cannot be tuned here has None, and a note says why."""
    rule, levels = best_rule(config.scenario), {}
    names = {"best constant action": "best-constant", "mvr": "mvr", f"best rule, {rule}": rule}
    names["vr"] = "vr"
    for label, name in names.items():
        try:
            levels[label] = outage(load_for(name, env, config))
        except InputError as error:
            say(f"Note: the learning curve has no line for {name}, since {error}")
    return {label: levels.get(label) for label in names}
