"""What each column of a survey is, from what the user said and what the file shows."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass

from icn_env.base import InputError, unknown
from icn_env.survey import vocabulary as say
from icn_env.survey.roles.columns import doubt_levels, is_numeric, level_columns, level_unit
from icn_env.survey.roles.labels import Labels
from icn_env.survey.table import Table
from icn_env.survey.units import Unit, unit_in, words

Name = str | int
"""A column's header, or its number from 1."""


@dataclass(frozen=True)
class Plan:
    unit: Unit
    levels: list[int]
    device: list[int]
    """The columns that identify a device. With none, each row is one; or, with `ap`, each level."""
    ap: list[int]
    """The columns that identify an AP. With none, each level column is one."""
    xy: list[int]
    left_out: dict[str, str]
    """Why each other column is not used, by name."""


def choose_columns(
    table: Table,
    unit: Unit | None,
    columns: Sequence[Name] | None,
    device_column: Name | None,
    ap_column: Name | None,
) -> Plan:
    device, ap = (_label(table, name) for name in (device_column, ap_column))
    if set(device) & set(ap):
        raise InputError(f"{table.listed(ap)} cannot name both devices and APs; give two columns")
    free = [column for column in range(len(table.header)) if column not in device + ap]
    if columns:
        levels = sorted({c for name in columns for c in _matching(table, name)} - {*device, *ap})
        if not levels:
            raise InputError(f"links_columns={list(columns)} names no levels; give other columns")
    else:
        levels = level_columns(table, free, unit)
    found = level_unit(table, levels, unit)
    # An empty column says nothing, unless one link per row depends on it.
    needed = say.AP | say.DEVICE if len(levels) == 1 else frozenset()
    others = sorted(set(free) - set(levels))
    filled = [c for c in others if any(table.column(c)) or needed & set(words(table.header[c]))]
    labels = Labels(table, filled, levels, device, ap)
    if not labels.ap:
        _refuse_twins(table, levels)
    if len(levels) > 1 and not columns:
        doubt_levels(table, levels, found)
    unused = [
        c for c in others if c not in labels.device + labels.ap and (c in filled or table.header[c])
    ]
    left_out = {table.name(c): _reason(table, c, c in labels.xy, bool(columns)) for c in unused}
    return Plan(found, levels, labels.device, labels.ap, labels.xy, left_out)


def _exactly(table: Table, name: Name) -> list[int]:
    names = [table.name(column) for column in range(len(table.header))]
    found = [c for c, each in enumerate(names) if each == name]
    if not found and not set(str(name)) & set("*?"):
        found = [c for c, each in enumerate(names) if words(each) == words(str(name))]
    _refuse_twins(table, found)
    number = re.fullmatch(r"(?:column )?(\d+)", str(name).strip())
    if not found and number and 1 <= int(number[1]) <= len(names):
        return [int(number[1]) - 1]
    return found[:1]


def _unknown(table: Table, name: Name) -> InputError:
    if str(name).isdigit():
        return InputError(f"{table.path} has no column {name}; count from 1 to {len(table.header)}")
    return unknown(f"column of {table.path}:", name, map(table.name, range(len(table.header))))


def _label(table: Table, name: Name | None) -> list[int]:
    """One column, or several with commas between, such as "x,y"."""
    if name is None:
        return []
    parts = [_exactly(table, part) for part in str(name).split(",")]
    if found := _exactly(table, name) or (all(parts) and [each[0] for each in parts]):
        return found
    raise _unknown(table, name)


def _matching(table: Table, name: Name) -> list[int]:
    """A column, a range such as "2-9", or a pattern such as "WAP*"."""
    if found := _exactly(table, name):
        return found
    if span := re.fullmatch(r"(\d+)-(\d+)", str(name)):
        found = list(range(int(span[1]) - 1, min(int(span[2]), len(table.header) + 1)))
        found = found if 0 < int(span[1]) <= int(span[2]) <= len(table.header) else []
    else:
        pattern = str(name).casefold().replace("[", "[[]")
        found = [
            c for c, x in enumerate(table.header) if fnmatch.fnmatchcase(x.casefold(), pattern)
        ]
    if not found:
        raise _unknown(table, name)
    return found


def _refuse_twins(table: Table, columns: list[int]) -> None:
    seen: dict[str, int] = {}
    for column in columns:
        if (first := seen.setdefault(table.name(column).casefold(), column)) != column:
            raise InputError(
                f"{table.path}: columns {first + 1} and {column + 1} are both named "
                f"{table.name(column)!r}; rename or remove one"
            )


def _reason(table: Table, column: int, places: bool, chosen: bool) -> str:
    header = table.header[column]
    if say.axis(header):
        return "places devices in pictures" if places else "a position"
    if not any(table.column(column)):
        return "empty"
    if not is_numeric(table, column):
        return "text that names neither the devices nor the APs"
    if chosen:
        return "not in links_columns"
    if say.is_not_a_level(header):
        return "not a link's mean level"
    return (
        "another quantity than the one read" if unit_in(header) else "numbers without a link's unit"
    )
