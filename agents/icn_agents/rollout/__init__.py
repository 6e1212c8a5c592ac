"""Playing a policy through numbered episodes, for tuning and for evaluation."""

from icn_agents.rollout.contenders import (
    MOST_WEIGHT,
    SETTLED_CYCLES,
    Contender,
    Misses,
    Playable,
    Scheme,
    SteppedAgent,
    enlist,
    scored_cycles,
)
from icn_agents.rollout.cores import on_all_cores
from icn_agents.rollout.episodes import (
    EVALUATION,
    MORE_TO_COUNT,
    TUNING,
    Episodes,
    other_keys,
)
from icn_agents.rollout.loop import live, run_cycle
from icn_agents.rollout.proposal import AdaptiveProposal
