"""The cycle, and the records that pass between it and a policy."""

from icn_env.core.cycle import USUAL_STRESS, EpisodeSpec, Simulator, check_batch
from icn_env.core.memory import ChannelMemory
from icn_env.core.network import Network, per_row_seeds
from icn_env.core.outlook import Outlook
from icn_env.core.paths import PathSimulator
from icn_env.core.records import Decision, Estimates, Outcome, checked_decision, clock_of
