"""The best constant action, which a policy must beat before it can be said to have learned."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from gymnasium import spaces
from scipy.linalg import block_diag

from icn_agents.rules import ConstantAction
from icn_agents.sampling import OCCUPANCY, WEIGHT, Sample
from icn_agents.search import SHARE_OF_LIMIT, mean_outage, sample_of, search, tuning_episodes
from icn_agents.tuned import tuned
from icn_env import InputError, Scenario
from icn_env.base import Floats
from icn_env.channel import channel_traits
from icn_env.task import OUTAGE_PRICE, EnvConfig
from icn_env.task.actions import ActionChecker, action_name, make_action_mode

_LEVELS, _STRIDE = np.arange(-80, 81) / 80, 16
_FIRST_LEVELS = (0.0, -0.75, -0.5, -0.25, 0.25, 0.5)
_EPISODES, _MOST_AXES, _MOST_FINE_AXES = 500, 16, 4
_CHECK_FACTOR = 7
_NOT_BY_DEVICE = ("backoff", "discrete", "ranked", None)


def best_constant(config: EnvConfig) -> ConstantAction:
    """The least outage. With an outage limit, the least occupancy within it; and with the reward
    `priced`, the least of that cost."""
    return tuned(_searched, config.scenario, config.action, config.reward == "priced")


def _searched(scenario: Scenario, action: object, is_priced: bool) -> ConstantAction:
    mode = make_action_mode(action, scenario)
    space, check = mode.space, ActionChecker(mode.space)
    if not np.isfinite(check.bounds).all():
        raise InputError(f"best-constant cannot search {space}; give the action finite bounds")
    directions, (low, high) = _directions(action_name(mode), check.size, scenario), check.bounds

    def build(*levels: float) -> ConstantAction:
        unit = (np.array(levels) @ directions).clip(-1, 1)
        values = ((low + high) / 2 + unit * (high - low) / 2).reshape(space.shape or ())
        is_box = isinstance(space, spaces.Box)
        return ConstantAction(mode, values if is_box else np.rint(values), scenario)

    if not (count := len(directions)):
        return build()
    coarseness = 1 if count <= _MOST_FINE_AXES else 4
    levels, starts = _LEVELS[::coarseness], [(0.0,) * count]
    if isinstance(space, spaces.Discrete):  # neighbours by index need not be alike, so try all
        levels = np.linspace(-1, 1, space.n)
        starts = [(each,) for each in levels]
    elif count <= 2:
        starts = list(itertools.product(_FIRST_LEVELS, *[(0.0, 0.25)] * (count - 1)))
    is_whole = bool(scenario.survival_cycles) or channel_traits(scenario).has_memory
    episodes = tuning_episodes(scenario, _EPISODES // (2 if is_whole else 1), is_whole)
    objective, strides = _objective(scenario, is_priced), [_STRIDE // coarseness] * count
    found = search(episodes, build, [levels] * count, starts, strides, False, objective)
    middle = build(*[0.0] * count)
    if np.array_equal(found.action, middle.action):
        return found
    # Where outages are rare, a search can fit its episodes' luck and end worse than it began.
    others = replace(episodes, numbers=range(len(episodes), _CHECK_FACTOR * len(episodes)))
    return min((found, middle), key=lambda each: objective(sample_of(each, others)))


def _directions(action: str | None, size: int, scenario: Scenario) -> Floats:
    """Those in which the search moves, (directions, size).

    Where each device has an entry, all get one value, plus a slope for each way in which devices
    differ in every episode. A search over 100 separate entries would only fit its episodes' luck.
    """
    if action in _NOT_BY_DEVICE and size <= _MOST_AXES:
        return np.eye(size)
    devices = scenario.devices
    if size < devices:
        return np.ones((1, size))
    common = [] if action == "shares" else [np.ones(devices)]  # there only ratios count
    patterns = np.reshape([*common, *_lasting_differences(scenario)], (-1, devices))
    return block_diag(*[patterns] * (size // devices), np.eye(size % devices))


def _lasting_differences(scenario: Scenario) -> list[Floats]:
    """The devices' payloads, and their mean SNRs where the layout is fixed, each within ±1."""
    first, second = np.log(tuning_episodes(scenario, 0).mean_snr[:2].sum(axis=2) + 1e-30)
    traits = [np.log(scenario.payload_bits), *([first] if np.allclose(first, second) else [])]
    centred = (each - each.mean() for each in traits if np.ptp(each) > 1e-9)
    return [each / abs(each).max() for each in centred]


def _objective(scenario: Scenario, is_priced: bool) -> Callable[[Sample], float]:
    def occupancy(sample: Sample) -> float:
        return float(sample.scores[OCCUPANCY].sum() / max(sample.scores[WEIGHT].sum(), 1e-300))

    def within_limit(sample: Sample) -> float:
        excess = mean_outage(sample) / (SHARE_OF_LIMIT * limit)
        return occupancy(sample) if excess <= 1 else excess

    if limit := scenario.outage_limit or 0.0:
        return within_limit
    if is_priced:
        return lambda sample: occupancy(sample) + OUTAGE_PRICE * mean_outage(sample)
    return mean_outage
