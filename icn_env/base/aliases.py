"""Short names for the types in signatures."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Keys = NDArray[np.uint64]
Flags = NDArray[np.bool_]
Actions = NDArray[Any]
"""Floats or indices, as the action space has them, with a batch axis first."""
Settings = dict[str, Any]
"""A user's values by name, not checked yet."""
Record = dict[str, Any]
"""Values by name on their way to or from JSON, a table or an `info`."""
Progress = Callable[[str, float], None]
"""Takes a text and the share that is done."""
