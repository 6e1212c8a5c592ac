"""The best settings of a rule for a scenario, found on episodes that no evaluation uses."""

import dataclasses
import itertools
from functools import partial

import numpy as np

from icn_agents.rules import (
    Adaptive,
    Index,
    InterferenceAware,
    ModifiedVr,
    Optimal,
    Robust,
    Triage,
    UrgentFirst,
    Vr,
)
from icn_agents.search import search, tuning_episodes
from icn_agents.tuned import tuned
from icn_env import Scenario
from icn_env.base import LEAST_BACKOFF, MOST_BACKOFF
from icn_env.task.actions import OTHER_MARGIN, URGENT_MARGIN, pilot_ladder

_BACKOFFS = np.unique(np.round(0.8 * 2 ** (np.arange(-160, 20) / 24), 3))
_BACKOFFS = _BACKOFFS[(_BACKOFFS >= LEAST_BACKOFF) & (_BACKOFFS <= MOST_BACKOFF)]
_EXPONENTS = np.arange(16) / 10
_MARGINS, _FAIRNESS = np.arange(1, 49) / 4, np.arange(31) / 10
_LOADS = np.arange(10, 25) / 20
_ALLOWANCES_DB = np.arange(-60.0, -2.0)


def _pilot_starts(scenario: Scenario) -> list[float]:
    return [scenario.pilots, *np.geomspace(2, pilot_ladder(scenario)[-1] / 2, 3)]


def tune_vr(scenario: Scenario, backoff: float | None = None, episodes: int = 2000) -> Vr:
    """The best pilots, and the best backoff unless one is given."""
    backoffs = _BACKOFFS if backoff is None else np.array([backoff])
    tried = (scenario.backoff, 0.95, 0.6, 0.4, 0.2, 0.08)
    starts = list(itertools.product(tried, _pilot_starts(scenario)))
    axes = [backoffs, pilot_ladder(scenario).astype(int)]
    return search(tuning_episodes(scenario, episodes), Vr, axes, starts, (4, 2))


def tune_modified_vr(scenario: Scenario) -> ModifiedVr:
    starts = [(pilots,) for pilots in _pilot_starts(scenario)]
    axes = [pilot_ladder(scenario).astype(int)]
    return search(tuning_episodes(scenario, 2000), ModifiedVr, axes, starts, (2,))


def tune_optimal(scenario: Scenario, rule: type[Optimal] = Optimal) -> Optimal:
    starts = [(scenario.pilots, 0.0), *((pilots, 0.6) for pilots in _pilot_starts(scenario))]
    axes = [pilot_ladder(scenario).astype(int), _EXPONENTS]
    return search(tuning_episodes(scenario, 500), rule, axes, starts, (2, 2), rule is not Robust)


def tune_robust(scenario: Scenario) -> Optimal:
    """The best pilots where the allowance is true, so that the rule is never told the truth."""
    assumed = scenario.modelled().aged(scenario.assumed_ageing_db)
    return tuned(_robust_pilots, assumed.replace(interferers=None, blockages=None))


def _robust_pilots(scenario: Scenario) -> Optimal:
    return tune_optimal(scenario, Robust)


def tune_adaptive(scenario: Scenario) -> Adaptive:
    """It has the pilots of `robust`, and nothing else to tune."""
    robust = tune_robust(scenario)
    return Adaptive(robust.pilots, robust.exponent)


def tune_interference_aware(scenario: Scenario) -> InterferenceAware:
    robust = tune_robust(scenario)
    return InterferenceAware(robust.pilots, robust.exponent)


def tune_allowance(scenario: Scenario) -> Robust:
    """`robust`, at the allowance that suits the true ageing best."""
    rule, starts = tune_robust(scenario), [(scenario.assumed_ageing_db,), (-30,), (-45,)]
    build = partial(Robust, rule.pilots, rule.exponent)
    return search(tuning_episodes(scenario, 1000), build, [_ALLOWANCES_DB], starts, (4,))


def tune_urgent_first(scenario: Scenario, episodes: int = 500) -> UrgentFirst:
    """On whole episodes, since a backlog of urgent devices takes time to build up."""
    starts = [(URGENT_MARGIN, OTHER_MARGIN)]
    return search(
        tuning_episodes(scenario, episodes, whole=True), UrgentFirst, [_MARGINS] * 2, starts, (2, 2)
    )


def tune_index(scenario: Scenario, episodes: int = 500) -> Index:
    starts, axes = [dataclasses.astuple(Index())], [_MARGINS, _MARGINS, _FAIRNESS]
    return search(tuning_episodes(scenario, episodes, whole=True), Index, axes, starts, (2, 2, 2))


def tune_triage(scenario: Scenario, episodes: int = 2000) -> Triage:
    starts = [dataclasses.astuple(Triage()), (3.0, 1.5, 0.0, 1.0)]
    axes = [_MARGINS, _MARGINS, _FAIRNESS, _LOADS]
    return search(
        tuning_episodes(scenario, episodes, whole=True), Triage, axes, starts, (2, 2, 4, 2)
    )
