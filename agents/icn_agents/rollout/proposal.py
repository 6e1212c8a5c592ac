"""Where importance sampling looks for rare outages, and how it learns that during a run.

Each choice's odds move towards its part in the outages found so far, which is the cross-entropy
method. A batch's odds depend on earlier batches alone, so every estimate stays unbiased.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from icn_env import Scenario
from icn_env.base import Floats, Keys
from icn_env.channel import channel_traits
from icn_env.channel.paths import PLAIN_SHARE, Odds, usual_odds
from icn_env.sites import (
    STALE_SNR,
    TILTS,
    Leaning,
    RemoteSampler,
    WeightedLayouts,
    has_remote_layouts,
)

_MOST_TRUST, _EVENTS_FOR_HALF = 0.8, 1
_PLAIN_LAYOUTS, _UNCROWDED, _NEAR_AP_SNR = 0.1, 0.2, 1e7


@dataclass
class _Evidence:
    """On one choice, from one policy."""

    parts: Floats | float = 0.0
    total: float = 0.0
    squares: float = 0.0

    def blended_with(self, usual: Floats) -> Floats:
        events = self.total**2 / self.squares
        trust = _MOST_TRUST * events / (events + _EVENTS_FOR_HALF)
        return (1 - trust) * usual + trust * self.parts / self.total


@dataclass
class _Choice:
    usual: Floats
    evidence: dict[Hashable, _Evidence] = field(default_factory=dict)

    def credit(self, learner: Hashable, scores: Floats, parts: Floats) -> None:
        own = self.evidence.setdefault(learner, _Evidence())
        own.parts += np.tensordot(scores, parts, axes=1)
        own.total += float(scores.sum())
        own.squares += float(np.square(scores).sum())

    def odds(self) -> Floats:
        """Every learner has an equal say, however rare its outages."""
        found = [x.blended_with(self.usual) for x in self.evidence.values() if x.squares > 1e-290]
        return np.mean(found, axis=0) if found else self.usual


def _leanings(scenario: Scenario) -> list[Leaning]:
    """A device's risk falls with each link's SNR, to the power of the fades that must coincide."""
    most = scenario.branches * (scenario.allowed_misses + 1)
    powers = [power for power in (0.5, 1, 2, 4, 8, 16) if power < 1.5 * most]
    found = [Leaning(power) for power in (0, *powers)]
    if channel_traits(scenario).ages:
        found += [Leaning(0, _NEAR_AP_SNR), *(Leaning(power, STALE_SNR) for power in powers[1::2])]
    return found


def _at_least(first: float, odds: Floats) -> Floats:
    """Odds whose first choice keeps that share, which bounds the weights."""
    return (1 - first) * odds + first * (np.arange(len(odds)) == 0)


class AdaptiveProposal:
    """All the policies of a comparison share one, and so meet the same draws."""

    def __init__(self, scenario: Scenario) -> None:
        crowds = scenario.branches > 1 or scenario.rician_k_db is not None
        self._sampler = None
        if has_remote_layouts(scenario):
            self._sampler = RemoteSampler(scenario, _leanings(scenario), crowds)
        count = self._sampler.components if self._sampler else 1
        self._layouts, self._crowding = (_Choice(np.full(x, 1 / x)) for x in (count, len(TILTS)))
        uncrowded = _UNCROWDED if self._sampler and crowds else 1
        self.most_weight = 1 / (_PLAIN_LAYOUTS * uncrowded * PLAIN_SHARE)
        """Of a plain path on a plain layout, which bounds an outage that was never seen."""
        self._paths = [_Choice(each) for each in usual_odds(scenario)]
        self.adjust()

    def adjust(self) -> None:
        """Between two batches: act on all that has been credited."""
        self._layout_odds = _at_least(_PLAIN_LAYOUTS, self._layouts.odds())
        self._crowding_odds = _at_least(_UNCROWDED, self._crowding.odds())
        self.path_odds = Odds(*(choice.odds() for choice in self._paths))

    def forget(self, learner: Hashable, share: float) -> None:
        """Of its evidence so far, so that one lucky early find does not steer for ever."""
        for choice in (self._layouts, self._crowding, *self._paths):
            if own := choice.evidence.get(learner):
                own.parts, own.total = (1 - share) * own.parts, (1 - share) * own.total
                own.squares *= (1 - share) ** 2

    def layouts(self, keys: Keys) -> WeightedLayouts | None:
        """None on a site that cannot place a remote device."""
        odds = self._layout_odds, self._crowding_odds
        return self._sampler.draw(keys, *odds) if self._sampler else None

    def credit_layouts(self, learner: Hashable, scores: Floats, layouts: WeightedLayouts) -> None:
        parts = np.hsplit(layouts.sources, [len(self._layout_odds)])
        for choice, sources in zip((self._layouts, self._crowding), parts, strict=True):
            if sources.size:
                choice.credit(learner, scores, sources)

    def credit_paths(self, learner: Hashable, scores: Floats, sources: Odds) -> None:
        for choice, parts in zip(self._paths, sources, strict=True):
            choice.credit(learner, scores, parts)
