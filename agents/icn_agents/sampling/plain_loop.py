"""The scores of an agent in the plain loop, whose episodes may differ in length."""

from dataclasses import replace

import numpy as np

from icn_agents.rollout import Episodes, SteppedAgent
from icn_agents.sampling.sample import MEASURES, Sample, starts_among
from icn_env import InputError


def sample_agent(agent: SteppedAgent, episodes: Episodes, counted: bool) -> Sample:
    counts = (
        ("outage", "transmission_error") if counted else ("outage_probability", "error_probability")
    )
    names = (*counts, "time_overflow", "occupancy", "outage")
    means, lengths = np.zeros((len(episodes), len(MEASURES))), np.zeros(len(episodes), np.int64)
    outages = np.zeros((episodes.cycles, len(episodes)), bool)
    for index, infos in enumerate(agent.infos(replace(episodes, method="risk"))):
        if infos:
            *parts, occupancy, happened = np.array(
                [[info[x] for x in names] for info in infos], float
            ).T
            starts = starts_among(happened if episodes.channel.has_memory else parts[0], happened)
            means[index], lengths[index] = (
                [*np.mean(parts, axis=1), starts, occupancy.mean(), 1],
                len(infos),
            )
            outages[: len(infos), index] = happened[: episodes.cycles]
    if not lengths.any():
        raise InputError(
            f"the environment ends its episodes within {episodes.unscored} cycles, which are not "
            "scored; give it a longer time limit"
        )
    if np.ptp(lengths):  # every cycle counts alike; this is the ratio estimator, linearised
        overall = np.average(means, axis=0, weights=lengths)
        means = overall + (means - overall) * (lengths / lengths.mean())[:, None]
    return replace(Sample.blank(episodes), scores=means.T, events=outages, lengths=lengths)
