"""The array in a NumPy, MATLAB or HDF5 file. A large one is mapped, and nothing is unpickled."""

import math
import struct
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from icn_env.base import InputError, check_is_file, unknown

MOST_BYTES = 20e9
MOST_MATLAB_5_VALUES = 50e6  # that format can only be read whole
_PART_BYTES = 2**25
_MATLAB_NUMBERS = ("double", "single", "int", "uint")


def open_array(path: Path, key: str | None) -> np.ndarray:
    check_is_file(path)
    try:
        return _opener(path)(path, key)
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except Exception as error:  # the three libraries raise a dozen kinds on a damaged file
        raise _damaged(path, str(error) or type(error).__name__) from None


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


def _damaged(path: Path, detail: str) -> InputError:
    return InputError(f"{path} is cut off or damaged ({detail}); copy or save it again")


def _opener(path: Path) -> Callable[[Path, str | None], np.ndarray]:
    """By the file's first bytes, since .mat stands for two formats."""
    with path.open("rb") as stream:
        start = stream.read(16)
    if start.startswith(b"\x93NUMPY"):
        return _open_npy
    if start.startswith(b"PK"):
        return _open_npz
    import h5py

    if h5py.is_hdf5(path) or start.startswith(b"MATLAB 7.3"):
        return _open_hdf5
    if start.startswith(b"MATLAB"):
        return _open_matlab_5
    raise InputError(
        f"{path} is not a .npy, .npz, .mat or HDF5 file, or is cut off; save it as one of those"
    )


def _chosen(path: Path, key: str | None, shapes: dict[str, tuple[int, ...]]) -> str:
    if not shapes:
        raise InputError(f"{path} holds no numeric array; save the gains as one, at the top level")
    if key is None and len(shapes) > 1:
        arrays = ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:12])
        raise InputError(f"{path} holds several arrays: {arrays}; choose one with recording_key")
    if key is not None and key.lstrip("/") not in shapes:
        raise InputError(f"{path}: {unknown('recording_key', key, shapes)}")
    return next(iter(shapes)) if key is None else key.lstrip("/")


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)


def _npy_array(path: Path, stream: IO[bytes], size: int, offset: int | None) -> np.ndarray:
    """`offset` is where the stream's `size` bytes lie in the file; None if they are compressed."""
    shape, by_columns, dtype = _npy_header(stream)
    check_array(path, shape, dtype)
    needed, present = math.prod(shape) * dtype.itemsize, size - stream.tell()
    if present < needed:
        raise _damaged(path, f"{present:,} of {needed:,} bytes")
    if present > needed:
        raise InputError(
            f"{path} has {present - needed:,} bytes after its array, as if it were saved to "
            "twice; save one array"
        )
    if offset is not None and needed > _PART_BYTES:
        values: np.ndarray = np.memmap(path, dtype, "r", offset + stream.tell(), math.prod(shape))
    else:
        values = _joined(iter(lambda: stream.read(_PART_BYTES), b""), dtype, shape)
    return values.reshape(shape, order="F" if by_columns else "C")


def _joined(parts: Iterable[bytes], dtype: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    """A flat array. A large one goes to a temporary file, which lasts as long as the array."""
    count = math.prod(shape)
    if count * dtype.itemsize <= _PART_BYTES:
        return np.frombuffer(b"".join(parts), dtype, count)
    with tempfile.TemporaryFile() as spool:
        spool.writelines(parts)
        spool.flush()
        return np.memmap(spool, dtype, "r", 0, count)


def _open_npy(path: Path, key: str | None) -> np.ndarray:
    if key is not None:
        raise InputError(f"recording_key={key!r} has no effect on {path}, one array; leave it out")
    with path.open("rb") as stream:
        return _npy_array(path, stream, path.stat().st_size, 0)


def _open_npz(path: Path, key: str | None) -> np.ndarray:
    with zipfile.ZipFile(path) as archive, path.open("rb") as whole:
        shapes = {}
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as stream:
                    shapes[name.removesuffix(".npy")] = _npy_header(stream)[0]
        member, offset = archive.getinfo(_chosen(path, key, shapes) + ".npy"), None
        if member.compress_type == zipfile.ZIP_STORED:
            whole.seek(member.header_offset + 26)  # to the lengths of its name and its extras
            offset = sum(struct.unpack("<2H", whole.read(4))) + whole.tell()
        with archive.open(member) as stream:
            return _npy_array(path, stream, member.file_size, offset)


def _open_matlab_5(path: Path, key: str | None) -> np.ndarray:
    from scipy import io

    listed = io.whosmat(path)
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}
    name = _chosen(path, key, shapes)
    if (count := math.prod(shapes[name])) > MOST_MATLAB_5_VALUES:
        raise InputError(
            f"{path} holds {count:,} values, over the limit of {MOST_MATLAB_5_VALUES:,.0f} for "
            "MATLAB's v5 format; save it with -v7.3"
        )
    array = io.loadmat(path, variable_names=[name])[name]
    check_array(path, array.shape, array.dtype)
    return array


def _open_hdf5(path: Path, key: str | None) -> np.ndarray:
    import h5py

    with h5py.File(path, "r") as file:
        shapes = {}

        def note(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset) and item.shape and _is_numeric(name, item):
                shapes[name] = item.shape

        file.visititems(note)
        dataset = file[_chosen(path, key, shapes)]
        array = _hdf5_array(path, dataset)
        from_matlab = "MATLAB_class" in dataset.attrs or path.suffix.lower() == ".mat"
    return array.T if from_matlab else array  # HDF5 has MATLAB's axes in reverse


def _is_numeric(name: str, dataset: Any) -> bool:
    matlab_class = np.asarray(dataset.attrs.get("MATLAB_class", "double")).astype(str).item()
    is_matlabs_own = name.startswith("#")
    numeric = dataset.dtype.kind in "iufc" or _complex_fields(dataset.dtype) is not None
    return numeric and matlab_class.startswith(_MATLAB_NUMBERS) and not is_matlabs_own


def _complex_fields(dtype: np.dtype) -> tuple[str, ...] | None:
    pairs = ({"real", "imag"}, {"re", "im"}, {"r", "i"})
    return dtype.names if {name.lower() for name in dtype.names or ()} in pairs else None


def _hdf5_array(path: Path, dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{path} keeps its values in other files; save them in this one")
    fields, dtype = _complex_fields(dataset.dtype), dataset.dtype
    if fields:
        dtype = np.result_type(dtype[0], np.complex64)
    check_array(path, dataset.shape, dtype)
    offset = dataset.id.get_offset()
    as_stored = not fields or (dataset.dtype[0].kind == "f" and dataset.dtype.itemsize >= 8)
    if offset is not None and as_stored and dataset.nbytes > _PART_BYTES:
        order = dataset.dtype[0].byteorder if fields else dtype.byteorder
        return np.memmap(path, dtype.newbyteorder(order), "r", offset, dataset.shape)

    def parts() -> Iterator[bytes]:
        for place in _blocks(dataset.shape, dtype.itemsize):
            part = dataset[place]
            if fields:  # a power is the same whichever field is the real part
                part = part[fields[0]] + 1j * part[fields[1]]
            yield part.astype(dtype, copy=False).tobytes()

    return _joined(parts(), dtype, dataset.shape).reshape(dataset.shape)


def _blocks(shape: tuple[int, ...], itemsize: int) -> Iterator[tuple[int | slice, ...]]:
    """Indices that cut an array into parts of a bounded size, in its own order."""
    rows = _PART_BYTES // (math.prod(shape[1:]) * itemsize)
    for row in range(0, shape[0], max(rows, 1)):
        if rows:
            yield (slice(row, row + rows),)
        else:
            yield from ((row, *rest) for rest in _blocks(shape[1:], itemsize))
