"""From blocks of cells to one mean level for each link, in memory that follows the links."""

import contextlib
import functools
import itertools
import math
import operator
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from icn_env.base import MOST_DEVICES, MOST_LINKS, Floats, InputError, Ints, Record
from icn_env.survey.cells import MISSING, is_number, parse
from icn_env.survey.levels import Markers
from icn_env.survey.record import Survey
from icn_env.survey.roles.plan import EACH_COLUMN, EACH_ROW, Plan
from icn_env.survey.table import Columns, Table


@functools.lru_cache(maxsize=2**17)
def _number(unit: str, cell: str) -> float:
    value, suffix = parse(" ".join(cell.split()))
    own = "dbm" if unit in ("rsrp", "minus_dbm") else unit
    if value is None or cell == MISSING or suffix not in ("", "db", own):
        raise KeyError(cell)
    return value


def _numbers(table: Table, plan: Plan) -> Floats:
    """(rows, level columns)"""
    picked, width = map(operator.itemgetter(*plan.levels), table.rows), len(plan.levels)
    cells = list(itertools.chain.from_iterable(picked) if width > 1 else picked)
    with contextlib.suppress(ValueError):  # most blocks hold only plain numbers
        if "_" not in "".join(cells):
            return np.fromiter(map(float, cells), float).reshape(-1, width)
    try:
        return np.fromiter((_number(plan.unit.name, x) for x in cells), float).reshape(-1, width)
    except KeyError as error:
        row, index = divmod(cells.index(cell := error.args[0]), width)
        problem = "it is missing" if cell == MISSING else f"{cell[:40]!r} is not a level"
        fix = "give a number, leave it empty for no link, or set links_encoding if it is garbled"
        raise table.doubt_at(row, plan.levels[index], f"{problem}; {fix}") from None


class _Names(dict[Hashable, int]):
    """The distinct labels in some columns, numbered in order of first appearance."""

    def __init__(self, columns: Columns, xy: Columns) -> None:
        self._columns, self._xy, self._numbers = columns, xy, dict[Hashable, int]()
        self.names: list[str] = []

    def __missing__(self, raw: Any) -> int:
        cells = [" ".join(cell.split()) for cell in ([raw] if isinstance(raw, str) else raw)]
        for column, cell in zip(self._columns, cells, strict=True):
            if not cell or (column in self._xy and not is_number(cell)):
                raise KeyError(raw, column)
        # Coordinates are compared as numbers, and labels as text, since 1.1 and 1.10 may differ.
        key = [parse(x)[0] if cells[1:] and is_number(x) else x.encode().lower() for x in cells]
        identity = tuple(x.removesuffix(b".0") if isinstance(x, bytes) else x for x in key)
        if self._numbers.setdefault(identity, len(self.names)) == len(self.names):
            self.names.append(" ".join(cells))
        return self.setdefault(raw, self._numbers[identity])

    def of(self, table: Table) -> Ints:
        """(rows, 1)"""
        labels = list(map(operator.itemgetter(*self._columns), table.rows))
        try:
            return np.fromiter(map(self.__getitem__, labels), int, len(labels))[:, None]
        except KeyError as error:
            problem = "it is empty or no position; fill it in, or remove the row"
            raise table.doubt_at(labels.index(error.args[0]), error.args[1], problem) from None


def _without_unit(header: str) -> str:
    unit = r"(?i)(?<![a-z])(rssi?|rsrp|snr|path.?loss|loss|rx.?power|db[mw]?)(?![a-z])"
    return re.sub(r"\(\s*\)|\[\s*\]", "", re.sub(unit, "", header)).strip(" _-/:") or header


class Readings:
    """The power and the number of readings of each link, added up block by block."""

    def __init__(self, sample: Table, plan: Plan, options: Record) -> None:
        self._sample, self._plan, self._sums = sample, plan, np.zeros((2, 0, 0))
        self._markers = Markers(plan.unit, options, _numbers(sample, plan))
        self._devices, self._aps = _Names(plan.device, plan.xy), _Names(plan.ap, [])
        across = [_without_unit(sample.name(column)) for column in plan.levels]
        self._aps.names += [] if plan.ap else across
        self._devices.names += across if plan.unnamed == EACH_COLUMN else []
        self._positions: dict[int, list[float | None]] = {}

    def _devices_in(self, block: Table) -> Ints:
        plan, names, before = self._plan, self._devices.names, len(self._devices.names)
        if plan.device or plan.unnamed == EACH_COLUMN:
            return self._devices.of(block) if plan.device else np.arange(before)[None]
        numbers = (before + np.arange(len(block.rows))) * (plan.unnamed == EACH_ROW)
        names += map(str, range(before + 1, numbers[-1] + 2))
        return numbers[:, None]

    def add(self, block: Table, is_sample: bool = False) -> None:
        def refusal(row: int, index: int, problem: str) -> InputError:
            return block.doubt_at(row, plan.levels[index], problem)

        plan, values = self._plan, _numbers(block, self._plan)
        levels, devices = self._markers.levels_db(values, refusal), self._devices_in(block)
        aps = self._aps.of(block) if plan.ap else np.arange(len(plan.levels))
        self._make_room(len(self._devices.names), len(self._aps.names))
        links = np.broadcast_to(devices * self._sums.shape[2] + aps, levels.shape)
        if is_sample:
            self._markers.refuse_filler(values, links, refusal)
        np.add.at(self._sums[0].reshape(-1), links.ravel(), 10 ** (levels.ravel() / 10))
        np.add.at(self._sums[1].reshape(-1), links[np.isfinite(levels)], 1.0)
        if len(plan.xy) == 2 and len(self._devices.names) > len(self._positions):
            for device, row in zip(devices[:, 0].tolist(), block.rows, strict=False):
                if device not in self._positions and all(is_number(row[c]) for c in plan.xy):
                    self._positions[device] = [parse(row[column])[0] for column in plan.xy]

    def _make_room(self, devices: int, aps: int) -> None:
        if devices > MOST_DEVICES or devices * aps > MOST_LINKS / 2:
            problem = f"over {MOST_DEVICES:,} devices or {MOST_LINKS // 2:,} links"
            raise InputError(f"{self._sample.path} has {problem}; check links_device_column")
        sizes = zip((2, devices, aps), self._sums.shape, strict=True)
        more = [(0, new + new // 4 - old if new > old else 0) for new, old in sizes]
        self._sums = np.pad(self._sums, more) if np.any(more) else self._sums

    def survey(self) -> Survey:
        plan, name = self._plan, self._sample.name
        devices, aps = self._devices.names, self._aps.names
        power, counts = self._sums[:, : len(devices), : len(aps)]
        with np.errstate(divide="ignore"):
            levels = (10 * np.log10(power / np.maximum(counts, 1))).round(10)
        xy = np.array([self._positions.get(x, [math.nan] * 2) for x in range(len(devices))])
        return Survey(
            levels, plan.unit, tuple(devices), tuple(aps), str(self._sample.path),
            tuple(map(name, plan.levels)), plan.left_out, int(counts.sum()),
            np.where(np.isfinite(xy), xy, np.nan) if self._positions else None,
            tuple(", ".join(map(name, each)) for each in (plan.device, plan.ap)),
        )  # fmt: skip
