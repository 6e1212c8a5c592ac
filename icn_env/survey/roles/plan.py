"""What each column of a survey is, from what the user said and what the file shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from icn_env.base import InputError, Record, unknown
from icn_env.survey import vocabulary as say
from icn_env.survey.advice import Doubt
from icn_env.survey.roles.checks import check_labels
from icn_env.survey.roles.columns import doubt_levels, level_columns, level_unit
from icn_env.survey.roles.labels import EACH_COLUMN, EACH_ROW, NONE, Labels
from icn_env.survey.table import Table
from icn_env.survey.units import Unit, unit_in, unit_named, words

Name = str | int
"""A column's header, or its number from 1."""


@dataclass(frozen=True)
class Plan:
    unit: Unit
    levels: list[int]
    device: list[int]
    ap: list[int]
    """The columns that identify an AP. With none, each level column is one."""
    unnamed: str
    """Where no column names devices: one for `EACH_ROW`, one for `EACH_COLUMN`, or one in all."""
    xy: list[int]
    left_out: dict[str, str]
    """Why each other column is not used, by name."""
    doubts: list[Doubt]


def choose_columns(table: Table, options: Record) -> Plan:
    unit = unit_named(options["unit"]) if "unit" in options else None
    keywords = {"device": (EACH_ROW, EACH_COLUMN, NONE), "ap": (NONE,)}
    asked = {role: options[f"{role}_column"] for role in keywords if f"{role}_column" in options}
    given = {role: _label(table, name, keywords[role]) for role, name in asked.items()}
    taken = [column for columns in given.values() for column in columns]
    if len(set(taken)) < len(taken):
        raise InputError(f"{table.listed(taken)} repeat; give devices and APs their own columns")
    free = [column for column in range(len(table.header)) if column not in taken]
    names = _several(options.get("columns", ()))
    chosen = sorted({column for name in names for column in _matching(table, name)} - set(taken))
    if names and not chosen:
        raise InputError(f"links_columns={list(names)} names no levels; give other columns")
    levels = chosen or level_columns(table, free, unit)
    unit = level_unit(table, levels, unit)
    # An empty column says nothing, unless one link per row depends on it.
    others = sorted(set(free) - set(levels))
    needed = table.having(others, say.AP | say.DEVICE) if len(levels) == 1 else []
    filled = [c for c in others if any(table.column(c)) or c in needed]
    doubts = list(check_labels(labels := Labels(table, filled, levels, given)))
    device, ap = labels.device, labels.ap
    _refuse_twins(table, [] if ap else levels)
    across = bool(ap) and len(levels) > 1
    unnamed = asked["device"] if given.get("device") == [] else EACH_COLUMN if across else EACH_ROW
    if (unnamed == EACH_COLUMN) != across and not (ap and unnamed == EACH_COLUMN):
        raise InputError(f"only {EACH_COLUMN!r} goes with a column of APs and several of levels")
    doubts += doubt_levels(table, levels, unit) if len(levels) > 1 and not names else []
    unused = [c for c in others if c not in device + ap and (c in filled or table.header[c])]
    left_out = {table.name(c): _reason(table, c, c in labels.xy, bool(names)) for c in unused}
    return Plan(unit, levels, device, ap, unnamed, labels.xy, left_out, doubts)


def _several(names: Name | Sequence[Name]) -> Sequence[Name]:
    return names if isinstance(names, list | tuple) else [names]  # type: ignore[list-item]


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


def _label(table: Table, given: Any, keywords: tuple[str, ...]) -> list[int]:
    """A column; several, as a list or as in "x,y"; or none, for a keyword."""
    whole = [] if isinstance(given, list | tuple) else _exactly(table, given)
    if whole or given in keywords:
        return whole
    parts = [_exactly(table, x) for name in _several(given) for x in str(name).split(",")]
    if not parts or not all(parts):
        raise _unknown(table, given)
    return [each[0] for each in parts]


def _matching(table: Table, name: Name) -> list[int]:
    """A column, a range such as "2-9", or a pattern such as "WAP*"."""
    if found := _exactly(table, name):
        return found
    if span := re.fullmatch(r"(\d+)-(\d+)", str(name)):
        found = list(range(int(span[1]) - 1, min(int(span[2]), len(table.header) + 1)))
        found = found if 0 < int(span[1]) <= int(span[2]) <= len(table.header) else []
    else:
        pattern = str(name).casefold().replace("[", "[[]")
        found = [c for c, x in enumerate(table.header) if fnmatchcase(x.casefold(), pattern)]
    if not found:
        raise _unknown(table, name)
    return found


def _refuse_twins(table: Table, columns: list[int]) -> None:
    seen: dict[str, int] = {}
    for column in columns:
        if (first := seen.setdefault(table.name(column).casefold(), column)) != column:
            raise Doubt(f"columns {first + 1}, {column + 1} are both named {table.name(first)!r}")


def _reason(table: Table, column: int, places: bool, chosen: bool) -> str:
    header = table.header[column]
    reasons = {
        "places devices in pictures" if places else "a position": say.axis(header),
        "empty": not any(table.column(column)),
        "text that names neither the devices nor the APs": not table.is_numeric(column),
        "not in links_columns": chosen,
        "not a link's mean level": say.is_not_a_level(header),
        "another quantity than the one read": unit_in(header),
    }
    return next(filter(reasons.get, reasons), "numbers without a link's unit")
