"""Interference: a device's noise is 1 + I, where I sums the levels of the sources that are on.

Levels are powers over the device's thermal noise. They are drawn for each source, device and
episode, normally in dB. A source with a trace is always on, times the trace's next value.
"""

import numpy as np

from icn_env.base import Flags, Floats, Floats32, Ints
from icn_env.channel.contract import Condition
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import Streams, draws, kernel_in_place


@kernel_in_place
def _add_sources(
    rows: Ints,
    clock: Ints,
    is_on: Flags,
    levels: Floats,
    places: Ints,
    traces: Floats32,
    noise: Floats,
) -> None:
    """`places` are each source's run in `traces`: its first value, its length, and the start."""
    for row in rows:
        for source in range(levels.shape[1]):
            if is_on[row, source]:
                first, length, start = places[row, source]
                power, own = traces[first + (start + clock[row] + 1) % length], levels[row, source]
                for device in range(len(own)):
                    noise[row, device] += power * own[device]


class Interference(Condition):
    def __init__(self, scenario: Scenario, state: State) -> None:
        super().__init__(scenario, state)
        tables = scenario.interferers
        steady = np.ones((1, 1), np.float32)
        traces = [each.trace.powers if each.trace else steady for each in tables]
        self._traces = np.concatenate(traces, axis=None) if traces[1:] else traces[0].ravel()
        firsts = np.cumsum([0, *(each.size for each in traces[:-1])])
        counts = [each.count or 1 for each in tables]
        self._runs = np.column_stack([firsts, [x.shape for x in traces]]).repeat(counts, axis=0)
        levels_db = [(each.level_db or 0.0, each.spread_db or 0.0) for each in tables]
        self._levels_db = np.repeat(levels_db, counts, axis=0)
        shape = (len(state.keys), sum(counts))
        self._levels = state.conditions["levels"] = np.zeros((*shape, scenario.devices))
        self._places = state.conditions["places"] = np.ones((*shape, 3), np.int64)

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.interferers is not None

    def begin(self, rows: Ints) -> None:
        random, (first, runs, length) = (
            Streams(self.state.keys[rows], draws.INTERFERENCE),
            self._runs.T,
        )
        mean_db, spread_db = self._levels_db.T[..., None]
        levels_db = mean_db + spread_db * random.normal(*self._levels.shape[1:])
        self._levels[rows] = np.exp(levels_db * (np.log(10) / 10))
        run, start = ((random.uniform(len(first)) * x).astype(np.int64) for x in (runs, length))
        self._places[rows] = np.stack(np.broadcast_arrays(first + run * length, length, start), 2)

    def change(self, rows: Ints) -> None:
        state, is_on = self.state, self.state.conditions["is_on"]
        _add_sources(
            rows, state.clock, is_on, self._levels, self._places, self._traces, state.noise
        )
