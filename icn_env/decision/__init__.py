"""The decision: from estimates to rates. The paper's two rules are in `vr`."""

from icn_env.decision.filling import (
    efficiencies,
    efficiency,
    fill_by_margin,
    fill_by_scaling,
    fill_one,
    round_to_table,
    write_efficiencies,
    write_margin_units,
)
from icn_env.decision.scheduling import schedule
from icn_env.decision.tables import WORK_ROWS, airtime, table_index
from icn_env.decision.vr import modified_vr, variable_rate
