"""Finding the columns that name devices and APs, by their headers and how they group the rows."""

from collections.abc import Set

import numpy as np

from icn_env.base import Record
from icn_env.survey import vocabulary as say
from icn_env.survey.advice import Doubt
from icn_env.survey.cells import parse, says_nothing
from icn_env.survey.table import Columns, Table
from icn_env.survey.units import POWER_WORDS, UNIT_WORDS, words

EACH_ROW, EACH_COLUMN, NONE = "each-row", "each-column", "none"  # in place of a column's name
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

    def __init__(self, table: Table, free: Columns, levels: Columns, given: Record) -> None:
        self.table, self.levels, self.given = table, levels, given
        self.device, self.ap = given.get("device", []), given.get("ap", [])
        self.placed = [c for c in free + self.device if say.axis(table.header[c])]
        self._ap_places = table.having(self.placed, say.AP)
        axes = {say.axis(table.header[c]): c for c in self.placed[::-1] if c not in self._ap_places}
        self.places, self.xy = sorted(axes.values()), [axes[name] for name in "xy" if name in axes]
        measured = filter(table.is_numeric, table.having(free, POWER_WORDS | UNIT_WORDS))
        unknown = (c for c in free if all(x and says_nothing(x) for x in table.column(c)))
        self._free = sorted(set(free) - {*self.placed, *measured, *unknown})
        ap = self.ap = given["ap"] if "ap" in given else self._find_aps()
        several = table.distinct(ap) > 1 and table.distinct(self.xy) > 1
        if several and table.follows(self.xy, ap) and table.repeats(ap):
            self.places, self.xy = [], []  # they are the APs' own
        self.device = given["device"] if "device" in given else self._find_devices()

    def naming(self, **roles: Columns) -> Record:
        """The options that give these columns to `device` and `ap`."""
        names = {role: ",".join(map(self.table.name, each)) for role, each in roles.items()}
        return {f"{k}_column": x or (NONE if k == "ap" else EACH_ROW) for k, x in names.items()}

    def is_plain(self, column: int) -> bool:
        """In a data set for learning, a bare "label" is the class to be learned."""
        header = self.table.header[column]
        return say.names_a_label(header) and words(header) != ["label"]

    def is_flag(self, column: int) -> bool:
        cells = {cell.casefold() for cell in self.table.column(column)}
        return len(cells) == 2 and cells <= _FLAGS and not self.is_plain(column)

    def hear_one_ap(self, device: Columns) -> bool:
        """Whether each such device would hear just one of several APs."""
        long = len(self.levels) == 1 and self.table.distinct(self.ap) > 1
        return long and self.table.follows(self.ap, device)

    def unused(self, but: Set[str] = frozenset()) -> Columns:
        """Those that could be names and are not taken, without any whose header has such words."""
        return sorted({*self._free} - {*self.device, *self.ap, *self.table.having(self._free, but)})

    def unexplained(self) -> Columns:
        return self.unused((say.OTHER - {"unnamed"}) | say.EQUIPMENT | say.NETWORK)

    def named(self, vocabulary: Set[str]) -> Columns:
        """The plainest headers that hold a word: "ap" before "ap_group"."""
        table = self.table
        found = table.having(self.unused((say.OTHER - say.COUNTER) | say.EQUIPMENT), vocabulary)
        found = [c for c in found if not any(word.isdigit() for word in words(table.header[c]))]
        plain = [c for c in found if say.names_a_label(table.header[c])]
        return plain or [c for c in found if not self.is_flag(c)] or found

    def several_positions(self, device: Columns, places: Columns) -> Doubt:
        named, where = self.table.listed(device), self.table.listed(places)
        ideas = (self.naming(device=x) for x in (places if places[1:] else device + places, device))
        return Doubt(f"one {named} has several positions in {where}", *ideas)

    def _only(self, candidates: Columns, role: str) -> Columns:
        """The one column that all candidates come to. That of devices may subdivide the rest."""
        table = self.table
        varying = [c for c in candidates if table.distinct([c]) > 1] or candidates
        best, *rest = sorted(varying, key=lambda column: -table.distinct([column]))
        coarser = role == "ap" and any(not table.follows([best], [c]) for c in rest)
        if coarser or table.splitting([best], rest):
            ideas = (self.naming(**{role: each}) for each in ([best], rest[:1], varying))
            raise Doubt(f"{table.listed(varying)} group the rows in different ways", *ideas)
        return [best]

    def _find_aps(self) -> Columns:
        table, named, either = self.table, self.named(say.AP), self.named(say.EITHER)
        if named or len(self.levels) > 1:
            return self._only(named, "ap") if len(self.levels) == 1 else named[:1]
        either = [c for c in either if not table.having([c], say.NETWORK)] or either
        if len({say.axis(table.header[c]) for c in self._ap_places}) > 1:
            return self._ap_places
        if either and (self.device or self.named(say.DEVICE | say.PLACE)):
            return self._only(either, "ap")
        others = self.places + [c for c in self.named(say.NAME) if c not in either]
        return either if len(either) == 1 and table.repeats(either) and others else []

    def _find_devices(self) -> Columns:
        table, ap, places = self.table, self.ap, self.places if len(self.places) > 1 else []
        named = dict.fromkeys(self.named(say.DEVICE) + self.named(say.PLACE))
        own = [c for c in named if not table.having([c], say.AP)]
        if own and all(wanders(table, [c], places) for c in own):
            raise self.several_positions(own[:1], places)
        if own:
            found = self._unpaired([c for c in own if not wanders(table, [c], places)], places)
            return self._only(found, "device") if found else places
        last = min(self.levels + self.places) if self.places else len(table.header)
        texts = [c for c in self.unexplained() if c < last and not table.is_numeric(c)]
        for hints in (self.named(say.EITHER), self.named(say.NAME), texts):
            hints = [c for c in hints if not table.having([c], say.AP | say.NETWORK)]
            hints = self._unpaired([c for c in hints if not wanders(table, [c], places)], places)
            if ap and len(self.levels) == 1 and table.repeats(ap):
                # Not what only counts the readings, nor what each AP settles, such as its network.
                hints = [c for c in hints if table.repeats([c])]
                hints = [c for c in hints if table.distinct([c]) == 1 or not table.follows([c], ap)]
            hints = [c for c in hints if table.distinct([c]) > 1] or hints
            if hints and not ap and len(self.levels) == 1:
                return hints[:1]  # another may be the AP, which is checked later
            is_constant = table.distinct(hints[:1]) == 1 and table.repeats(ap)
            if hints and (not is_constant or say.names_a_label(table.header[hints[0]])):
                return self._only(hints, "device")
        return places

    def _unpaired(self, candidates: Columns, places: Columns) -> Columns:
        """Without those that name links, if any other, or the position, names devices."""
        found = [column for column in candidates if not self.hear_one_ap([column])]
        return found if found or (places and not self.hear_one_ap(places)) else candidates
