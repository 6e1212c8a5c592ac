"""Stressed cycles, kept so that the policies of a comparison need not each draw them again."""

import numpy as np

from icn_env.base import Floats
from icn_env.channel.state import State

_MOST_BYTES = 32 * 2**20


class SharedStress:
    """For networks on the same layouts and under the same stress. Their stressed estimates then
    differ only if their keys, cycles, pilots or focus do."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[list[np.ndarray], Floats, Floats]] = {}

    def recall(self, state: State) -> bool:
        """Write this cycle's estimates and weights, if they are known."""
        kept = self._kept.get(int(state.cycles[0]))
        if not (kept and all(map(np.array_equal, kept[0], _causes(state)))):
            return False
        state.estimated_snr[:], state.weights[:] = kept[1:]
        return True

    def keep(self, state: State) -> None:
        cycle, size = int(state.cycles[0]), state.estimated_snr.nbytes + state.pilots.nbytes
        if cycle not in self._kept and size * (len(self._kept) + 1) <= _MOST_BYTES:
            causes = [each.copy() for each in _causes(state)]
            self._kept[cycle] = causes, state.estimated_snr.copy(), state.weights.copy()


def _causes(state: State) -> tuple[np.ndarray, ...]:
    return (
        state.keys,
        state.cycles,
        state.pilots,
        state.focus,
        state.layout_weights,
        state.link_gain,
        state.reported_noise,
    )
