"""Playing a policy through numbered episodes, for tuning and for evaluation."""

from icn_agents.rollout.aim import MOST_AIMED_WEIGHT, Aim
from icn_agents.rollout.episodes import EVALUATION, MORE_TO_COUNT, TUNING, Episodes
from icn_agents.rollout.loop import live
from icn_agents.rollout.paths import RiskWasRead, paths_are_short, sample_paths
from icn_agents.rollout.scheme import (
    MOST_WEIGHT,
    Misses,
    Referee,
    Scheme,
    ShortcutFailed,
    SteppedAgent,
)
from icn_agents.rollout.scores import (
    SETTLED_CYCLES,
    Contender,
    Playable,
    enlist,
    mean_outage,
    scenario_of,
    score,
    scored_cycles,
)
from icn_agents.rollout.stops import sample_stops

__all__ = [
    "EVALUATION", "MORE_TO_COUNT", "MOST_AIMED_WEIGHT", "MOST_WEIGHT", "SETTLED_CYCLES", "TUNING",
    "Aim", "Contender", "Episodes", "Misses", "Playable", "Referee", "RiskWasRead", "Scheme",
    "ShortcutFailed", "SteppedAgent", "enlist", "live", "mean_outage", "paths_are_short",
    "sample_paths", "sample_stops", "scenario_of", "score", "scored_cycles",
]  # fmt: skip
