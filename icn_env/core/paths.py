"""Networks that play importance-sampled paths of the channel, for the evaluator."""

from icn_env.base import Floats, Ints, Keys
from icn_env.channel.paths import GivenPaths
from icn_env.core.cycle import Simulator


class PathSimulator(Simulator):
    """After `begin`, it can play any number of paths on the same episodes."""

    channel: GivenPaths

    def _make_channel(self) -> GivenPaths:
        assert self._cycles
        return GivenPaths(self.scenario, self.size, self._cycles)

    def load(self, keys: Keys, windows: Floats, lasts: Ints) -> None:
        self._rewind(self.rows, keys)
        self.channel.load(windows, lasts)

    def follow(self, plain: Simulator) -> None:
        """After `load`: go on from the cycle that other networks have just played."""
        self.state.restore(plain.state, ("next_pilots", "next_missed", "noise", "conditions"))
        self.outcome.outage[:] = plain.outcome.outage
