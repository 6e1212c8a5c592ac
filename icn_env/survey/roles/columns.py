"""Which columns hold levels, and in what unit. A file is refused where that is unclear."""

import re

import numpy as np

from icn_env.base import Floats
from icn_env.survey import vocabulary as say
from icn_env.survey.cells import is_number, parse
from icn_env.survey.levels import HIGH_MARKERS, NAME_THE_UNIT
from icn_env.survey.table import Columns, Table
from icn_env.survey.units import POWER_WORDS, UNITS, Unit, unit_in, words

CHOOSE = "choose the columns of levels with links_columns"
_REPETITION = re.compile(
    r"(?i)(?<![a-z])(trial|run|repeat|sample|scan|day|ant|chain)[ _-]?\d+|\d+([._]\d+)? ?[gm]hz"
    r"|(?<=[ _])[pq](05|10|25|50|75|90|95|99)(?!\d)"
)


def _numbers(table: Table, column: int) -> Floats:
    """A sample of them, without the usual markers for no link."""
    values = np.array([parse(row[column])[0] for row in table.spread], float)
    return values[(values > -200) & ~np.isin(values, (100, *HIGH_MARKERS))]


def _stated_unit(table: Table, column: int) -> Unit | None:
    """From the header, or else from the cells."""
    in_cells = (parse(row[column])[1] for row in table.rows[:20])
    return unit_in(table.header[column]) or next((UNITS[u] for u in in_cells if u in UNITS), None)


def _is_recognised(table: Table, column: int) -> bool:
    """Whether a column without a unit is known to hold no levels."""
    header = table.header[column]
    found = set(words(header))
    if not header or "unnamed" in found:  # empty, a time stamp or an index
        cells = [parse(row[column])[0] or 0 for row in table.rows[:100] if is_number(row[column])]
        counts_up = len(cells) > 2 and cells[0] in (0, 1) and (np.diff(cells) == 1).all()
        is_index = counts_up or (any(table.header) and all(x % 1 == 0 <= x for x in cells))
        return not cells or cells[0] > 1e8 or bool(column <= 1 and is_index)
    if any(word.isdigit() for word in found) and not found & say.OTHER:  # one of several APs
        return bool(found & {"x", "y", "z"})
    known = say.OTHER | say.EQUIPMENT | {"tx"}
    return bool(say.names_a_label(header) or say.axis(header) or found & known)


def level_columns(table: Table, free: Columns, chosen: Unit | None) -> Columns:
    free = [column for column in free if not say.is_not_a_level(table.header[column])]
    numeric = list(filter(table.is_numeric, free))
    unlabelled = [c for c in free if c in numeric or not say.names_a_label(table.header[c])]
    stated = {c: unit for c in unlabelled if (unit := _stated_unit(table, c))}
    unclear = [c for c in numeric if c not in stated and not _is_recognised(table, c)]
    alike = [c for c, unit in stated.items() if chosen and unit.kind == chosen.kind]
    levels = [c for c in alike if stated[c] == chosen] or alike or list(stated)
    levels = levels or table.having(unclear, POWER_WORDS | say.AP) or unclear
    if not levels:
        raise table.doubt(f"no header reads like 'AP1 RSS (dBm)'; {CHOOSE}")
    if len({stated.get(column) for column in levels}) > 1:
        problem = f"{table.listed(levels)} hold different quantities"
        raise table.doubt(f"{problem}; choose one with links_unit, or {CHOOSE}")
    known = np.concatenate([_numbers(table, column) for column in levels[:20]])
    for column in sorted(set(unclear) - set(levels)) if known.any() else ():
        own = _numbers(table, column)
        if own.any() and known[known != 0].min() <= np.median(own) <= known[known != 0].max():
            problem = f"{table.name(column)!r} has values like those of {table.listed(levels)}"
            raise table.doubt(f"{problem}, and may be another AP; {CHOOSE}")
    return levels


def level_unit(table: Table, levels: Columns) -> Unit:
    stated = {unit for column in levels if (unit := _stated_unit(table, column))}
    if len(stated) != 1:
        problem = f"nothing says whether the numbers in {table.listed(levels)} are powers or losses"
        raise table.doubt(f"{problem}; {NAME_THE_UNIT}, and if need be {CHOOSE}")
    return stated.pop()


def refuse_doubtful_aps(table: Table, levels: Columns, unit: Unit) -> None:
    """Check level columns that we found, each taken for an AP, by their names and their data."""
    if found := _one_link_twice(table, levels):
        problem = "may be directions, antennas, bands, statistics or repeats of one link"
    elif found := _unlike_levels(table, levels, unit):
        problem = f"may hold labels or positions, and not {unit.description}"
    elif len(levels) <= 40 and (found := _dependent(table, levels)):
        problem = "may be one link twice, or a summary of others, as their levels move in step"
    else:
        return
    raise table.doubt(f"{table.listed(found)} {problem}; {CHOOSE}, one for each AP")


def _one_link_twice(table: Table, levels: Columns) -> Columns:
    """Columns whose headers differ only in words that name no AP."""
    by_name: dict[frozenset[str], Columns] = {}
    for column in (column for column in levels if table.header[column]):
        name = say.own_words(_REPETITION.sub(" ", table.header[column]))
        name = [word for word in name if word not in say.DIRECTION | say.STATISTIC | say.RADIO]
        is_loose = set(name) <= say.LOOSE_DIRECTION | say.AP | say.DEVICE | {"node", "sensor"}
        # "a to b" and "b to a" are one link, but "1 2" and "2 1" are two names.
        key = () if is_loose else name if "to" in name else [" ".join(name)]
        by_name.setdefault(frozenset(key), []).append(column)
    means = [c for c in table.having(levels, say.MEAN) if not say.own_words(table.header[c])]
    return next((each for each in by_name.values() if len(each) > 1), means)


def _unlike_levels(table: Table, levels: Columns, unit: Unit) -> Columns:
    """Columns of small numbers, as rooms and positions are, beside others that are unlike them."""
    values = {c: own for c in levels if len(own := _numbers(table, c)) and not unit.linear}
    small = [c for c, own in values.items() if np.isin(own, range(21)).all()]
    if unit.kind == "power":
        small = [c for c, own in values.items() if np.median(unit.to_db(own)) > -10]
    rest = [own for c, own in values.items() if c not in small]
    are_unlike = rest and all(abs(own).min() > 20 or (own % 1).any() for own in rest)
    return [c for c in small if are_unlike and not _stated_unit(table, c)]


def _dependent(table: Table, levels: Columns) -> Columns:
    """APs stand apart, so none follows another, nor the largest, least or mean of the others."""
    values = np.array([[parse(row[c])[0] for c in levels] for row in table.spread], float)
    values = np.unique(values[((abs(values) < 200) & (values != 100)).all(axis=1)], axis=0)
    for index, column in enumerate(levels if len(values) >= 4 else ()):
        own, others = values[:, index], np.delete(values, index, axis=1)
        gaps = others - own[:, None]
        in_step = (gaps.std(axis=0) < own.std() / 3) & (abs(gaps.mean(axis=0)) < 6)
        if len(values) >= 6 and in_step[:index].any():
            return [levels[in_step.argmax()], column]
        summaries = others.max(1), others.min(1), others.mean(1), np.median(others, 1)
        tolerance = 0.051 if (own % 1).any() else 0.51
        if np.ptp(own) > 3 and any(np.allclose(own, each, 0, tolerance) for each in summaries):
            return [column]
    return []
