"""The columns that name devices and APs, as their headers suggest. `doubts` checks the choice."""

from collections.abc import Set

import numpy as np

from icn_env.base import Record
from icn_env.survey import vocabulary as say
from icn_env.survey.cells import parse, says_nothing
from icn_env.survey.table import Columns, Table
from icn_env.survey.units import POWER_WORDS, UNIT_WORDS, words

_JITTER_M, _JITTER_DEGREES, _JITTER_SHARE = 0.5, 1e-4, 0.05
_FLAGS = {"0", "1", "0.0", "1.0", "true", "false", "yes", "no"}


def wanders(table: Table, labels: Columns, axes: Columns) -> bool:
    """Whether rows with the same labels have positions further apart than a fix would jitter."""
    numbers: dict[tuple[str, ...], int] = {}
    keys = (tuple(row[c].casefold() for c in labels) for row in (table.rows if axes else ()))
    groups = np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)
    for axis in axes:
        values = np.array([parse(cell)[0] for cell in table.column(axis)], float)
        known, highest = np.isfinite(values), np.full(len(numbers), -np.inf)
        if not known.any():
            continue
        np.maximum.at(highest, groups[known], values[known])
        degrees = say.has(table.header[axis], say.DEGREES)
        least = _JITTER_DEGREES if degrees and abs(values[known]).max() <= 360 else _JITTER_M
        spread = (highest[groups] - values)[known].max()
        if spread > max(least, _JITTER_SHARE * np.ptp(values[known])):
            return True
    return False


class Labels:
    """`device` and `ap` are the columns that identify each. `given` has the user's choices."""

    def __init__(self, table: Table, free: Columns, is_long: bool, given: Record) -> None:
        self.table, self.is_long, self.given = table, is_long, given
        self.device, self.ap = given.get("device", []), given.get("ap", [])
        self.placed = [c for c in free + self.device if say.axis(table.header[c])]
        self.ap_places = table.having(self.placed, say.AP)
        axes = {say.axis(table.header[c]): c for c in self.placed[::-1] if c not in self.ap_places}
        self.places, self.xy = sorted(axes.values()), [axes[name] for name in "xy" if name in axes]
        measured = filter(table.is_numeric, table.having(free, POWER_WORDS | UNIT_WORDS))
        blank = (c for c in free if all(x and says_nothing(x) for x in table.column(c)))
        self._free = sorted(set(free) - {*self.placed, *measured, *blank})
        ap = self.ap = given["ap"] if "ap" in given else self._find_aps()
        several = table.distinct(ap) > 1 and table.distinct(self.xy) > 1
        if several and table.follows(self.xy, ap) and table.repeats(ap):
            self.places, self.xy = [], []  # they are the APs' own
        self.device = given["device"] if "device" in given else self._find_devices()

    def is_plain(self, column: int) -> bool:
        """In a data set for learning, a bare "label" is the class to be learned."""
        header = self.table.header[column]
        return say.names_a_label(header) and words(header) != ["label"]

    def unused(self, but: Set[str] = frozenset()) -> Columns:
        """Those that could be names and are not taken, without any whose header has such words."""
        return sorted({*self._free} - {*self.device, *self.ap, *self.table.having(self._free, but)})

    def unexplained(self) -> Columns:
        return self.unused((say.OTHER - {"unnamed"}) | say.EQUIPMENT | say.NETWORK)

    def named(self, vocabulary: Set[str]) -> Columns:
        """The plainest headers that hold a word: "ap" before "ap_group", and no flag."""
        table = self.table
        found = table.having(self.unused((say.OTHER - say.COUNTER) | say.EQUIPMENT), vocabulary)
        found = [c for c in found if not any(word.isdigit() for word in words(table.header[c]))]
        plain = [c for c in found if say.names_a_label(table.header[c])]
        return plain or [c for c in found if {*map(str.casefold, table.column(c))} - _FLAGS]

    def _finest(self, candidates: Columns) -> Columns:
        return sorted(candidates, key=lambda column: -self.table.distinct([column]))[:1]

    def _names_links(self, columns: Columns) -> bool:
        """Whether each such device would hear just one of several APs."""
        table = self.table
        return self.is_long and table.distinct(self.ap) > 1 and table.follows(self.ap, columns)

    def _find_aps(self) -> Columns:
        table, named, either = self.table, self.named(say.AP), self.named(say.EITHER)
        if named or not self.is_long:
            return self._finest(named)
        if len({say.axis(table.header[c]) for c in self.ap_places}) > 1:
            return self.ap_places
        either = [c for c in either if not table.having([c], say.NETWORK)] or either
        if self.device or self.named(say.DEVICE | say.PLACE):
            return self._finest(either)
        others = self.places + [c for c in self.named(say.NAME) if c not in either]
        return either if len(either) == 1 and table.repeats(either) and others else []

    def _find_devices(self) -> Columns:
        table, places = self.table, self.places if len(self.places) > 1 else []
        of_aps = table.having(self._free, say.AP | say.NETWORK)
        if own := [c for c in self.named(say.DEVICE) + self.named(say.PLACE) if c not in of_aps]:
            own = [c for c in own if not wanders(table, [c], places)] or own
            found = self._finest([c for c in own if not self._names_links([c])])
            return found or (places if places and not self._names_links(places) else own[:1])
        texts = [c for c in self.unexplained() if not table.is_numeric(c)]
        texts = [c for c in texts if c < min(self.places, default=len(table.header))]
        for hints in (self.named(say.EITHER), self.named(say.NAME), texts):
            hints = [c for c in hints if c not in of_aps and not self._names_links([c])]
            hints = [c for c in hints if not wanders(table, [c], places)]
            if hints := [c for c in hints if self.is_plain(c) or table.distinct([c]) > 1]:
                return self._finest(hints)
        return places
