"""The scores of an agent in the plain loop, whose episodes may differ in length."""

from dataclasses import replace

import numpy as np

from icn_agents.rollout.episodes import Episodes
from icn_agents.rollout.measures import Scores, starts_among
from icn_agents.rollout.scheme import SteppedAgent
from icn_agents.rollout.scheme_scores import OnOutage
from icn_env import InputError
from icn_env.base import Ints


def score_stepped(
    agent: SteppedAgent, episodes: Episodes, method: str, on_outage: OnOutage = lambda _: None
) -> tuple[Scores, Ints]:
    """With each episode's scored cycles. An info has no probability of a transmission error, so
    those are counted."""
    outage = "outage" if method == "count" else "outage_probability"
    names = (outage, "transmission_error", "time_overflow", "outage")
    means, lengths = np.zeros((len(episodes), 4)), np.zeros(len(episodes), np.int64)
    outages = np.zeros((episodes.cycles, len(episodes)), bool)
    for index, infos in enumerate(agent.infos(replace(episodes, method="risk"))):
        if infos:
            *parts, happened = np.array([[info[x] for x in names] for info in infos], float).T
            starts = starts_among(happened if episodes.channel.has_memory else parts[0], happened)
            means[index], lengths[index] = [*np.mean(parts, axis=1), starts], len(infos)
            outages[: len(infos), index] = happened[: episodes.cycles]
    if not lengths.any():
        raise InputError(
            f"the environment ends its episodes within {episodes.unscored} cycles, which are not "
            "scored; give it a longer time limit"
        )
    for cycle in outages:
        on_outage(cycle)
    if np.ptp(lengths):  # every cycle counts alike; this is the ratio estimator, linearised
        overall = np.average(means, axis=0, weights=lengths)
        means = overall + (means - overall) * (lengths / lengths.mean())[:, None]
    return Scores(*means.T), lengths
