"""Running learned policies, in NumPy and numba. Nothing here needs torch."""

from icn_agents.inference.heads import (
    HEADS,
    AdaptiveHead,
    GridHead,
    Head,
    InterferenceHead,
    MarginHead,
    McsHead,
    PriorityHead,
    ValuesHead,
    actor_spec,
    head_name,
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
from icn_agents.inference.interference_inputs import GUARD, INTERFERENCE_FEATURES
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
