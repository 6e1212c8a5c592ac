"""The data phase: rates, the risk, and who gets a packet."""

from icn_env.delivery import subbands
from icn_env.delivery.bounds import (
    LEAST_RATE,
    MOST_RATE,
    Coding,
    coding_of,
    is_negligible,
    takes_shortcuts,
)
from icn_env.delivery.known import transmit_known
from icn_env.delivery.phase import DataPhase, Results
from icn_env.delivery.rates import (
    efficiencies,
    efficiency,
    fill_by_margin,
    fill_by_scaling,
    round_to_table,
    write_efficiencies,
    write_margin_units,
)
from icn_env.delivery.risk import cycle_risk, failure_probabilities, failure_score
from icn_env.delivery.scheduling import schedule
from icn_env.delivery.short_packet import snr_at_coding_score
from icn_env.delivery.tables import airtime, table_index
from icn_env.delivery.tail import log_normal_cdf, mills_ratio, normal_cdf, snr_score
from icn_env.delivery.transmission import (
    Wanted,
    block_bits_and_scratch,
    transmit,
    write_failure_chances,
)

__all__ = [
    "LEAST_RATE", "MOST_RATE", "Coding", "DataPhase", "Results", "Wanted", "airtime",
    "block_bits_and_scratch", "coding_of", "cycle_risk", "efficiencies", "efficiency",
    "failure_probabilities", "failure_score", "fill_by_margin", "fill_by_scaling", "is_negligible",
    "log_normal_cdf", "mills_ratio", "normal_cdf", "round_to_table", "schedule",
    "snr_at_coding_score", "snr_score", "subbands", "table_index", "takes_shortcuts", "transmit",
    "transmit_known", "write_efficiencies", "write_failure_chances", "write_margin_units",
]  # fmt: skip
