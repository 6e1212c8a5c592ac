"""What each column of a survey is, from what the user said and what the file shows."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase

from icn_env.base import InputError, Record, unknown
from icn_env.survey import vocabulary as say
from icn_env.survey.roles.columns import CHOOSE, level_columns, level_unit, refuse_doubtful_aps
from icn_env.survey.roles.doubts import refuse_doubtful_labels
from icn_env.survey.roles.labels import Labels
from icn_env.survey.table import Table
from icn_env.survey.units import Unit, unit_named, words

EACH_ROW, EACH_COLUMN, NONE = "each-row", "each-column", "none"  # in place of a column's name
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


def choose_columns(table: Table, options: Record) -> Plan:
    unit = unit_named(options["unit"]) if "unit" in options else None
    keywords = {"device": (EACH_ROW, EACH_COLUMN, NONE), "ap": (NONE,)}
    asked = {role: options[f"{role}_column"] for role in keywords if f"{role}_column" in options}
    is_keyword = {k: x in keywords[k] and x not in table.header for k, x in asked.items()}
    given = {k: [] if is_keyword[k] else _columns(table, x) for k, x in asked.items()}
    taken = [column for columns in given.values() for column in columns]
    if len(set(taken)) < len(taken):
        raise InputError(f"{table.listed(taken)} repeat; give devices and APs their own columns")
    free = [column for column in range(len(table.header)) if column not in taken]
    names = options.get("columns", ())
    chosen = sorted(set(_columns(table, names)) - set(taken))
    if names and not chosen:
        raise InputError(f"links_columns={names!r} names no levels; give other columns")
    levels = chosen or level_columns(table, free, unit)
    unit, is_long = unit or level_unit(table, levels), len(levels) == 1
    # An empty column says nothing, unless one link per row depends on it.
    others = sorted(set(free) - set(levels))
    needed = table.having(others, say.AP | say.DEVICE) if is_long else []
    filled = [c for c in others if any(table.column(c)) or c in needed]
    labels = Labels(table, filled, is_long, given)
    if not is_long and labels.device and labels.ap:
        are_named = all(say.own_words(table.header[column]) for column in levels)
        if "ap" in given or table.repeats(labels.device) or not are_named:
            problem = f"it has one link per row, but several levels, {table.listed(levels)}"
            raise table.doubt(f"{problem}; {CHOOSE}, or set links_ap_column to none")
        labels.ap = []  # a remark, such as the AP that serves each device
    device, ap, across = labels.device, labels.ap, bool(labels.ap) and not is_long
    if not (is_long or names):
        _refuse_twins(table, levels)
        refuse_doubtful_aps(table, levels, unit)
    refuse_doubtful_labels(labels)
    unnamed = asked["device"] if given.get("device") == [] else EACH_COLUMN if across else EACH_ROW
    if (unnamed == EACH_COLUMN) != across and not (ap and unnamed == EACH_COLUMN):
        raise InputError(f"only {EACH_COLUMN!r} goes with a column of APs and several of levels")
    unused = [c for c in others if c not in device + ap and (c in filled or table.header[c])]
    left_out = {table.name(c): _reason(table, c, c in labels.xy) for c in unused}
    return Plan(unit, levels, device, ap, unnamed, labels.xy, left_out)


def _columns(table: Table, given: object) -> list[int]:
    """By header or number, a range such as "2-9" or a pattern such as "WAP*"; or several."""
    if isinstance(given, list | tuple):
        return [column for each in given for column in _columns(table, each)]
    name, names = str(given).strip(), list(map(table.name, range(len(table.header))))
    found = [c for c, each in enumerate(names) if each == given]
    if set(name) & set("*?") and not found:
        pattern = name.casefold().replace("[", "[[]")
        found = [c for c, each in enumerate(names) if fnmatchcase(each.casefold(), pattern)]
    found = found or [c for c, each in enumerate(names) if words(each) == words(name) != []]
    _refuse_twins(table, found)
    span = re.fullmatch(r"(?:column )?(\d{1,9})(?:-(\d{1,9}))?", name)
    if span and not found and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
        return list(range(int(span[1]) - 1, int(span[2] or span[1])))
    if not found and "," not in name:
        numbers = f"give one of {table.listed(range(len(names)))}, or 1 to {len(names)}"
        raise unknown(f"column of {table.path}:", given, () if span else names, numbers)
    return found or _columns(table, name.split(","))


def _refuse_twins(table: Table, columns: list[int]) -> None:
    seen: dict[str, int] = {}
    for column in columns:
        if (first := seen.setdefault(table.name(column).casefold(), column)) != column:
            problem = f"columns {first + 1}, {column + 1} are both named {table.name(first)!r}"
            raise table.doubt(f"{problem}; give numbers in links_columns and its like")


def _reason(table: Table, column: int, places: bool) -> str:
    if say.axis(table.header[column]):
        return "places devices in pictures" if places else "a position"
    is_numeric = table.is_numeric(column)
    return "numbers other than the levels" if is_numeric else "names neither devices nor APs"
