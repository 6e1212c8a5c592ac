"""Evaluation, comparison and the other experiments behind the `icn` command."""

import importlib
from typing import TYPE_CHECKING, Any

from icn_experiments.result import Result

if TYPE_CHECKING:
    from icn_experiments.evaluation import compare, evaluate

__all__ = ["Result", "compare", "evaluate"]


def __getattr__(name: str) -> Any:
    # On demand, so that `icn --help` loads no numba.
    if name in ("compare", "evaluate"):
        return getattr(importlib.import_module("icn_experiments.evaluation"), name)
    raise AttributeError(f"module 'icn_experiments' has no attribute {name!r}")
