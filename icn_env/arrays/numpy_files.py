"""The arrays in a .npy or .npz file."""

import functools
import math
import struct
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from icn_env.arrays import contents
from icn_env.arrays.contents import Contents, Stored, check_array, damaged
from icn_env.base import InputError


def _stored(path: Path, open_: Callable[[], IO[bytes]], size: int, offset: int | None) -> Stored:
    """`offset` is where the stream's `size` bytes lie in the file; None if they are compressed."""
    with open_() as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
        start = stream.tell()
    needed, present = math.prod(shape) * dtype.itemsize, size - start
    if present != needed and not dtype.hasobject:
        check_array(path, shape, dtype)
        if present < needed:
            raise damaged(path, f"{present:,} of {needed:,} bytes")
        raise InputError(
            f"{path} has {present - needed:,} bytes after its array, as if it were saved to "
            "twice; save one array"
        )

    def parts() -> Iterator[np.ndarray]:
        with open_() as stream:
            stream.seek(start)
            while data := stream.read(contents.PART_BYTES // dtype.itemsize * dtype.itemsize):
                yield np.frombuffer(data, dtype)

    axes = tuple(reversed(range(len(shape)))) if by_columns else None
    place = None if offset is None else offset + start
    return Stored(shape[::-1] if by_columns else shape, dtype, parts, axes, place)


def npy_array(path: Path) -> Stored:
    return _stored(path, lambda: path.open("rb"), path.stat().st_size, 0)


def npz_arrays(path: Path, archive: zipfile.ZipFile) -> Contents:
    for member in archive.infolist():
        if not member.filename.endswith(".npy"):
            continue
        offset = None
        if member.compress_type == zipfile.ZIP_STORED:
            with path.open("rb") as whole:
                whole.seek(member.header_offset + 26)  # to the lengths of its name and its extras
                offset = sum(struct.unpack("<2H", whole.read(4))) + whole.tell()
        stored = _stored(path, functools.partial(archive.open, member), member.file_size, offset)
        if stored.dtype.kind not in "USbM":  # notes beside the gains
            yield member.filename.removesuffix(".npy"), stored
