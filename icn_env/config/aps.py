"""Which APs a scenario has to choose from."""

from icn_env.base import MOST_APS
from icn_env.config.scenario import Scenario


def fixed_aps(scenario: Scenario) -> tuple[str, ...]:
    """The names of the APs that the site fixes; none if it can place any number."""
    if scenario.links:
        return scenario.links.aps
    if scenario.site == "recording" and scenario.recording.count("ap"):
        return tuple(f"AP {number} of the recording" for number in scenario.recording.aps)
    return tuple(f"AP {index + 1}" for index in range(len(scenario.ap_positions_m or ())))


def most_aps(scenario: Scenario) -> int:
    recorded = scenario.recording and scenario.recording.count("ap")
    return len(fixed_aps(scenario)) or recorded or MOST_APS


def with_aps(scenario: Scenario, indices: list[int]) -> Scenario:
    """A copy with some of its `fixed_aps`."""
    if scenario.links:
        return scenario.replace(aps=None, links=scenario.links.only(indices))
    if positions := scenario.ap_positions_m:
        return scenario.replace(aps=None, ap_positions_m=[positions[index] for index in indices])
    return scenario.replace(aps=None, recording_aps=scenario.recording.aps[indices])
