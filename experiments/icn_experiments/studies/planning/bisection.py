"""Which values a plan tries, and in which order."""

import math
from collections.abc import Callable

from icn_experiments.evaluation.verdicts import MEETS, UNDECIDED
from icn_experiments.studies.planning.trials import Trials

_MOST_UNDECIDED, _MOST_SURPRISES = 3, 4


def fewest_aps(trials: Trials, most: int) -> int | None:
    """Doubles the count, and then halves the gap, as more APs seldom do worse."""
    failing = undecided = 0
    while failing < most and undecided < _MOST_UNDECIDED:
        steps = (min(failing + 2**power, most) for power in range(most.bit_length() + 1))
        passing = next(filter(trials.is_promising, steps), None) or _in_a_dip(trials, failing)
        if not passing:
            return None
        below = [each for each in trials.results if each < passing]
        failing = max([failing, *(each for each in below if not trials.is_promising(each))])
        while passing - failing > 1:
            if trials.is_promising(middle := (passing + failing) // 2):
                passing = middle
            else:
                failing = middle
        if (verdict := trials.settle(passing)) == MEETS:
            return passing
        if trials.is_far_too_rare(passing):  # and so are the higher counts
            return None
        failing, undecided = passing, undecided + (verdict == UNDECIDED)
    return None


def _in_a_dip(trials: Trials, failing: int) -> int | None:
    """Where the highest count was not the best, close in on the one that was."""
    while True:
        tried = sorted(trials.results)
        best = tried.index(min(tried, key=trials.estimate))
        neighbours = tried[max(best - 1, 0) : best + 2] if best < len(tried) - 1 else []
        middles = sorted({(each + tried[best]) // 2 for each in neighbours} - {*tried})
        if not (middles := [each for each in middles if each > failing]):
            return None
        if passing := next(filter(trials.is_promising, middles), None):
            return passing


def past_poor_grids(trials: Trials, aps: int) -> int:
    """A hall puts its APs on a grid, on which one count may do worse than the one below."""
    while fewer := next(filter(trials.meets, range(aps - 1, max(aps - 3, 0), -1)), None):
        aps = fewer
    return aps


def largest_payload(trials: Trials, failing: int) -> int | None:
    for _ in range(_MOST_SURPRISES):  # a promising value can fail its full run; then look below it
        known = (x for x in list(trials.results) if x < failing and trials.is_promising(x))
        passing = _bisect(trials.is_promising, max(known, default=0), failing)
        if not passing or trials.meets(passing):
            return passing or None
        if trials.is_far_too_rare(failing := passing):  # and so are the smaller payloads
            return None
    if trials.verdict(failing) == UNDECIDED and not trials.results[failing].resolved:
        return None
    # Short runs keep missing the outages, as they do where those come in bursts.
    below = sorted((value for value in trials.results if value < failing), reverse=True)
    return _bisect(trials.meets, next(filter(trials.meets, below), 0), failing) or None


def _bisect(passes: Callable[[int], bool], passing: int, failing: int) -> int:
    """The largest value that passes, to about 0.5%."""
    while failing - passing > max(passing // 200, 1):
        middle = min(max(round(math.sqrt(max(passing, 1) * failing)), passing + 1), failing - 1)
        passing, failing = (middle, failing) if passes(middle) else (passing, middle)
    return passing
