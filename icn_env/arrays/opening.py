"""From a path to the array in it, whatever the format."""

import collections
import contextlib
import errno
import json
import math
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from icn_env.arrays import contents
from icn_env.arrays.contents import Stored, check_array, chosen, damaged, write_values
from icn_env.arrays.numpy_files import npy_array, npz_arrays
from icn_env.base import InputError, check_is_file

HEADER_BYTES = 2**14
_LEAST_SECONDS, _BYTES_PER_SECOND = 30, 1e6  # a parser that takes longer is caught in a loop
_HDF5_MARK, _HDF5_STARTS = b"\x89HDF", (0, 512, 1024, 2048, 4096)


class Place(NamedTuple):
    """Where an array's values are: at `offset` in the user's file, or else in a temporary one."""

    name: str
    shape: Sequence[int]
    dtype: str
    axes: Sequence[int] | None
    offset: int | None


def place_of(name: str, stored: Stored) -> Place:
    is_large = math.prod(stored.shape) * stored.dtype.itemsize > contents.PART_BYTES
    offset = stored.offset if is_large else None
    return Place(name[:1000], stored.shape, stored.dtype.str, stored.axes, offset)


def open_array(path: Path, key: str | None = None) -> tuple[str, np.ndarray]:
    """The array's name in the file, which is empty in a .npy file, and its values."""
    check_is_file(path)
    with explained(path), tempfile.TemporaryFile() as spool:
        with path.open("rb") as stream:
            start = stream.read(_HDF5_STARTS[-1] + len(_HDF5_MARK))
        is_hdf5 = any(start.startswith(_HDF5_MARK, at) for at in _HDF5_STARTS)
        if start.startswith((b"\x93NUMPY", b"PK")):
            place = _extract_here(path, key, spool, start.startswith(b"PK"))
        elif is_hdf5 or start.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
            place = _extract_apart(path, key, spool)
        else:
            formats = "a .npy, .npz, .mat or HDF5 file"
            raise InputError(f"{path} is not {formats}, or is cut off; save it as one of those")
        count = math.prod(place.shape)
        if place.offset is not None:
            values: np.ndarray = np.memmap(path, place.dtype, "r", place.offset, count)
        elif count * np.dtype(place.dtype).itemsize > contents.PART_BYTES:
            values = np.memmap(spool, place.dtype, "r", HEADER_BYTES, count)  # it outlasts the file
        else:
            spool.seek(HEADER_BYTES)
            values = np.frombuffer(spool.read(), place.dtype)
        values = values.reshape(place.shape)
    return place.name, values.transpose(place.axes) if place.axes else values


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the three libraries raise a dozen kinds on a damaged file
        if isinstance(error, BlockingIOError) or "open for write" in str(error):
            raise InputError(f"{path} is open for writing in a program; close it there") from None
        if isinstance(error, OSError) and error.errno in (errno.EACCES, errno.ENOSPC):
            raise InputError(f"{path} cannot be read: {os.strerror(error.errno)}") from None
        if isinstance(error, subprocess.TimeoutExpired):
            raise damaged(path, f"its parser did not end in {error.timeout:.0f} s") from None
        raise damaged(path, str(error) or type(error).__name__) from None


def _extract_here(path: Path, key: str | None, spool: IO[bytes], is_archive: bool) -> Place:
    if key is not None and not is_archive:
        raise InputError(f"recording_key={key!r} has no effect on {path}, one array; leave it out")
    with zipfile.ZipFile(path) if is_archive else contextlib.nullcontext() as archive:
        if archive:
            name, stored = chosen(path, key, npz_arrays(path, archive))
        else:
            name, stored = "", npy_array(path)
            check_array(path, stored.shape, stored.dtype)
        if (place := place_of(name, stored)).offset is None:
            spool.seek(HEADER_BYTES)
            write_values(stored, spool)
        elif is_archive:
            collections.deque(stored.parts(), 0)  # reading it all verifies the checksum
    return place


def _extract_apart(path: Path, key: str | None, spool: IO[bytes]) -> Place:
    """A program, and not a pool's worker, since a vector's workers may not start those."""
    request = json.dumps([str(path), key, contents.PART_BYTES])
    done = subprocess.run(
        [sys.executable, "-P", "-m", __package__, request],
        stdin=subprocess.DEVNULL,
        stdout=spool,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        timeout=_LEAST_SECONDS + path.stat().st_size / _BYTES_PER_SECOND,
        check=False,
    )
    if done.returncode == 2:
        raise InputError(json.loads(done.stderr.splitlines()[-1]))
    if done.returncode:
        raise damaged(path, f"its parser ended with status {done.returncode}")
    spool.seek(0)
    return Place(*json.loads(spool.read(HEADER_BYTES)))
