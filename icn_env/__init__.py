"""Reliable wireless control under a hard deadline. Importing this registers the environments."""

import importlib
from typing import TYPE_CHECKING, Any

from icn_env import registry
from icn_env.checks import InputError
from icn_env.cycle import Decision, Estimates, Outcome
from icn_env.registry import make_scenario
from icn_env.scenario import Scenario
from icn_env.version import __version__

if TYPE_CHECKING:
    from icn_env import theory
    from icn_env.network import Network
    from icn_env.observations import to_estimates
    from icn_env.sites import Layout
    from icn_env.survey import read_survey

__all__ = [
    "Decision",
    "Estimates",
    "InputError",
    "Layout",
    "Network",
    "Outcome",
    "Scenario",
    "__version__",
    "make_scenario",
    "read_survey",
    "theory",
    "to_estimates",
]

# These load numba or SciPy, which registering an environment should not.
_ON_DEMAND = {
    "Layout": "sites",
    "Network": "network",
    "read_survey": "survey",
    "to_estimates": "observations",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module("icn_env.theory")
    if name in _ON_DEMAND:
        return getattr(importlib.import_module(f"icn_env.{_ON_DEMAND[name]}"), name)
    raise AttributeError(f"module 'icn_env' has no attribute {name!r}")


registry.register()
