"""The data phase: decoding, its risk, and the outcome."""

from icn_env.delivery.decoders import Decoder, make_decoder
from icn_env.delivery.flat import decode_flat
from icn_env.delivery.outcome import DataPhase, Results, conclude, runs_after, send
from icn_env.delivery.risk.bounds import (
    LEAST_RATE,
    MOST_RATE,
    OVERFLOW_TOLERANCE,
    Coding,
    coding_of,
    is_negligible,
    takes_shortcuts,
)
from icn_env.delivery.risk.network import (
    cycle_risk,
    failure_probabilities,
    failure_score,
    write_failure_scores,
)
from icn_env.delivery.risk.queue import Packets
from icn_env.delivery.risk.short_packet import snr_at_coding_score
from icn_env.delivery.risk.tail import (
    log_normal_cdf,
    normal_cdf,
    quick_mills_ratio,
    quick_normal_cdf,
    snr_score,
)
