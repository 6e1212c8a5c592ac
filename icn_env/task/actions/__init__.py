"""Action modes: each has a `space` and turns a batch of actions into a `Decision`."""

from icn_env.task.actions.continuous import (
    Backoff,
    Margin,
    Rates,
    decode_backoffs,
    margin_rates,
    margins,
)
from icn_env.task.actions.discrete import GRID_BACKOFFS, Grid, Mcs
from icn_env.task.actions.modes import ACTIONS, ActionMode, Encoding, action_name, make_action_mode
from icn_env.task.actions.priority import OTHER_MARGIN, URGENT_MARGIN, Priority, scheduled
from icn_env.task.actions.scales import encode_backoff, pilot_budget, pilot_ladder, pilot_scale
from icn_env.task.actions.shares import encode_shares
from icn_env.task.actions.validation import ActionChecker, clip_actions
