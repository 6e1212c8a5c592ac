"""Which interferer or blockage causes a plan's risk."""

from collections.abc import Callable

from icn_env import Scenario
from icn_env.base import Record
from icn_env.base.settings import TABLE_SETTINGS
from icn_experiments.evaluation import Result
from icn_experiments.studies.planning.goal import Goal


def riskiest_sources(
    scenario: Scenario, result: Result, goal: Goal, measure: Callable[[Scenario], Result]
) -> list[Record]:
    """For each, the share of the failures that go away without it, the largest first.

    Failures that need two sources count for both. The interval joins those of the two runs.
    """
    if not goal.measured(result).low:  # too few stop starts, so go by the outage
        goal = Goal(goal.rate)
    whole, found = goal.measured(result), []
    for name in TABLE_SETTINGS if whole.low else ():
        tables = vars(scenario)[name] or ()
        for index in range(len(tables)):
            others = scenario.replace(**{name: tables[:index] + tables[index + 1 :]})
            rest = goal.measured(measure(others))
            ratios = rest.value / whole.value, rest.high / whole.low, rest.low / whole.high
            shares = zip(("share", "low", "high"), (max(1 - x, 0.0) for x in ratios), strict=True)
            found.append({"source": f"{name}[{index}]", **dict(shares)})
    return sorted(found, key=lambda each: -each["share"])
