"""Samplers, which estimate a policy's outage on a batch of episodes, and the choice among them."""

from icn_agents.sampling.choice import RARE, Choice, PreliminaryRun, usual_choice
from icn_agents.sampling.effort import Effort, batch_size, cycles_in_episode, most_episodes
from icn_agents.sampling.intervals import (
    FEWEST_EVENTS,
    LONGEST_BLOCK,
    UNSEEN_EVENTS,
    Interval,
    Mean,
    Ratio,
    binomial_interval,
    block_length,
    half_width_over_blocks,
)
from icn_agents.sampling.paths import RiskWasRead, paths_are_short
from icn_agents.sampling.sample import OCCUPANCY, WEIGHT, Sample
from icn_agents.sampling.samplers import COUNT, PATHS, RISK, Sampler
