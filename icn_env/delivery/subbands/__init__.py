"""The data phase where a packet is coded over sub-bands that fade apart."""

from icn_env.delivery.subbands.failure import device_failure, workspace_for
from icn_env.delivery.subbands.transmission import scratch_for, transmit, write_failure_chances

__all__ = ["device_failure", "scratch_for", "transmit", "workspace_for", "write_failure_chances"]
