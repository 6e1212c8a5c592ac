"""From costs to a score, on the scale between a task's two stored anchors.

Costs are means over blocks of episodes, (channels, blocks). Blocks are independent of each other,
and an agent meets the same draws in each as the anchors did.
"""

import functools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from icn_env import InputError
from icn_env.base import Floats, Record
from icn_experiments.studies.suite.protocol import SuiteTask

ANCHORS_FILE = Path(__file__).with_name("anchors.json")
_ROUNDING = 1e-3  # an agent acts in single precision, and a rule in double


class Anchors(NamedTuple):
    constant: Floats
    """The costs of the best constant action, which scores 0."""
    goal: Floats
    """Those of the best rule, which scores 1."""
    mvr: Floats
    """Those of modified VR, for comparison."""


@functools.cache
def stored_anchors() -> Record:
    return json.loads(ANCHORS_FILE.read_bytes())


def anchors_of(task: SuiteTask) -> Anchors:
    stored = stored_anchors()[task.name]
    return Anchors(*(np.array(stored[name])[:, : task.blocks] for name in Anchors._fields))


def _half_width(terms: Floats) -> float:
    """Of the 95% interval of their mean."""
    student = special.stdtrit(len(terms) - 1, 0.975)
    return float(student * terms.std(ddof=1) / np.sqrt(len(terms)))


def _log_cost(costs: Floats) -> tuple[float, Floats]:
    """Its mean over channels, and what each block adds to that, to first order."""
    means = costs.mean(axis=1, keepdims=True)
    return float(np.log(means).mean()), (costs / means).mean(axis=0)


def score_and_noise(costs: Floats, task: SuiteTask) -> tuple[float, float]:
    """The score before its floor, and the half-width of its 95% interval from the episodes."""
    if not costs.any(axis=1).all():
        raise InputError("the agent's risk was 0 in every scored cycle, so it has no score")
    anchors = anchors_of(task)
    (own, own_terms), (start, start_terms), (goal, goal_terms) = map(
        _log_cost, (costs, anchors.constant, anchors.goal)
    )
    score = (start - own) / (start - goal)
    terms = (1 - score) * start_terms + score * goal_terms - own_terms
    return score, max(_half_width(terms) / (start - goal), _ROUNDING)


def intervals(costs: Floats, task: SuiteTask) -> list[Record]:
    """One for each channel, symmetric on the log scale."""
    found = []
    for blocks in costs:
        mean = float(blocks.mean())
        factor = float(np.exp(_half_width(blocks) / mean))
        high = mean * factor if task.measure == "cost" else min(mean * factor, 1.0)
        found.append({task.measure: mean, "ci_low": mean / factor, "ci_high": high})
    return found
