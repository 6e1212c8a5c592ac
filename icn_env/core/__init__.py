"""The simulator, and the records that pass between it and a policy."""

from icn_env.core.cycle import Decision, Estimates, Outcome, checked_decision, with_outlook
from icn_env.core.engine import USUAL_STRESS, check_batch
from icn_env.core.memory import ChannelMemory
from icn_env.core.network import Network, per_row_seeds
from icn_env.core.outlook import Outlook
from icn_env.core.path_network import PathNetwork

__all__ = [
    "USUAL_STRESS", "ChannelMemory", "Decision", "Estimates", "Network", "Outcome", "Outlook",
    "PathNetwork", "check_batch", "checked_decision", "per_row_seeds", "with_outlook",
]  # fmt: skip
