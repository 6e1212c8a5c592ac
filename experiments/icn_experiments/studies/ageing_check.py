"""What a little ageing would do to policies that were scored without channel ageing."""

from collections.abc import Iterable, Sequence

from icn_agents.catalog import NO_AGEING_RULES, PRETRAINED, RULES
from icn_agents.sampling import Effort
from icn_env import InputError, Scenario
from icn_env.base import Progress
from icn_env.channel import channel_traits
from icn_env.task import EnvConfig
from icn_experiments.evaluation import Result
from icn_experiments.reporting import tables
from icn_experiments.studies.robustness import TEST_AGEING_DB, measure_robustness

_EPISODES, _FRAGILE = 200, 10
_AGEING = f"a little ({TEST_AGEING_DB:g} dB, or 2 m/s)"
# Tuned without ageing, robust-tuned keeps next to no allowance.
_KNOWN_TO_ASSUME = {*NO_AGEING_RULES, "pretrained", "robust-tuned"}
_KNOWN_TO_ALLOW = {*RULES, "random", *PRETRAINED} - _KNOWN_TO_ASSUME


def has_no_ageing(scenario: Scenario) -> bool:
    return scenario.top_speed_mps is None and not channel_traits(scenario).ages


def ageing_line(
    policies: Sequence[str], results: Sequence[Result], config: EnvConfig, on_progress: Progress
) -> str | None:
    """Measured, with the policies as they are. An agent or a user's rule does not say what it
    assumes, so it is named if it turns out to be far worse."""
    still = {x: r for x, r in zip(policies, results, strict=True) if x not in _KNOWN_TO_ALLOW}
    if not (still and has_no_ageing(config.scenario)):
        return None
    first = results[0]
    effort = Effort("risk", episodes=min(first.episodes, _EPISODES), seed=first.seed)
    aged = {"with ageing": config.scenario.aged(TEST_AGEING_DB)}
    try:
        [level] = measure_robustness(list(still), first.env, config, aged, effort, on_progress)
    except InputError:  # a policy that refuses another channel still keeps its result
        return ageing_caution(policies, [config.scenario])
    figures = [
        f"{before.policy} has an outage of {_figure(after)}"
        for before, after in zip(still.values(), level.results, strict=True)
        if before.policy in _KNOWN_TO_ASSUME or after.outage > _FRAGILE * before.outage
    ]
    if not figures:
        return None
    return f"This channel has no ageing. With {_AGEING}, {'; '.join(figures)}."


def _figure(result: Result) -> str:
    if not result.resolved:
        return f"at most {tables.probability(result.ci_high)}"
    return tables.estimate(result.outage, result.ci_low, result.ci_high)


def ageing_caution(policies: Sequence[str], scenarios: Iterable[Scenario]) -> str | None:
    """Not measured, for a study of many scenarios of which none ages."""
    names = [name for name in dict.fromkeys(policies) if name not in _KNOWN_TO_ALLOW]
    if not (names and all(map(has_no_ageing, scenarios))):
        return None
    return (
        f"This channel has no ageing. With {_AGEING}, the outage of {', '.join(names)} may be far "
        "higher; icn robustness measures that."
    )
