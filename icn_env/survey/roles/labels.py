"""Deciding which columns name devices and APs. A header only suggests; the data must agree."""

from icn_env.base import InputError
from icn_env.survey import vocabulary as say
from icn_env.survey.roles.columns import is_numeric
from icn_env.survey.roles.splits import (
    Columns,
    distinct,
    follows,
    refuse_hidden_aps,
    refuse_moving_devices,
    several_positions,
    wanders,
)
from icn_env.survey.table import Table
from icn_env.survey.units import words

_BOTH = "set links_device_column and links_ap_column"


class Labels:
    """`device` and `ap` are the columns that identify each. `ap` is empty if each level column is
    an AP. `device` is empty if each row is a device, or with `ap`, each level column."""

    def __init__(
        self, table: Table, free: Columns, levels: Columns, device: Columns, ap: Columns
    ) -> None:
        self._table, self._levels, self.device, self.ap = table, levels, device, ap
        self._words = {column: set(words(table.header[column])) for column in free}
        placed = [c for c in (*free, *device) if say.axis(table.header[c])]
        own = [c for c in placed if not say.AP.intersection(words(table.header[c]))]
        axes = {say.axis(table.header[column]): column for column in reversed(own)}
        self._places, self._ap_places = sorted(axes.values()), sorted(set(placed) - set(own))
        self.xy = [axes[name] for name in "xy" if name in axes]
        self._free = [column for column in free if column not in placed]
        self.ap = ap or self._find_aps()
        if (
            self.ap
            and self._distinct(self.ap) > 1
            and self._follows(self.xy, self.ap)
            and self._distinct(self.xy) > 1
            and self._repeats(self.ap)
        ):
            self._places, self.xy = [], []  # they are the APs' own
        self.device = device or self._find_devices()
        self._check_shape()
        if self.device and self._repeats(self.device + self.ap):
            unused = [column for column in free if column not in self.device + self.ap]
            if not ap and len(levels) == 1:
                refuse_hidden_aps(table, self.device, self.ap, unused)
            if not device:
                refuse_moving_devices(table, self.device, self.ap, self._places, unused)

    def _distinct(self, columns: Columns) -> int:
        return distinct(self._table, columns)

    def _repeats(self, columns: Columns) -> bool:
        return self._distinct(columns) < len(self._table.rows)

    def _follows(self, columns: Columns, from_columns: Columns) -> bool:
        return follows(self._table, columns, from_columns)

    def _named(self, vocabulary: frozenset[str]) -> Columns:
        """The plainest headers that hold a word: "ap" before "ap_group"."""
        unfit = (say.OTHER - say.COUNTER) | say.EQUIPMENT
        found = [
            column for column in self._free
            if column not in self.device + self.ap and (own := self._words[column]) & vocabulary
            and not own & unfit and not any(word.isdigit() for word in own)
        ]  # fmt: skip
        return [c for c in found if say.names_a_label(self._table.header[c])] or found

    def _unexplained(self) -> Columns:
        known = (say.OTHER - {"unnamed"}) | say.EQUIPMENT | say.NETWORK
        return [
            c for c in self._free if c not in self.device + self.ap and not self._words[c] & known
        ]

    def _only(self, candidates: Columns, setting: str, finest: bool) -> Columns:
        """The one column that all candidates come to; with `finest`, one may subdivide the rest."""
        varying = [c for c in candidates if self._distinct([c]) > 1] or candidates
        best = max(varying, key=lambda column: self._distinct([column]), default=None)
        if best is None:
            return []
        if all(
            self._follows([c], [best]) and (finest or self._follows([best], [c])) for c in varying
        ):
            return [best]
        raise InputError(
            f"{self._table.path}: {self._table.listed(varying)} group the rows in different ways; "
            f"choose one, such as with {setting}={self._table.name(best)!r}"
        )

    def _find_aps(self) -> Columns:
        one_level, table = len(self._levels) == 1, self._table
        if named := self._named(say.AP):
            return self._only(named, "links_ap_column", False) if one_level else named[:1]
        if not one_level:
            return []
        either = self._named(say.EITHER)
        either = [c for c in either if not self._words[c] & say.NETWORK] or either
        if self._ap_places and len({say.axis(table.header[c]) for c in self._ap_places}) > 1:
            return self._ap_places
        if self.device or self._named(say.DEVICE | say.PLACE):
            return self._only(either, "links_ap_column", False)
        others = [c for c in self._named(say.NAME) if c not in either]
        shared = len(either) == 1 and self._repeats(either) and (self._places or others)
        return either if shared else []

    def _find_devices(self) -> Columns:
        table, setting = self._table, "links_device_column"
        places = self._places if len(self._places) > 1 else []
        named = [
            c
            for c in self._named(say.DEVICE) + self._named(say.PLACE)
            if not self._words[c] & say.AP
        ]
        if fixed := [c for c in dict.fromkeys(named) if not wanders(table, [c], places)]:
            return self._only(fixed, setting, finest=True)
        if named:
            raise several_positions(table, named[:1], places)
        first = min(self._levels + self._places)
        texts = [
            c
            for c in self._unexplained()
            if not is_numeric(table, c) and (not self._places or c < first)
        ]
        for hints in (self._named(say.EITHER), self._named(say.NAME), texts):
            hints = [c for c in hints if not self._words[c] & (say.AP | say.NETWORK)]
            hints = [c for c in hints if not wanders(table, [c], places)]
            if self.ap and len(self._levels) == 1 and self._repeats(self.ap):
                hints = [c for c in hints if self._repeats([c])]  # or it only counts the readings
                # What each AP settles, such as its network's name, is no device.
                hints = [
                    c for c in hints if self._distinct([c]) == 1 or not self._follows([c], self.ap)
                ]
            hints = [c for c in hints if self._distinct([c]) > 1] or hints
            if hints and not self.ap and len(self._levels) == 1:
                return hints[:1]  # another may be the AP, which `_check_shape` looks into
            if hints and (
                self._distinct(hints[:1]) > 1
                or not self._repeats(self.ap)
                or self._is_plain(hints[0])
            ):
                return self._only(hints, setting, finest=True)
        return places

    def _is_plain(self, column: int) -> bool:
        return say.names_a_label(self._table.header[column])

    def _check_shape(self) -> None:
        table, levels = self._table, self._levels
        if self.ap and len(levels) > 1 and self.device:
            named = all(
                say.AP.intersection(words(table.header[c])) or say.own_words(table.header[c])
                for c in levels
            )
            if not named or self._repeats(self.device):
                raise InputError(
                    f"{table.path} has one link per row but several level columns, "
                    f"{table.listed(levels)}; choose one, such as with "
                    f"links_columns={[table.name(levels[0])]}"
                )
            self.ap = []  # a remark, such as the AP that serves each device
        elif self.ap and len(levels) == 1 and not self.device:
            likely = [c for c in self._free if c not in self.ap and self._repeats([c])]
            raise InputError(
                f"{table.path} names APs in {table.listed(self.ap)} but no devices; set "
                "links_device_column"
                + (f", perhaps to {table.name(likely[0])!r}" if likely else "")
            )
        elif not self.ap and len(levels) == 1 and self.device and self._repeats(self.device):
            others = {*self._named(say.EITHER), *filter(self._may_be_names, self._unexplained())}
            others -= set(self._named(say.DEVICE | say.PLACE))
            if varying := [c for c in sorted(others) if not self._follows([c], self.device)]:
                raise InputError(
                    f"{table.path}: {table.listed([*self.device, varying[0]])} may be devices and "
                    f"APs, but the headers do not say which is which; {_BOTH}"
                )

    def _may_be_names(self, column: int) -> bool:
        """Text, or a few whole numbers that recur."""
        if not is_numeric(self._table, column):
            return True
        whole = all(cell.isdigit() for cell in self._table.column(column))
        return whole and 2 * self._distinct([column]) <= len(self._table.rows)
