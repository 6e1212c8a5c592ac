"""From cells to one mean level a link, with markers removed and implausible values refused."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from icn_env.base import MOST_APS, MOST_DEVICES, Flags, Floats, InputError, Ints
from icn_env.survey.cells import parse
from icn_env.survey.columns import Plan
from icn_env.survey.record import Survey
from icn_env.survey.table import Table
from icn_env.survey.units import UNITS, Unit

_HIGH_MARKERS = (127, 255, 999, 9999, 99999, 32767, 65535)
Where = Callable[[int, int], str]


def from_array(
    array: Any, name: str | None, unit: Unit | None, no_link: Sequence[float] | None
) -> Survey:
    label = name or "links"
    try:
        if np.iscomplexobj(array):
            raise TypeError
        values: Floats = np.ma.filled(np.ma.array(array, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{label} is not a rectangular array of real numbers") from None
    if values.ndim != 2 or not values.size:
        raise InputError(
            f"{label} has shape {values.shape}; give a row a device and a column an AP"
        )
    if unit is None:
        raise InputError(
            f"{label} is an array, which has no header to give its unit; "
            "set links_unit (--links-unit) to dbm, loss_db or snr_db"
        )
    _check_size(label, *values.shape)
    levels = _levels_db(values, unit, no_link, lambda i, j: f"{label}, row {i + 1}, column {j + 1}")
    devices, aps = (tuple(str(i + 1) for i in range(count)) for count in values.shape)
    return Survey(levels, unit, devices, aps, name)


def from_table(table: Table, plan: Plan, no_link: Sequence[float] | None) -> Survey:
    def where(row: int, index: int) -> str:
        return table.where(row, plan.levels[index])

    values = np.column_stack([_values(table, column, plan.unit) for column in plan.levels])
    readings = _levels_db(values, plan.unit, no_link, where)
    names = tuple(table.name(column) for column in plan.levels)
    across = np.arange(len(names))[None], tuple(map(_without_unit, names))
    aps = across if plan.ap is None else _labels(table, [plan.ap])
    if plan.device:
        devices = _labels(table, plan.device)
    elif plan.ap is None:
        devices = np.arange(len(values))[:, None], tuple(str(i + 1) for i in range(len(values)))
    else:
        devices = across
    shape = len(devices[1]), len(aps[1])
    _check_size(str(table.path), *shape)

    links = np.broadcast_to(devices[0] * shape[1] + aps[0], readings.shape)
    heard = np.isfinite(readings)
    counts = np.bincount(links[heard], minlength=shape[0] * shape[1])
    power = np.bincount(links[heard], 10 ** (readings[heard] / 10), len(counts))
    with np.errstate(divide="ignore"):
        levels = (10 * np.log10(power / np.maximum(counts, 1))).round(10).reshape(shape)
    used = {*plan.levels, *plan.device, plan.ap}
    left_out = tuple(
        name for column, name in enumerate(table.header) if name and column not in used
    )
    positions = None if devices is across else _positions(table, plan.xy, devices[0][:, 0])
    return Survey(
        levels,
        plan.unit,
        devices[1],
        aps[1],
        str(table.path),
        names,
        left_out,
        int(heard.sum()),
        positions,
    )


def _values(table: Table, column: int, unit: Unit) -> list[float]:
    values = []
    for row, cell in enumerate(table.column(column)):
        if column >= table.written[row]:
            raise InputError(
                f"{table.where(row, column)} is missing, as the row ends after "
                f"{table.written[row]} cells; restore it, or add separators for empty cells"
            )
        value, suffix = parse(cell)
        if value is None or (suffix not in ("", "db") and UNITS.get(suffix) != unit):
            raise InputError(
                f"{table.where(row, column)}: {cell[:40]!r} is not a number for "
                f"{unit.description}; correct it, or leave it empty for no link"
            )
        values.append(value)
    return values


def _levels_db(values: Floats, unit: Unit, no_link: Sequence[float] | None, where: Where) -> Floats:
    def refuse(mask: Flags, problem: str) -> None:
        if mask.any():
            row, column = np.argwhere(mask)[0]
            raise InputError(f"{where(row, column)}: {values[row, column]:g} {problem}")

    levels = unit.to_db(values)
    missing = np.isnan(values) | np.isneginf(values) | np.isneginf(levels)
    if no_link is not None:
        missing |= np.isin(values, no_link)
    elif not unit.linear:
        missing |= (values <= -200) | np.isin(values, _HIGH_MARKERS[unit.kind == "gain" :])
        fix = "; list the markers in links_no_link (--links-no-link), or give it an empty list"
        hundred = values == 100
        others = values[~missing & ~hundred]
        if unit.sign > 0 and (unit.kind != "snr" or not len(others) or others.max() < 80):
            missing |= hundred
        elif _stands_out(hundred.sum(), others):
            refuse(
                hundred,
                "recurs so often that it may mean no link, but it is also a possible value" + fix,
            )
        if unit.kind == "power":
            refuse(values == 0, "may be a very strong link or a marker for none" + fix)
    least, most = unit.plausible_db
    refuse(
        ~missing & ~((levels >= least) & (levels <= most)),
        f"is not plausible as {unit.description}; check the unit and the sign, "
        "or list it in links_no_link",
    )
    if missing.all():
        raise InputError(f"{where(0, 0)} and all other levels mean no link; check the columns")
    return np.where(missing, -np.inf, levels)


def _stands_out(count: int, others: Floats) -> bool:
    """Whether a value is far more common than any other."""
    return count >= 3 and count > 3 * np.unique(others, return_counts=True)[1].max(initial=1)


def _labels(table: Table, columns: list[int]) -> tuple[Ints, tuple[str, ...]]:
    """Each row's index, (rows, 1), among the distinct labels, in order of first appearance."""
    found: dict[tuple[Any, ...], tuple[int, str]] = {}
    indices = []
    for index, row in enumerate(table.rows):
        cells = [row[column] for column in columns]
        if not all(cells):
            raise InputError(
                f"{table.where(index, columns[cells.index('')])} is empty, so the row's "
                "readings belong to nothing; fill it in or remove the row"
            )
        key = tuple(_identity(cell, len(columns) > 1) for cell in cells)
        indices.append(found.setdefault(key, (len(found), " ".join(cells)))[0])
    return np.array(indices)[:, None], tuple(name for _, name in found.values())


def _identity(cell: str, coordinate: bool) -> Any:
    """Coordinates are compared as numbers, and labels as text, since 1.1 and 1.10 may differ."""
    value = parse(cell)[0] if coordinate else None
    return (
        re.sub(r"^(\d+)\.0$", r"\1", cell.casefold()) if value is None or value != value else value
    )


def _without_unit(header: str) -> str:
    name = re.sub(
        r"(?i)(?<![a-z])(rssi?|snr|path.?loss|loss|rx.?power|db[mw]?)(?![a-z])", "", header
    )
    return re.sub(r"\(\s*\)|\[\s*\]", "", name).strip(" _-/:") or header


def _positions(table: Table, columns: list[int], devices: Ints) -> Floats | None:
    """Only pictures use them, so incomplete coordinates are dropped and never refused."""
    rows = np.unique(devices, return_index=True)[1]
    points = np.array(
        [[parse(table.rows[row][column])[0] for column in columns] for row in rows], float
    )
    return points if len(columns) == 2 and np.isfinite(points).all() else None


def _check_size(label: str, devices: int, aps: int) -> None:
    if devices > MOST_DEVICES or aps > MOST_APS:
        raise InputError(
            f"{label} has {devices:,} devices and {aps:,} APs, over the limits of {MOST_DEVICES:,} "
            f"and {MOST_APS}; name the device column, or choose APs with links_columns"
        )
