"""Playing a policy through numbered episodes, for tuning and for evaluation."""

from icn_agents.rollout.aim import MOST_AIMED_WEIGHT, Aim
from icn_agents.rollout.episodes import EVALUATION, MORE_TO_COUNT, TUNING, Episodes
from icn_agents.rollout.loop import live
from icn_agents.rollout.measures import Scores
from icn_agents.rollout.paths import RARE, RiskWasRead, paths_are_short, sample_paths
from icn_agents.rollout.scheme import MOST_WEIGHT, Misses, Scheme, SteppedAgent
from icn_agents.rollout.scores import (
    SETTLED_CYCLES,
    Contender,
    Playable,
    enlist,
    episode_outages,
    mean_outage,
    scenario_of,
    score,
    scored_cycles,
)
from icn_agents.rollout.stepped import score_stepped
from icn_agents.rollout.stops import sample_stops

__all__ = [
    "EVALUATION",
    "MORE_TO_COUNT",
    "MOST_AIMED_WEIGHT",
    "MOST_WEIGHT",
    "RARE",
    "SETTLED_CYCLES",
    "TUNING",
    "Aim",
    "Contender",
    "Episodes",
    "Misses",
    "Playable",
    "RiskWasRead",
    "Scheme",
    "Scores",
    "SteppedAgent",
    "enlist",
    "episode_outages",
    "live",
    "mean_outage",
    "paths_are_short",
    "sample_paths",
    "sample_stops",
    "scenario_of",
    "score",
    "score_stepped",
    "scored_cycles",
]  # fmt: skip
