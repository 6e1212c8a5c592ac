"""The arrays that a file holds, and the one that is meant."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from icn_env.base import InputError, some_of, unknown

MOST_BYTES, MOST_DEPTH, MOST_ARRAYS = 20e9, 16, 20_000
PART_BYTES = 2**25
"""A larger array is mapped, and is read in parts of this size."""


class Stored(NamedTuple):
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    dtype: np.dtype
    parts: Callable[[], Iterable[np.ndarray]]
    """Its values in row-major order."""
    axes: tuple[int, ...] | None = None
    """The transposition that gives the user's order of axes, if that is another."""
    offset: int | None = None
    """Where the values lie in the file, if they can be mapped as they are."""

    def described(self) -> str:
        shape = tuple(self.shape[axis] for axis in self.axes or range(len(self.shape)))
        first = next(iter(self.parts())).flat[:3] if self.dtype.kind in "iufc" else ()
        return f"{shape} = [{', '.join(f'{value:.3g}' for value in first) or self.dtype}, ...]"


Contents = Iterator[tuple[str, Stored]]


def damaged(path: Path, detail: object) -> InputError:
    return InputError(f"{path} is cut off or damaged ({detail!s:.200}); copy or save it again")


def check_array(source: object, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise InputError(
            f"{source} holds Python objects, which are never unpickled; save one numeric array, "
            "with runs of equal length"
        )
    if dtype.kind not in "iufc" or dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise InputError(f"{source} holds {dtype} values; give real or complex numbers")
    if not shape or 0 in shape:
        raise InputError(f"{source} has the shape {shape}; give an array that holds gains")
    if (size := math.prod(shape) * dtype.itemsize) > MOST_BYTES:
        raise InputError(
            f"{source} holds {size / 1e9:,.1f} GB, over the limit of {MOST_BYTES / 1e9:g} GB; "
            "save fewer runs, or float32 powers"
        )


def plain_key(key: str) -> str:
    """MATLAB's meas.H and runs{2} are our meas/H and runs/2."""
    return key.translate(str.maketrans(".{(", "///", "})")).strip("/")


def chosen(path: Path, key: str | None, contents: Contents) -> tuple[str, Stored]:
    """Without a key, the only array that holds more than one value. Links to it do not count."""
    arrays = {name: each for name, each in contents if 0 not in each.shape}
    if not arrays:
        raise InputError(f"{path} holds no numeric array; save the gains as one")
    if key is None:
        firsts = {id(each): name for name, each in reversed(arrays.items())}
        names = [name for name in arrays if firsts[id(arrays[name])] == name]
        names = [name for name in names if math.prod(arrays[name].shape) > 1] or names
        if len(names) > 1:
            shown = "; ".join(f"{name} {arrays[name].described()}" for name in names[:12])
            shown += f"; and {len(names) - 12:,} more" if names[12:] else ""
            raise InputError(f"{path} holds several arrays: {shown}; choose one with recording_key")
        key = names[0]
    name = next((each for each in (key, key.strip("/"), plain_key(key)) if each in arrays), None)
    if name is None:
        known = f"choose from {some_of(arrays)}"
        raise InputError(f"{path}: {unknown('recording_key', key, arrays, known)}")
    check_array(path, arrays[name].shape, arrays[name].dtype)
    return name, arrays[name]


def write_values(stored: Stored, file: IO[bytes]) -> None:
    for part in stored.parts():
        file.write(part.astype(stored.dtype, copy=False).tobytes())
    file.flush()
