"""Link conditions: what changes a link's gain or a device's noise from cycle to cycle."""

from icn_env.channel.conditions.blockage import Blockages
from icn_env.channel.conditions.interference import Interference
from icn_env.channel.conditions.rare import (
    MOST_SWITCH_WEIGHT,
    draw_rare_switches,
    has_rare_switches,
    unseen_switches,
)
from icn_env.channel.conditions.stage import LinkConditions
from icn_env.channel.contract import CONDITIONS

CONDITIONS.extend([Interference, Blockages])
