"""From blocks of cells to one mean level for each link, in memory that follows the links."""

import contextlib
import itertools
import math
import operator
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from icn_env.base import MOST_DEVICES, MOST_LINKS, Floats, InputError, Ints, Record
from icn_env.survey.cells import is_number, parse
from icn_env.survey.levels import Markers
from icn_env.survey.roles import EACH_COLUMN, EACH_ROW, Plan
from icn_env.survey.table import Table
from icn_env.survey.units import UNITS, Unit

_MOST_REMEMBERED, _LIKE_DBM = 200_000, ("rsrp", "minus_dbm")


class _Numbers(dict[str, float]):
    """Each distinct cell is parsed once. Text gives a KeyError."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit

    def __missing__(self, cell: str) -> float:
        value, suffix = parse(" ".join(cell.split()))
        fits = suffix in ("", "db") or (suffix == "dbm" and self._unit.name in _LIKE_DBM)
        if value is None or not (fits or UNITS.get(suffix) == self._unit):
            raise KeyError(cell)
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        self[cell] = value
        return value

    def of(self, table: Table, columns: list[int]) -> Floats:
        """(rows, columns)"""
        if min(table.written) <= columns[-1]:
            row = next(i for i, count in enumerate(table.written) if count <= columns[-1])
            column = next(each for each in columns if each >= table.written[row])
            raise InputError(
                f"{table.where(row, column)} is missing, as the row ends after "
                f"{table.written[row]} cells; restore it, or add separators for empty cells"
            )
        picked = map(operator.itemgetter(*columns), table.rows)
        cells = list(itertools.chain.from_iterable(picked) if len(columns) > 1 else picked)
        if len(set(cells[:500])) > 400 and "_" not in "".join(cells):  # too varied to remember
            with contextlib.suppress(ValueError):
                return np.fromiter(map(float, cells), float, len(cells)).reshape(-1, len(columns))
        try:
            values = np.fromiter(map(self.__getitem__, cells), float, len(cells))
        except KeyError as error:
            row, index = divmod(cells.index(error.args[0]), len(columns))
            raise InputError(
                f"{table.where(row, columns[index])}: {error.args[0][:40]!r} is not a number for "
                f"{self._unit.description}; correct it, or leave it empty for no link"
            ) from None
        return values.reshape(-1, len(columns))


class _Names(dict[Hashable, int]):
    """The distinct labels in some columns, numbered in order of first appearance."""

    def __init__(self, columns: list[int], xy: Sequence[int] = ()) -> None:
        self._columns, self._numbers = columns, dict[Hashable, int]()
        self._xy = [columns.index(column) for column in xy if column in columns]
        self.names: list[str] = []

    def __missing__(self, raw: Any) -> int:
        cells = [" ".join(cell.split()) for cell in ([raw] if isinstance(raw, str) else raw)]
        if not all(cells):
            raise KeyError(raw, cells.index(""))
        for index in self._xy:
            if not is_number(cells[index]) or math.isinf(parse(cells[index])[0] or 0):
                raise KeyError(raw, index)
        identity = tuple(_identity(cell, len(cells) > 1) for cell in cells)
        if identity not in self._numbers:
            self._numbers[identity] = len(self.names)
            self.names.append(" ".join(cells))
        self[raw] = self._numbers[identity]
        return self[raw]

    def of(self, table: Table) -> Ints:
        """(rows, 1)"""
        labels = list(map(operator.itemgetter(*self._columns), table.rows))
        try:
            return np.fromiter(map(self.__getitem__, labels), int, len(labels))[:, None]
        except KeyError as error:
            label, index = error.args
            raise InputError(
                f"{table.where(labels.index(label), self._columns[index])} is empty or no "
                "position, so the row's readings belong to nothing; fill it in or remove the row"
            ) from None


def _identity(cell: str, coordinate: bool) -> Hashable:
    """Coordinates are compared as numbers, and labels as text, since 1.1 and 1.10 may differ."""
    value = parse(cell)[0] if coordinate else None
    is_label = value is None or value != value
    return re.sub(r"^(\d+)\.0$", r"\1", cell.casefold()) if is_label else value


def _without_unit(header: str) -> str:
    unit = r"(?i)(?<![a-z])(rssi?|rsrp|snr|path.?loss|loss|rx.?power|db[mw]?)(?![a-z])"
    return re.sub(r"\(\s*\)|\[\s*\]", "", re.sub(unit, "", header)).strip(" _-/:") or header


class Readings:
    """The power and the number of readings of each link, added up block by block."""

    def __init__(self, sample: Table, plan: Plan, options: Record) -> None:
        self._plan, self._path, self._numbers = plan, sample.path, _Numbers(plan.unit)
        self.markers = Markers(plan.unit, options, self._numbers.of(sample, plan.levels))
        self._across = [_without_unit(sample.name(column)) for column in plan.levels]
        self._devices, self._aps = _Names(plan.device, plan.xy), _Names(plan.ap)
        self._sums = np.zeros((2, 0, 0))
        self._positions: dict[int, list[float | None]] = {}
        self._rows = 0

    @property
    def devices(self) -> list[str]:
        if self._plan.device or self._plan.unnamed == EACH_COLUMN:
            return self._devices.names if self._plan.device else self._across
        return [str(row + 1) for row in range(self._rows if self._plan.unnamed == EACH_ROW else 1)]

    @property
    def aps(self) -> list[str]:
        return self._aps.names if self._plan.ap else self._across

    def add(self, block: Table) -> None:
        plan, across = self._plan, np.arange(len(self._across))[None]
        values = self._numbers.of(block, plan.levels)
        levels = self.markers.levels_db(values, lambda i, j: block.where(i, plan.levels[j]))
        numbered = np.arange(self._rows, self._rows + len(values))[:, None]
        unnamed = {EACH_ROW: numbered, EACH_COLUMN: across}.get(plan.unnamed, 0 * numbered)
        devices = self._devices.of(block) if plan.device else unnamed
        aps = self._aps.of(block) if plan.ap else across
        self._rows += len(values)
        self._make_room(len(self.devices), len(self.aps))
        heard = np.isfinite(levels)
        links = np.broadcast_to(devices * self._sums.shape[2] + aps, levels.shape)[heard]
        np.add.at(self._sums[0].reshape(-1), links, np.exp(levels[heard] * (math.log(10) / 10)))
        np.add.at(self._sums[1].reshape(-1), links, 1.0)
        if len(plan.xy) == 2 and devices is not across and len(self.devices) > len(self._positions):
            xy = operator.itemgetter(*plan.xy)
            for device, row in zip(devices[:, 0].tolist(), block.rows, strict=True):
                if device not in self._positions and all(map(is_number, xy(row))):
                    self._positions[device] = [parse(cell)[0] for cell in xy(row)]

    def _make_room(self, devices: int, aps: int) -> None:
        if devices > MOST_DEVICES or devices * aps > MOST_LINKS / 2:
            raise InputError(
                f"{self._path} has {devices:,} devices or more, with {aps:,} APs, over the limits "
                f"of {MOST_DEVICES:,} and of {MOST_LINKS // 2:,} links; set links_device_column"
            )
        sizes = zip((2, devices, aps), self._sums.shape, strict=True)
        more = [(0, new + new // 4 - old if new > old else 0) for new, old in sizes]
        self._sums = np.pad(self._sums, more) if np.any(more) else self._sums

    def levels_db(self) -> Floats:
        power, counts = self._sums[:, : len(self.devices), : len(self.aps)]
        with np.errstate(divide="ignore"):
            return (10 * np.log10(power / np.maximum(counts, 1))).round(10)

    @property
    def count(self) -> int:
        return int(self._sums[1].sum())

    def positions(self) -> Floats | None:
        """Only pictures use them, so a missing one is NaN and never refused."""
        points = np.array([self._positions.get(x, [np.nan] * 2) for x in range(len(self.devices))])
        return np.where(np.isfinite(points), points, np.nan) if self._positions else None
