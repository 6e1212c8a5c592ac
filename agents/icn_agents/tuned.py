"""Tuned rules, kept on disk under a key that covers all that they depend on."""

import functools
import hashlib
import json
import pickle
from collections.abc import Callable
from importlib import metadata
from typing import TypeVar

from icn_agents.policy import Policy
from icn_env import Scenario
from icn_env.base import plugins
from icn_env.base.caches import cache_folder, read_cached, source_digest, write_cached

Rule = TypeVar("Rule", bound=Policy)


def tuned(tune: Callable[..., Rule], scenario: Scenario, *more: object) -> Rule:
    """`tune(scenario, *more)`, which takes seconds. A user's code could change without our
    knowing, so what depends on any is tuned each time."""
    if scenario.holds_objects or not all(map(plugins.is_built_in, more)):
        return tune(scenario, *more)
    return pickle.loads(_pickled(tune, scenario, *more))


@functools.lru_cache(maxsize=64)
def _pickled(tune: Callable[..., Rule], scenario: Scenario, *more: object) -> bytes:
    """Pickled, so that no two callers share a rule's memory."""
    libraries = [metadata.version(name) for name in ("numba", "numpy", "scipy")]
    task = tune.__module__, tune.__qualname__, more, scenario.settings(), _data_digests(scenario)
    key = hashlib.sha256(json.dumps([source_digest(), libraries, task], sort_keys=True).encode())
    folder = cache_folder("tuned")
    path = folder and folder / key.hexdigest()[:24]
    if path and (kept := read_cached(path)):
        return kept
    write_cached(path, found := pickle.dumps(tune(scenario, *more)))
    return found


def _data_digests(scenario: Scenario) -> list[object]:
    """A survey's levels too, since one file gives other links once some of its APs are dropped."""
    levels = scenario.links and hashlib.sha256(scenario.links.levels_db.tobytes()).hexdigest()
    return [scenario.hashes(), levels]
