"""The samplers. Each maps a contender and a batch of episodes to a `Sample`."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from icn_agents.policy import Player
from icn_agents.rollout import Contender, Episodes, Scheme, SteppedAgent, on_all_cores
from icn_agents.sampling.cycles import plain_cycles, stressed_cycles
from icn_agents.sampling.forced_runs import forced_runs
from icn_agents.sampling.paths import sample_paths
from icn_agents.sampling.plain_loop import sample_agent
from icn_agents.sampling.sample import Sample
from icn_agents.sampling.schemes import sample_scheme


@dataclass(frozen=True)
class Sampler:
    method: str
    """As results name it: `importance`, `risk` or `count`."""
    for_policy: Callable[[Player, Episodes], Sample]
    reads_risks: bool = True
    """Otherwise it counts outages, and the risk's numerical error does not touch it."""

    def __call__(self, contender: Contender, episodes: Episodes) -> Sample:
        """A scheme or an agent in the plain loop draws its own cycles."""
        if isinstance(contender, Scheme):
            return sample_scheme(contender, episodes, not self.reads_risks)
        if isinstance(contender, SteppedAgent):
            return sample_agent(contender, episodes, not self.reads_risks)
        if contender.traits.is_thread_safe:
            jobs = [partial(self.for_policy, contender.clone(), part) for part in episodes.parts]
            sample = Sample.joined(on_all_cores(operator.call, jobs))
        else:
            sample = self.for_policy(contender, episodes)
        for scores, sources in sample.causes:
            assert episodes.proposal
            episodes.proposal.credit_paths(contender, scores, sources)
        return sample


COUNT = Sampler("count", partial(plain_cycles, counted=True), reads_risks=False)
RISK = Sampler("risk", plain_cycles)
STRESSED_CYCLES = Sampler("importance", stressed_cycles)
FORCED_RUNS = Sampler("importance", forced_runs)
PATHS = Sampler("importance", sample_paths, reads_risks=False)
