"""How far a result on a recording rests on few of its samples, or on ones met in training."""

import numpy as np
from scipy import special

from icn_agents.inference import LearnedPolicy
from icn_agents.policy import Player
from icn_agents.rollout import Contender, Episodes
from icn_env import Scenario
from icn_env.base import Flags, Ints, counted

FEW_SAMPLES = 20
_MOST_KEPT, _FEWEST_STORED, _FALSE_ALARMS = 1_000_000, 1000, 0.01


class DominantSamples:
    """The samples that outages meet far more often than chance would have it.

    It asks nothing of the policy, since one device's fade can make the others fail.
    """

    def __init__(self, stored: int) -> None:
        self._stored = stored
        self._met: list[Ints] = []

    def add(self, episodes: Episodes, outages: Flags, first_cycle: int) -> None:
        """`outages` is (cycles, episodes)."""
        cycles, rows = np.nonzero(outages)
        room = _MOST_KEPT - sum(each.size for each in self._met)
        if len(rows) and room > 0:
            step = 1 + len(rows) * episodes.mean_snr[0].size // (4 * _MOST_KEPT)
            channel = episodes.network().channel
            self._met.append(channel.samples_met(rows[::step], first_cycle + cycles[::step]))

    def warning(self) -> str | None:
        advice = "so another recording of the same place may differ widely; record more"
        if self._stored < _FEWEST_STORED:
            return f"the recording has only {counted(self._stored, 'sample')}, {advice}"
        if self._met and (share := self._share()) > 0.5:
            return (
                f"a few samples of the recording, {FEW_SAMPLES} at most, cause {share:.0%} of the "
                f"outages, {advice}"
            )
        return None

    def _share(self) -> float:
        met = np.concatenate(self._met)
        samples, counts = np.unique(met, return_counts=True)
        # Twice the even share, since unbroken pieces do not meet all samples equally often.
        by_chance = 2 * met.size / self._stored
        suspects = special.pdtrc(counts - 1, by_chance) < _FALSE_ALARMS / self._stored
        worst = samples[suspects][np.argsort(-counts[suspects])[:FEW_SAMPLES]]
        return float(np.isin(met, worst).any(axis=1).mean())


def was_trained_on(contender: Contender, scenario: Scenario) -> bool:
    """Whether a saved policy met some of this scenario's recorded runs in training."""
    policy = contender.policy if isinstance(contender, Player) else None
    return isinstance(policy, LearnedPolicy) and scenario.shares_runs_with(policy.description)
