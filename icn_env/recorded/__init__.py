"""Reading a recording of a channel: measured, ray-traced or simulated elsewhere."""

from icn_env.recorded.axes import chosen_indices
from icn_env.recorded.reader import Reading, read_recording
from icn_env.recorded.recording import Recording

__all__ = ["Reading", "Recording", "chosen_indices", "read_recording"]
