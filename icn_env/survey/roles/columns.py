"""Deciding which columns hold levels, and in what unit, or saying why that is unclear."""

import re
import statistics
from collections.abc import Sequence

import numpy as np

from icn_env.base import InputError, Record
from icn_env.survey import vocabulary as say
from icn_env.survey.advice import Doubt
from icn_env.survey.cells import is_number, parse
from icn_env.survey.levels import HIGH_MARKERS
from icn_env.survey.table import Table
from icn_env.survey.units import LOSS_WORDS, UNITS, USUAL_UNITS, Unit, unit_in, words

_PERCENTILE = re.compile(r"(?i)(?<![a-z])[pq](05|10|25|50|75|90|95|99)(?!\d)")
_QUARTILES = (["q", "1"], ["q", "3"])
_REPETITION = re.compile(
    r"(?i)(?<![a-z])(trial|run|repeat|sample|scan|day|ant|chain)[ _-]?\d+|\d+([._]\d+)? ?[gm]hz"
)


def _numbers(table: Table, column: int) -> list[float]:
    return [parse(row[column])[0] or 0.0 for row in table.spread if is_number(row[column])]


def _stated_unit(table: Table, column: int) -> Unit | None:
    """From the header, or else from the cells."""
    in_cells = (parse(row[column])[1] for row in table.rows[:20])
    return unit_in(table.header[column]) or next((UNITS[u] for u in in_cells if u in UNITS), None)


def _is_recognised(table: Table, column: int) -> bool:
    """Whether a column without a unit is known to hold no levels."""
    header = table.header[column]
    found = set(words(header))
    if not header or "unnamed" in found:
        counts = [number % 1 == 0 and number >= 0 for number in _numbers(table, column)]
        if counts and abs(statistics.median(_numbers(table, column))) > 1e8:  # a time stamp
            return True
        indexed = all(counts) and column <= 1 and (any(table.header) or _counts_up(table, column))
        return indexed or not counts
    if any(word.isdigit() for word in found) and not found & say.OTHER:  # one of several APs
        return bool(found & {"x", "y", "z"})
    known = say.OTHER | say.EQUIPMENT | {"tx"}
    return bool(say.names_a_label(header) or say.axis(header) or found & known)


def _counts_up(table: Table, column: int) -> bool:
    numbers = [parse(row[column])[0] for row in table.rows[:100] if is_number(row[column])]
    return len(numbers) > 2 and any(numbers == list(range(i, i + len(numbers))) for i in (0, 1))


def level_columns(table: Table, free: list[int], chosen: Unit | None) -> list[int]:
    free = [column for column in free if not say.is_not_a_level(table.header[column])]
    numeric = {column for column in free if table.is_numeric(column)}
    unlabelled = [c for c in free if c in numeric or not say.names_a_label(table.header[c])]
    stated = {c: unit for c in unlabelled if (unit := _stated_unit(table, c))}
    unclear = [c for c in sorted(numeric - stated.keys()) if not _is_recognised(table, c)]
    if stated:
        sought = UNITS["dbm"] if chosen == UNITS["minus_dbm"] else chosen
        levels = [c for c, unit in stated.items() if unit == sought] or list(stated)
    else:
        levels = table.having(unclear, say.AP)
        levels = levels if len(levels) > 1 else unclear
    names = {column: say.own_words(table.header[column]) for column in levels}
    if [] in names.values() and all(name in (*_QUARTILES, []) for name in names.values()):
        levels = [column for column in levels if not names[column]]
    if any(names[column] for column in levels):
        # Beside named APs, a plain "mean dBm" summarises them.
        summary = {"mean", "avg", "average", "median"}
        levels = [c for c in levels if names[c] or not say.has(table.header[c], summary)]
    if not levels:
        raise InputError(
            f"{table.path} has no column of link levels among {table.listed(free)}; put a unit in "
            "the header, as in 'AP1 RSS (dBm)', or name them with links_columns"
        )
    known = [number for column in levels[:20] for number in _numbers(table, column)]
    for column in sorted(set(unclear) - set(levels)):
        own = _numbers(table, column)
        if known and own and min(known) <= statistics.median(own) <= max(known):
            low, high = statistics.quantiles([*known, known[0]], n=4)[::2]
            if low - 15 <= statistics.median(own) <= high + 15:
                problem = f"has values like those of {table.listed(levels)}, and may be another AP"
                ideas = _choice(levels), _choice(sorted([*levels, column]))
                raise Doubt(f"{table.where(0, column)} {problem}", *ideas)
    return levels


def level_unit(table: Table, levels: list[int], chosen: Unit | None) -> Unit:
    stated = {unit: column for column in levels if (unit := _stated_unit(table, column))}
    if len(stated) > 1:
        both = " and ".join(f"{table.name(c)!r} is {u.description}" for u, c in stated.items())
        raise Doubt(both, *({"unit": unit.name} for unit in stated))
    for unit, column in stated.items():
        explicit = say.has(table.header[column], {"db", "dbm", "dbw", "mw", "w", "lin", "linear"})
        is_firm = explicit or unit.name == "rsrp"
        if chosen and chosen != unit and (is_firm or chosen.kind != unit.kind):
            if chosen.name in ("rsrp", "minus_dbm") and unit.name == "dbm":
                return chosen
            raise InputError(
                f"{table.path}: column {table.name(column)!r} is {unit.description}, but "
                f"links_unit is {chosen.name!r}; drop the setting or correct the header"
            )
        return chosen or unit
    kinds = {"rss", "rssi", "received"}, {"snr"}, LOSS_WORDS
    quantities = [say.has(table.title, each) for each in kinds]
    corner = unit_in(table.header[0]) if 0 not in levels else None
    if found := chosen or corner or (unit_in(table.title) if sum(quantities) == 1 else None):
        return found
    problem = f"nothing says whether {table.rows[0][levels[0]]!r} is a power, a loss or an SNR"
    raise Doubt(f"{table.where(0, levels[0])}: {problem}", *USUAL_UNITS)


def doubt_levels(table: Table, levels: list[int], unit: Unit) -> list[Doubt]:
    """Check guessed level columns, each taken for an AP, against their names and their data."""
    _refuse_one_link_twice(table, levels)
    _refuse_labels(table, levels, unit)
    return _compare(table, levels) if len(levels) <= 40 else []


def _choice(columns: Sequence[int]) -> Record:
    numbers = [column + 1 for column in columns]
    whole = len(numbers) > 6 and numbers == list(range(numbers[0], numbers[-1] + 1))
    return {"columns": [f"{numbers[0]}-{numbers[-1]}"] if whole else numbers}


def _refuse_one_link_twice(table: Table, levels: list[int]) -> None:
    names: dict[int, list[str]] = {}
    for column in (column for column in levels if table.header[column]):
        header = _REPETITION.sub(" ", _PERCENTILE.sub(" pct ", table.header[column]))
        name = [word for word in say.own_words(header) if word not in say.DIRECTION | say.STATISTIC]
        names[column] = sorted(name) if "to" in name else name  # "a to b" and "b to a"
    ends = say.AP, say.DEVICE | {"node", "sensor"}
    both_ends = all(any(name and set(name) <= end for name in names.values()) for end in ends)
    loose = say.LOOSE_DIRECTION.union(*ends if both_ends else ())
    by_name: dict[tuple[str, ...], list[int]] = {}
    for column, name in names.items():
        by_name.setdefault(() if set(name) <= loose else tuple(name), []).append(column)
    numbered = all(re.search(r"(?i)\b[pq]\d", table.header[c]) for c in by_name.get((), ()))
    if len(by_name) > 1 and numbered:
        by_name.pop((), None)  # p10 and p25 among p11 and p12 are names
    for columns in (each for each in by_name.values() if len(each) > 1):
        raise Doubt(
            f"{table.listed(columns)} look like directions, antennas, statistics or "
            "repeats of one link, and not like APs",
            *(_choice([each[end] for each in by_name.values()]) for end in (0, -1)),
        )


def _refuse_labels(table: Table, levels: list[int], unit: Unit) -> None:
    """A column without a unit of its own that is unlike the others: a room, a floor, a position."""
    values = {c: [x for x in _numbers(table, c) if x not in (100, *HIGH_MARKERS)] for c in levels}
    values = {c: [x for x in v if x > -200] or v * (len({*v}) > 2) for c, v in values.items()}
    medians = {c: unit.to_db(np.array(np.median(own))) for c, own in values.items() if own}
    if unit.linear or len(medians) < 2:
        return
    whole = {c for c in medians if all(x % 1 == 0 and 0 <= x <= 20 for x in values[c])}
    if unit.kind == "power":
        weak = any(-200 < each < -20 for each in medians.values())
        odd = [c for c in medians if weak and not -200 < medians[c] <= -10]
    else:
        rest = [values[c] for c in medians.keys() - whole]
        apart = rest and (min(map(min, rest)) > 30 or all(any(x % 1 for x in own) for own in rest))
        odd = sorted(whole) if apart and len(table.rows) > 2 else []
    named = say.AP | {"snr"}
    if odd := [c for c in odd if not (_stated_unit(table, c) or say.has(table.header[c], named))]:
        problem = f"looks like a label or a position, and not like {unit.description}"
        others = [column for column in levels if column not in odd]
        raise Doubt(f"{table.where(0, odd[0])} {problem}", _choice(others))


def _compare(table: Table, levels: list[int]) -> list[Doubt]:
    """Two APs stand apart, so neither is a summary of the others, nor do they move in step."""
    values = np.array([[parse(row[c])[0] for c in levels] for row in table.spread], float)
    values = values[np.isfinite(values).all(axis=1)]
    doubts, rows = [], len(np.unique(values, axis=0))
    for index, column in enumerate(levels if rows >= 4 else ()):
        own, others = values[:, index], np.delete(values, index, axis=1)
        rest, gaps = [each for each in levels if each != column], others - own[:, None]
        in_step = (gaps.std(axis=0) < own.std() / 3) & (abs(gaps.mean(axis=0)) < 6)
        if rows >= 6 and in_step[:index].any() and abs(values).max() < 100:
            problem = f"{table.listed([rest[in_step.argmax()], column])} move in step, like"
            doubts.append(Doubt(f"{problem} one link twice", _choice(rest), _choice(levels)))
        if len(levels) == 2 or (abs(gaps) < 0.51).all(axis=0).any():
            continue  # the twin of one AP is not a summary of them all
        summaries = others.max(1), others.min(1), others.mean(1), np.median(others, 1)
        for name, summary in zip(("largest", "least", "mean", "median"), summaries, strict=True):
            if np.ptp(own) > 3 and np.allclose(own, summary, 0, 0.051 if (own % 1).any() else 0.51):
                problem = f"{table.name(column)!r} is the {name} of the other levels in every row"
                raise Doubt(f"{problem}, and so no AP", _choice(rest))
    return doubts[:1]
