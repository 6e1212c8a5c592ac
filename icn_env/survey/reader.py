"""From a file or an array to a survey."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from icn_env.base import InputError, check_readable, is_sequence, number
from icn_env.survey.columns import Choices, choose_columns
from icn_env.survey.readings import from_array, from_table
from icn_env.survey.record import Survey
from icn_env.survey.table import read_table
from icn_env.survey.units import unit_named


def read_survey(
    source: Any,
    unit: str | None = None,
    columns: Sequence[str] | None = None,
    device_column: str | None = None,
    ap_column: str | None = None,
    no_link: Sequence[float] | None = None,
) -> Survey:
    """A survey from a text file, a .npy file, or a devices × APs array.

    The options are the scenario's `links_...` settings.

    >>> read_survey([[-60.0, -200], [-75.5, -70]], unit="dbm").levels_db
    array([[-60. ,  -inf],
           [-75.5, -70. ]])
    """
    if isinstance(source, Survey):
        return source
    if no_link is not None:
        no_link = [number("links_no_link", each, -1e12, 1e12) for each in no_link]
    chosen = None if unit is None else unit_named(unit)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.suffix.lower() != ".npy":
            table = read_table(path)
            plan = choose_columns(table, Choices(chosen, columns, device_column, ap_column))
            return from_table(table, plan, no_link)
        array, name = _load_array(path), str(path)
    elif is_sequence(source):
        array, name = source, None
    else:
        raise InputError(f"links={source!r} is not allowed; give a file, or a devices × APs array")
    if columns or device_column or ap_column:
        raise InputError("an array has no named columns; slice it, and give only links_unit")
    return from_array(array, name, chosen, no_link)


def _load_array(path: Path) -> Any:
    check_readable(path)
    try:
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    except (OSError, ValueError, EOFError):
        raise InputError(f"{path} is not a NumPy array of numbers; write it with np.save") from None
