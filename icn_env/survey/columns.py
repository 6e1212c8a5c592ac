"""Deciding which columns hold levels, devices and APs, or saying why that is unclear."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from icn_env.base import InputError, unknown
from icn_env.survey import vocabulary as say
from icn_env.survey.cells import is_number, is_text, parse
from icn_env.survey.table import Table
from icn_env.survey.units import LOSS_WORDS, UNITS, Unit, unit_in, words

_SAMPLE = 2000


@dataclass(frozen=True)
class Choices:
    """What the user said."""

    unit: Unit | None
    columns: Sequence[str] | None
    device_column: str | None
    ap_column: str | None


@dataclass(frozen=True)
class Plan:
    unit: Unit
    levels: list[int]
    device: list[int]
    """The columns that identify a device. With none, each row is one; or, with `ap`, each level."""
    ap: int | None
    """The column that names the AP. Without it, each level column is one."""
    xy: list[int]


def choose_columns(table: Table, choices: Choices) -> Plan:
    device, ap = (_find(table, name) for name in (choices.device_column, choices.ap_column))
    free = [column for column in range(len(table.header)) if column not in (device, ap)]
    if choices.columns:
        levels = sorted({c for name in choices.columns if (c := _find(table, name)) is not None})
    else:
        levels = _level_columns(table, free, choices.unit)
    unit = _unit(table, levels, choices.unit)
    # An empty column says nothing, unless a link a row depends on it.
    needed = say.AP | say.DEVICE if len(levels) == 1 else frozenset()
    free = [
        c
        for c in free
        if c not in levels
        and (any(table.column(c)[:_SAMPLE]) or needed & set(words(table.header[c])))
    ]
    axes = {axis: column for column in reversed(free) if (axis := _axis(table.header[column]))}
    free = [column for column in free if not _axis(table.header[column])]
    devices, ap = _label_columns(table, free, levels, device, ap, sorted(axes.values()))
    if ap is None:
        _refuse_twins(table, levels)
    return Plan(unit, levels, devices, ap, [axes[axis] for axis in "xy" if axis in axes])


def _find(table: Table, name: str | None) -> int | None:
    if name is None:
        return None
    names = [table.name(column) for column in range(len(table.header))]
    matches = [c for c, each in enumerate(names) if words(each) == words(str(name))]
    if not matches:
        raise unknown(f"column of {table.path}:", name, names)
    _refuse_twins(table, matches)
    return matches[0]


def _listed(table: Table, columns: Iterable[int]) -> str:
    names = [repr(table.name(column)) for column in columns]
    return ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")


def _refuse_twins(table: Table, columns: list[int]) -> None:
    seen: dict[str, int] = {}
    for column in columns:
        if (first := seen.setdefault(table.name(column).casefold(), column)) != column:
            raise InputError(
                f"{table.path}: columns {first + 1} and {column + 1} are both named "
                f"{table.name(column)!r}; rename or remove one"
            )


def _axis(header: str) -> str | None:
    found = words(header)
    if say.AP.intersection(found):
        return None
    return next((say.COORDINATES[word] for word in found if word in say.COORDINATES), None)


def _numbers(table: Table, column: int) -> list[float]:
    return [parse(row[column])[0] or 0.0 for row in table.rows[:_SAMPLE] if is_number(row[column])]


def _is_numeric(table: Table, column: int) -> bool:
    return len(_numbers(table, column)) >= sum(is_text(row[column]) for row in table.rows[:_SAMPLE])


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
        indexed = all(counts) and column <= 1 and (any(table.header) or _counts_up(table, column))
        return indexed or not counts
    if any(word.isdigit() for word in found) and not found & say.OTHER:  # one of several APs
        return bool(found & {"x", "y", "z"})
    return bool(say.names_a_label(header) or _axis(header) or found & say.OTHER or "tx" in found)


def _counts_up(table: Table, column: int) -> bool:
    numbers = _numbers(table, column)
    return len(numbers) > 2 and any(numbers == list(range(i, i + len(numbers))) for i in (0, 1))


def _level_columns(table: Table, free: list[int], chosen: Unit | None) -> list[int]:
    free = [column for column in free if not say.is_not_a_level(table.header[column])]
    stated = {c: unit for c in free if (unit := _stated_unit(table, c))}
    stated = {
        c: unit
        for c, unit in stated.items()
        if _is_numeric(table, c) or not say.names_a_label(table.header[c])
    }
    unclear = [
        c
        for c in free
        if c not in stated and _is_numeric(table, c) and not _is_recognised(table, c)
    ]
    if stated:
        levels = [c for c, unit in stated.items() if unit == chosen] or list(stated)
    else:
        levels = [c for c in unclear if say.AP.intersection(words(table.header[c]))]
        levels = levels if len(levels) > 1 else unclear
    if any(say.own_words(table.header[column]) for column in levels):
        # Beside named APs, a plain "mean dBm" summarises them.
        summary = {"mean", "avg", "average", "median"}
        levels = [
            c for c in levels
            if say.own_words(table.header[c]) or not summary.intersection(words(table.header[c]))
        ]  # fmt: skip
    if not levels:
        everything = _listed(table, range(len(table.header)))
        raise InputError(
            f"{table.path} has no column of link levels among {everything}; "
            "put a unit in the header, as in 'AP1 RSS (dBm)', or name them with links_columns"
        )
    known = [number for column in levels[:20] for number in _numbers(table, column)]
    for column in (column for column in unclear if column not in levels):
        own = _numbers(table, column)
        if known and own and min(known) <= statistics.median(own) <= max(known):
            low, high = statistics.quantiles([*known, known[0]], n=4)[::2]
            if low - 15 <= statistics.median(own) <= high + 15:
                raise InputError(
                    f"{table.where(0, column)} has values like those of {_listed(table, levels)} "
                    "and may be another AP; name the APs with links_columns, or give it a unit"
                )
    return levels


def _unit(table: Table, levels: list[int], chosen: Unit | None) -> Unit:
    stated = {unit: column for column in levels if (unit := _stated_unit(table, column))}
    if len(stated) > 1:
        both = " and ".join(f"{table.name(c)!r} is {u.description}" for u, c in stated.items())
        raise InputError(f"{table.path}: {both}; choose with links_unit or links_columns")
    for unit, column in stated.items():
        explicit = {"db", "dbm", "dbw", "mw", "w", "lin", "linear"} & set(
            words(table.header[column])
        )
        if chosen and chosen != unit and (explicit or chosen.kind != unit.kind):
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


def _label_columns(
    table: Table,
    free: list[int],
    levels: list[int],
    device: int | None,
    ap: int | None,
    axes: list[int],
) -> tuple[list[int], int | None]:
    def named(vocabulary: frozenset[str]) -> list[int]:
        found = {
            column: set(words(table.header[column]))
            for column in free
            if column not in (device, ap)
        }
        return [
            column for column, own in found.items()
            if own & vocabulary and not own & (say.OTHER - say.COUNTER)
            and not any(word.isdigit() for word in own)
        ]  # fmt: skip

    def first(columns: Iterable[int]) -> int | None:
        return next(iter(columns), None)

    def unexplained() -> list[int]:
        return [
            c for c in free
            if c not in (device, ap) and not _is_numeric(table, c)
            and not say.OTHER.intersection(words(table.header[c])) - {"unnamed"}
        ]  # fmt: skip

    if ap is None:
        ap = first(named(say.AP))
    if device is None:
        device = first(named(say.DEVICE) + [c for c in named(say.PLACE) if c not in named(say.AP)])
    either = named(say.EITHER)
    if len(levels) == 1 and ap is None and either:
        shared = len(either) == 1 and _repeats(table, either) and (axes or named(say.NAME))
        ap = either[0] if device is not None or shared else None
    if device is None:
        labels = [c for c in named(say.EITHER) + named(say.NAME) if c not in named(say.AP)]
        texts = [
            c
            for c in unexplained()
            if c not in named(say.AP) and (not axes or c < min(levels + axes))
        ]
        device = first(labels + texts)
    devices = [device] if device is not None else axes if len(axes) > 1 else []

    if ap is not None and len(levels) > 1:
        if not devices:
            return [], ap  # an AP a row, and a device a column
        if all(
            say.AP.intersection(words(table.header[c])) or say.own_words(table.header[c])
            for c in levels
        ) and not _repeats(table, devices):
            return devices, None  # a remark, such as the AP that serves each device
        raise InputError(
            f"{table.path} has a link a row but several level columns, {_listed(table, levels)}; "
            "choose one with links_columns"
        )
    if ap is not None and not devices:
        numbered = [c for c in free if c != ap and _repeats(table, [c]) and c < levels[0]]
        raise InputError(
            f"{table.path} names APs in {table.name(ap)!r} but no devices; set links_device_column"
            + (f", perhaps to {table.name(numbered[0])!r}" if numbered else "")
        )
    if ap is None and len(levels) == 1 and devices and _repeats(table, devices):
        others = [c for c in free if c not in devices and (c in unexplained() or c in either)]
        if varying := [
            c for c in others if _distinct(table, [*devices, c]) > _distinct(table, devices)
        ]:
            raise InputError(
                f"{table.path}: {_listed(table, [*devices, varying[0]])} may be devices and APs, "
                "but the headers do not say which is which; "
                "set links_device_column and links_ap_column"
            )
    return devices, ap


def _distinct(table: Table, columns: list[int]) -> int:
    return len({tuple(row[column] for column in columns) for row in table.rows})


def _repeats(table: Table, columns: list[int]) -> bool:
    return _distinct(table, columns) < len(table.rows)
