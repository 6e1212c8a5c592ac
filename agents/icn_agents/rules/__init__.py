"""Policies that are formulas."""

from icn_agents.rules.adaptive import Adaptive, AdaptiveMargin
from icn_agents.rules.airtime import MinAirtime
from icn_agents.rules.analytic import (
    EqualMargin,
    FixedRate,
    ModifiedVr,
    Optimal,
    Robust,
    RobustMargin,
    Rule,
    Vr,
)
from icn_agents.rules.constant import ConstantAction
from icn_agents.rules.interference import InterferenceAware
from icn_agents.rules.olla import Olla
from icn_agents.rules.schedulers import Index, Triage, UrgentFirst
from icn_agents.rules.uniform import RandomPolicy
