"""Deciding which columns hold levels, and in what unit, or saying why that is unclear."""

import re
import statistics
from collections.abc import Sequence

import numpy as np

from icn_env.base import InputError
from icn_env.survey import vocabulary as say
from icn_env.survey.cells import is_number, is_text, parse
from icn_env.survey.table import Table
from icn_env.survey.units import LOSS_WORDS, UNITS, Unit, unit_in, words

_SAMPLE = 2000
_PERCENTILE = re.compile(r"(?i)(?<![a-z])[pq](05|10|25|50|75|90|95|99)(?!\d)")
_QUARTILES = (["q", "1"], ["q", "3"])
_REPETITION = re.compile(
    r"(?i)(?<![a-z])(trial|run|repeat|sample|scan|day)[ _-]?\d+|\d+([._]\d+)? ?[gm]hz"
)


def _spread(table: Table) -> list[list[str]]:
    return table.rows[:: -(-len(table.rows) // _SAMPLE)]


def _numbers(table: Table, column: int) -> list[float]:
    return [parse(row[column])[0] or 0.0 for row in _spread(table) if is_number(row[column])]


def is_numeric(table: Table, column: int) -> bool:
    return len(_numbers(table, column)) >= sum(is_text(row[column]) for row in _spread(table))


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
    return bool(
        say.names_a_label(header)
        or say.axis(header)
        or found & (say.OTHER | say.EQUIPMENT)
        or "tx" in found
    )


def _counts_up(table: Table, column: int) -> bool:
    numbers = [parse(row[column])[0] for row in table.rows[:100] if is_number(row[column])]
    return len(numbers) > 2 and any(numbers == list(range(i, i + len(numbers))) for i in (0, 1))


def level_columns(table: Table, free: list[int], chosen: Unit | None) -> list[int]:
    free = [column for column in free if not say.is_not_a_level(table.header[column])]
    stated = {c: unit for c in free if (unit := _stated_unit(table, c))}
    stated = {
        c: unit
        for c, unit in stated.items()
        if is_numeric(table, c) or not say.names_a_label(table.header[c])
    }
    unclear = [
        c for c in free if c not in stated and is_numeric(table, c) and not _is_recognised(table, c)
    ]
    if stated:
        levels = [c for c, unit in stated.items() if unit == chosen] or list(stated)
    else:
        levels = [c for c in unclear if say.AP.intersection(words(table.header[c]))]
        levels = levels if len(levels) > 1 else unclear
    names = {column: say.own_words(table.header[column]) for column in levels}
    if [] in names.values() and all(name in (*_QUARTILES, []) for name in names.values()):
        levels = [column for column in levels if not names[column]]
    if any(names[column] for column in levels):
        # Beside named APs, a plain "mean dBm" summarises them.
        summary = {"mean", "avg", "average", "median"}
        levels = [
            c for c in levels
            if say.own_words(table.header[c]) or not summary.intersection(words(table.header[c]))
        ]  # fmt: skip
    if not levels:
        everything = table.listed(range(len(table.header)))
        raise InputError(
            f"{table.path} has no column of link levels among {everything}; "
            "put a unit in the header, as in 'AP1 RSS (dBm)', or name them with links_columns"
        )
    known = [number for column in levels[:20] for number in _numbers(table, column)]
    for column in sorted(set(unclear) - set(levels)):
        own = _numbers(table, column)
        if known and own and min(known) <= statistics.median(own) <= max(known):
            low, high = statistics.quantiles([*known, known[0]], n=4)[::2]
            if low - 15 <= statistics.median(own) <= high + 15:
                raise InputError(
                    f"{table.where(0, column)} has values like those of {table.listed(levels)} "
                    "and may be another AP; name the APs with links_columns, or give it a unit"
                )
    return levels


def level_unit(table: Table, levels: list[int], chosen: Unit | None) -> Unit:
    stated = {unit: column for column in levels if (unit := _stated_unit(table, column))}
    if len(stated) > 1:
        both = " and ".join(f"{table.name(c)!r} is {u.description}" for u, c in stated.items())
        raise InputError(f"{table.path}: {both}; choose with links_unit or links_columns")
    for unit, column in stated.items():
        explicit = {"db", "dbm", "dbw", "mw", "w", "lin", "linear"} & set(
            words(table.header[column])
        )
        if (
            chosen
            and chosen != unit
            and (explicit or chosen.kind != unit.kind or unit.name == "rsrp")
        ):
            if chosen.name == "rsrp" and unit.name == "dbm":
                return chosen
            raise InputError(
                f"{table.path}: column {table.name(column)!r} is {unit.description}, but "
                f"links_unit={chosen.name!r}; drop the setting or correct the header"
            )
        return chosen or unit
    in_title = set(words(table.title))
    quantities = [
        bool(in_title & each) for each in ({"rss", "rssi", "received"}, {"snr"}, LOSS_WORDS)
    ]
    corner = unit_in(table.header[0]) if 0 not in levels else None
    found = chosen or corner or (unit_in(table.title) if sum(quantities) == 1 else None)
    if found is None:
        raise InputError(
            f"{table.where(0, levels[0])}: nothing says whether {table.rows[0][levels[0]]!r} is "
            "received power, path loss or SNR; set links_unit (--links-unit) to dbm, loss_db or "
            "snr_db, or put the unit in the header"
        )
    return found


def doubt_levels(table: Table, levels: list[int], unit: Unit) -> None:
    """Check guessed level columns, each taken for an AP, against their names and their data."""
    _refuse_one_link_twice(table, levels)
    _refuse_labels(table, levels, unit)
    if 2 < len(levels) <= 40:
        _refuse_summaries(table, levels)


def _choice(columns: Sequence[int]) -> str:
    numbers = [column + 1 for column in columns]
    whole = len(numbers) > 6 and numbers == list(range(numbers[0], numbers[-1] + 1))
    return f"links_columns={[f'{numbers[0]}-{numbers[-1]}'] if whole else numbers}"


def _refuse_one_link_twice(table: Table, levels: list[int]) -> None:
    by_name: dict[tuple[str, ...], list[int]] = {}
    for column in (column for column in levels if table.header[column]):
        header = _REPETITION.sub(" ", _PERCENTILE.sub(" pct ", table.header[column]))
        name = [word for word in say.own_words(header) if word not in say.DIRECTION | say.STATISTIC]
        name = sorted(name) if "to" in name else name  # "a to b" and "b to a"
        loose = set(name) <= say.LOOSE_DIRECTION
        by_name.setdefault(() if loose else tuple(name), []).append(column)
    if len(by_name) > 1 and all(
        re.search(r"(?i)\b[pq]\d", table.header[c]) for c in by_name.get((), ())
    ):
        by_name.pop((), None)  # p10 and p25 among p11 and p12 are names
    for columns in (each for each in by_name.values() if len(each) > 1):
        kept = [each[0] for each in by_name.values()]
        raise InputError(
            f"{table.path}: {table.listed(columns)} look like directions, statistics or repeats "
            f"of one link, and not like APs; choose with links_columns, such as {_choice(kept)}"
        )


def _refuse_labels(table: Table, levels: list[int], unit: Unit) -> None:
    """A column without a unit of its own that is unlike the others: a room, a floor, a position."""
    values = {c: [x for x in _numbers(table, c) if abs(x) < 200 and x != 100] for c in levels}
    medians = {c: statistics.median(own) for c, own in values.items() if own}
    if unit.linear or len(medians) < 2:
        return
    whole = {c for c in medians if all(x % 1 == 0 and 0 <= x <= 20 for x in values[c])}
    if unit.kind == "power":
        weak = min(medians.values()) + unit.offset_db < -20
        odd = [c for c in medians if weak and medians[c] + unit.offset_db > -10]
    else:
        rest = [x for c in medians.keys() - whole for x in values[c]]
        apart = rest and (
            min(rest) > 30 or all(any(x % 1 for x in values[c]) for c in medians.keys() - whole)
        )
        odd = sorted(whole) if apart and len(table.rows) > 2 else []
    named = say.AP | {"snr"}
    if odd := [
        c for c in odd if not (_stated_unit(table, c) or named.intersection(words(table.header[c])))
    ]:
        raise InputError(
            f"{table.where(0, odd[0])} looks like a label or a position, and not like "
            f"{unit.description}; name the APs, such as with "
            + _choice([column for column in levels if column not in odd])
        )


def _refuse_summaries(table: Table, levels: list[int]) -> None:
    """A column that is, in every row, the largest, least, mean or median of the others."""
    values = np.array([[parse(row[c])[0] for c in levels] for row in _spread(table)], float)
    values = values[np.isfinite(values).all(axis=1)]
    if len(np.unique(values, axis=0)) < 4:
        return
    for index, column in enumerate(levels):
        own, others = values[:, index], np.delete(values, index, axis=1)
        if (abs(others - own[:, None]) < 0.51).all(axis=0).any():
            continue  # the twin of one AP is not a summary of them all
        summaries = others.max(1), others.min(1), others.mean(1), np.median(others, 1)
        for name, summary in zip(("largest", "least", "mean", "median"), summaries, strict=True):
            if np.ptp(own) > 3 and np.allclose(own, summary, 0, 0.051 if (own % 1).any() else 0.51):
                raise InputError(
                    f"{table.path}: {table.name(column)!r} is the {name} of the other levels in "
                    f"every row, and so no AP; name the APs, such as with "
                    + _choice([each for each in levels if each != column])
                )
