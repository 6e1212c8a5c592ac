"""A measured trace of interference: one level in dB for each cycle."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from icn_env.base import Floats32, InputError, check_is_file

_MOST_VALUES, _MOST_DB = 100_000_000, 200


@dataclass(frozen=True)
class Trace:
    name: str = field(compare=False)
    sha256: str
    powers: Floats32 = field(compare=False, repr=False)
    """Linear, (runs, time)."""


def read_trace(given: object, setting: str) -> Trace:
    if isinstance(given, Trace):
        return given
    is_file = isinstance(given, str | os.PathLike)
    name = str(given) if is_file else "an array"
    try:
        if is_file:
            check_is_file(path := Path(name).expanduser())
        levels = np.asarray(np.lib.format.open_memmap(path, "r") if is_file else given)
    except (OSError, ValueError, EOFError, SyntaxError) as error:
        raise InputError(
            f"{setting}: {name} cannot be read as a trace ({error}); give an array of numbers, or "
            "a file from numpy.save"
        ) from None
    if levels.dtype.kind not in "fiu" or levels.ndim not in (1, 2) or not levels.size:
        raise InputError(
            f"{setting}: {name} has shape {levels.shape} and type {levels.dtype}; give real levels "
            "in dB, as (time) or (run, time)"
        )
    if levels.size > _MOST_VALUES:
        raise InputError(f"{setting}: {name} has over {_MOST_VALUES:,} values; give fewer runs")
    levels_db = np.array(levels, np.float32, order="C", ndmin=2)
    if len(levels_db) > 1 and levels_db.shape[1] == 1:  # a column is one run
        levels_db = levels_db.reshape(1, -1)
    if np.ma.is_masked(given) or not levels_db.max() <= _MOST_DB:
        held = "masked values" if np.ma.is_masked(given) else levels_db.max()
        raise InputError(
            f"{setting}: {name} holds {held}; give levels of at most {_MOST_DB} dB, with -inf or "
            "a low level where there was no interference"
        )
    sha256 = hashlib.sha256(str(levels_db.shape).encode() + levels_db.tobytes()).hexdigest()
    return Trace(name, sha256, np.power(np.float32(10), levels_db / 10))
