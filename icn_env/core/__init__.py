"""The simulator, and the records that pass between it and a policy."""

from icn_env.core.cycle import Decision, Estimates, Outcome, checked_decision
from icn_env.core.engine import USUAL_STRESS, check_batch
from icn_env.core.network import Network, per_row_seeds
from icn_env.core.path_network import PathNetwork

__all__ = [
    "USUAL_STRESS", "Decision", "Estimates", "Network", "Outcome", "PathNetwork", "check_batch",
    "checked_decision", "per_row_seeds",
]  # fmt: skip
