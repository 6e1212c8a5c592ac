"""Checking that the rows which would be averaged into one link do belong together."""

import numpy as np

from icn_env.base import InputError
from icn_env.survey import vocabulary as say
from icn_env.survey.cells import parse
from icn_env.survey.table import Table
from icn_env.survey.units import words

Columns = list[int]
_JITTER_M, _JITTER_DEGREES, _JITTER_SHARE = 0.5, 1e-4, 0.05


def distinct(table: Table, columns: Columns) -> int:
    return len({tuple(row[c].casefold() for c in columns) for row in table.rows})


def follows(table: Table, columns: Columns, from_columns: Columns) -> bool:
    return distinct(table, columns + from_columns) == distinct(table, from_columns)


def wanders(table: Table, labels: Columns, axes: Columns) -> bool:
    """Whether rows with the same labels have positions further apart than a fix would jitter."""
    numbers: dict[tuple[str, ...], int] = {}
    keys = (tuple(row[c].casefold() for c in labels) for row in (table.rows if axes else ()))
    groups = np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)
    for axis in axes:
        values = np.array([parse(cell)[0] for cell in table.column(axis)], float)
        known, highest = np.isfinite(values), np.full(len(numbers), -np.inf)
        if not known.any():
            continue
        np.maximum.at(highest, groups[known], values[known])
        degrees = say.DEGREES.intersection(words(table.header[axis]))
        least = _JITTER_DEGREES if degrees and abs(values[known]).max() <= 360 else _JITTER_M
        spread = (highest[groups] - values)[known].max()
        if spread > max(least, _JITTER_SHARE * np.ptp(values[known])):
            return True
    return False


def _with_words(table: Table, columns: Columns, vocabulary: frozenset[str]) -> Columns:
    return [c for c in columns if vocabulary.intersection(words(table.header[c]))]


def _splitting(table: Table, link: Columns, columns: Columns) -> Columns:
    return [c for c in columns if not follows(table, [c], link)]


def _joined(table: Table, columns: Columns) -> str:
    return repr(",".join(map(table.name, columns)))


def several_positions(table: Table, device: Columns, places: Columns) -> InputError:
    each = places if len(places) > 1 else device + places
    return InputError(
        f"{table.path}: one {_joined(table, device)} has several positions in "
        f"{table.listed(places)}; set links_device_column={_joined(table, each)} for a device at "
        f"each position, or links_device_column={_joined(table, device)} to average them"
    )


def refuse_moving_devices(
    table: Table, device: Columns, ap: Columns, places: Columns, unused: Columns
) -> None:
    """A guessed device that is in several places, such as the phone that made the survey."""
    measured = [c for c in places if c not in device]
    if distinct(table, device) == 1:
        measured += _with_words(table, unused, say.DISTANCE)
    found = [column for column in measured if wanders(table, device + ap, [column])]
    regions = _with_words(table, unused, say.REGION)
    regions = [c for c in regions if not say.AP.intersection(words(table.header[c]))]
    if found := found or _splitting(table, device + ap, regions):
        raise several_positions(table, device, found[:1])


def refuse_hidden_aps(table: Table, device: Columns, ap: Columns, unused: Columns) -> None:
    """With one level column, the APs may be told apart by columns that were not taken for them."""
    ends: dict[tuple[str, ...], Columns] = {}
    placed = [c for c in device + unused if say.axis(table.header[c])]
    for column in _with_words(table, placed, say.EITHER | say.DEVICE):
        end = tuple(word for word in words(table.header[column]) if word not in say.COORDINATES)
        ends.setdefault(end, []).append(column)
    if len(ends) == 2 and wanders(table, device + ap, [c for each in ends.values() for c in each]):
        fewer, more = sorted(ends.values(), key=lambda columns: distinct(table, columns))
        if not wanders(table, device + ap, fewer) and not set(device) & set(fewer):
            return  # only the devices move, which is judged elsewhere
        raise InputError(
            f"{table.path} has positions for both ends of a link, but does not say which are the "
            f"APs; set both, such as links_device_column={_joined(table, more)} and "
            f"links_ap_column={_joined(table, fewer)}"
        )
    if ap and (distinct(table, ap) > 1 or say.names_a_label(table.header[ap[0]])):
        return  # then a column of addresses only lists each AP's radios
    likely = _with_words(table, unused, say.AP | say.EITHER if ap else say.AP)
    unfit = _with_words(table, likely, say.OTHER | say.NETWORK | say.EQUIPMENT) + placed
    if found := _splitting(table, device + ap, [c for c in likely if c not in unfit]):
        raise InputError(
            f"{table.path}: {table.listed(found)} may tell APs apart in rows that would be "
            f"averaged; choose, such as with links_ap_column={_joined(table, found)}"
        )
