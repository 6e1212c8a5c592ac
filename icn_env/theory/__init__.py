"""Closed forms and bounds: the paper's eight propositions, and exact time overflow."""

from icn_env.theory.convolution import time_overflow
from icn_env.theory.failure import (
    device_failure,
    failure_over_subbands,
    failure_probability,
    short_packet_rate,
)
from icn_env.theory.overflow import (
    overflow_bounds,
    tight_underflow_bound,
    two_device_underflow,
    underflow_bounds,
)

__all__ = [
    "device_failure",
    "failure_over_subbands",
    "failure_probability",
    "overflow_bounds",
    "short_packet_rate",
    "tight_underflow_bound",
    "time_overflow",
    "two_device_underflow",
    "underflow_bounds",
]
