"""Playing a policy through numbered episodes, for tuning and for evaluation."""

from icn_agents.rollout.episodes import EVALUATION, MORE_TO_COUNT, TUNING, Episodes
from icn_agents.rollout.loop import live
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
    score,
    scored_cycles,
)
from icn_agents.rollout.stops import sample_stops

__all__ = [
    "EVALUATION", "MORE_TO_COUNT", "MOST_WEIGHT", "SETTLED_CYCLES", "TUNING", "Contender",
    "Episodes", "Misses", "Playable", "Referee", "Scheme", "ShortcutFailed", "SteppedAgent",
    "enlist", "live", "mean_outage", "sample_stops", "score", "scored_cycles",
]  # fmt: skip
