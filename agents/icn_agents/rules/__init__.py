"""Policies that are formulas."""

from icn_agents.rules.analytic import (
    EqualMargin,
    FixedRate,
    ModifiedVr,
    Optimal,
    Robust,
    RobustMargin,
    Vr,
)
from icn_agents.rules.olla import Olla
from icn_agents.rules.uniform import RandomPolicy

__all__ = [
    "EqualMargin", "FixedRate", "ModifiedVr", "Olla", "Optimal", "RandomPolicy", "Robust",
    "RobustMargin", "Vr",
]  # fmt: skip
