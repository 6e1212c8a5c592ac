"""Networks that play importance-sampled paths of the channel, for the evaluator."""

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel.paths import GivenPaths
from icn_env.channel.paths.window import Links
from icn_env.core.cycle import Simulator


class PathSimulator(Simulator):
    """After `begin`, it can play any number of paths on the same episodes."""

    channel: GivenPaths
    _covered: Flags | None

    def _make_channel(self) -> GivenPaths:
        assert self._cycles
        return GivenPaths(self.scenario, self.size, self._cycles)

    def rewind(
        self, keys: Keys, lasts: Ints, first_switches: Floats | None, plain: Simulator | None
    ) -> Links:
        """Prepare for paths that end in the cycles `lasts`, and give the links as they are then.

        With `plain`, the paths go on from the cycle that those networks have just played.
        """
        self._rewind(self.rows, keys, first_switches)
        self._lasts, self._covered = lasts, None
        if plain:
            self.state.restore(plain.state, ("next_pilots", "next_missed"))
            self.outcome.outage[:] = plain.outcome.outage
        if not self.conditions:
            return self.channel.links
        if plain:
            self.conditions.follow(plain.state)
        gains, self._covered = self.conditions.preview(lasts)
        return self.channel.links_under(gains, self._covered[:, 0])

    def load(self, windows: Floats) -> None:
        self.channel.load(windows, self._lasts, self._covered)
