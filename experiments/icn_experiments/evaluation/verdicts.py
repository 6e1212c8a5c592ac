"""Whether a result shows that a limit is met, and the ranks of those that do."""

from collections.abc import Sequence
from dataclasses import replace

from icn_agents.sampling import Interval
from icn_env.base.settings import TABLE_SETTINGS
from icn_experiments.evaluation.result import Result

MEETS, MISSES, UNDECIDED = "meets", "misses", "undecided"
_MARKOV = 40  # an unbiased estimate is so many times the truth in at most 2.5% of runs


def verdict_on(found: Interval, limit: float, result: Result, few_samples: bool) -> str:
    """`found` is one of the result's rates, which `few_samples` may dominate."""
    # Rarer and larger samples may be yet to come, so few of them bound nothing from above.
    # Counted outages are all of one size, unless rare switches have weights.
    is_counted = result.method == "count" and not result.scenario.keys() & TABLE_SETTINGS
    if found.high <= limit and (is_counted or not few_samples):
        return MEETS
    return MISSES if max(found.low, found.value / _MARKOV) > limit else UNDECIDED


def judged(results: Sequence[Result], limit: float | None) -> list[Result]:
    """With each one's `verdict` and `rank`, if there is a limit. Equal occupancies share a rank."""
    if limit is None:
        return list(results)
    verdicts = [
        verdict_on(Interval(x.outage, x.ci_low, x.ci_high), limit, x, x.few_outage_samples)
        for x in results
    ]
    shares = {i: round(x.occupancy or 1, 5) for i, x in enumerate(results) if verdicts[i] == MEETS}
    ranks = {i: 1 + sum(other < own for other in shares.values()) for i, own in shares.items()}
    return [replace(x, verdict=verdicts[i], rank=ranks.get(i)) for i, x in enumerate(results)]
