"""Running learned policies, in NumPy and numba. Nothing here needs torch."""

from icn_agents.inference.heads import (
    HEADS,
    AdaptiveHead,
    GridHead,
    Head,
    MarginHead,
    McsHead,
    PriorityHead,
    ValuesHead,
    actor_spec,
    pooled,
)
from icn_agents.inference.inputs import (
    FEATURES,
    LOG_LOAD,
    LOG_SHARE,
    SLOW_SHARE,
    URGENT,
    WEAKNESS,
    device_features,
)
from icn_agents.inference.layers import Weights
from icn_agents.inference.learned import LearnedPolicy
from icn_agents.inference.motion_inputs import AGEING, SKEW
from icn_agents.inference.sb3_files import TrustedZip, load_zip
from icn_agents.inference.storage import (
    DESCRIPTION,
    WEIGHTS,
    load_learned,
    read_description,
    read_tensors,
    save_policy,
)

__all__ = [
    "AGEING",
    "DESCRIPTION",
    "FEATURES",
    "HEADS",
    "LOG_LOAD",
    "LOG_SHARE",
    "SKEW",
    "SLOW_SHARE",
    "URGENT",
    "WEAKNESS",
    "WEIGHTS",
    "AdaptiveHead",
    "GridHead",
    "Head",
    "LearnedPolicy",
    "MarginHead",
    "McsHead",
    "PriorityHead",
    "TrustedZip",
    "ValuesHead",
    "Weights",
    "actor_spec",
    "device_features",
    "load_learned",
    "load_zip",
    "pooled",
    "read_description",
    "read_tensors",
    "save_policy",
]  # fmt: skip
