"""The arrays in an HDF5 or MATLAB file, through groups, links, structs and cells.

Their libraries can crash on a damaged file, so only `__main__` calls this, in a process of its own.
"""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from icn_env.arrays import contents
from icn_env.arrays.contents import MOST_ARRAYS, MOST_DEPTH, Contents, Stored, plain_key
from icn_env.base import InputError

MOST_MATLAB_5_VALUES, MOST_MATLAB_5_BYTES = 50e6, 1e9  # that format can only be read whole
_MATLAB_NUMBERS = ("double", "single", "int", "uint")


class _Walk:
    def __init__(self, path: Path) -> None:
        self._path, self._visits = path, itertools.count(1)

    def _visit(self, name: str) -> None:
        if name.count("/") > MOST_DEPTH or next(self._visits) > MOST_ARRAYS:
            raise self._too_much()

    def _too_much(self) -> InputError:
        return InputError(
            f"{self._path} is over the limit of {MOST_DEPTH} levels of nesting, or of "
            f"{MOST_ARRAYS:,} items; save the gains in a file of their own"
        )


def _of_cells(name: str, cells: Iterable[Contents]) -> Contents:
    """Cells that are alike become a new first axis. Others keep their numbers, from 1."""
    ends = [{k.removeprefix(f"{name}/{n}"): x for k, x in own} for n, own in enumerate(cells, 1)]
    for end in dict.fromkeys(end for own in ends for end in own):
        arrays = [own[end] for own in ends if end in own]
        if len(arrays) == len(ends) and len({(x.shape, x.axes) for x in arrays}) == 1:
            yield name + end, _stacked(arrays)
        else:
            yield from ((f"{name}/{n}{end}", x[end]) for n, x in enumerate(ends, 1) if end in x)


def _stacked(arrays: list[Stored]) -> Stored:
    first, dtype = arrays[0], np.result_type(*{each.dtype for each in arrays})
    axes = first.axes and (0, *(axis + 1 for axis in first.axes))
    shape = (len(arrays), *first.shape)
    return Stored(shape, dtype, lambda: (part for x in arrays for part in x.parts()), axes)


class OldMatlab(_Walk):
    """The formats v4 to v7."""

    def arrays(self) -> Contents:
        from scipy import io

        values = 0
        with contextlib.suppress(Exception):  # it fails on objects, such as strings and dates
            values = max(math.prod(shape) for _, shape, _ in io.whosmat(self._path))
        if values > MOST_MATLAB_5_VALUES or self._path.stat().st_size > MOST_MATLAB_5_BYTES:
            raise InputError(
                f"{self._path} is over the limit of {MOST_MATLAB_5_VALUES:,.0f} values, or of "
                "1 GB, for MATLAB's formats up to v7; save it with -v7.3"
            )
        for name, value in io.loadmat(self._path).items():
            if name.startswith("__"):
                continue
            if isinstance(value, str):  # SciPy's report of a variable that it could not read
                raise ValueError(value)
            yield from self._within(name, value)

    def _within(self, name: str, value: object) -> Contents:
        self._visit(name)
        if type(value) is not np.ndarray:  # an object, or a sparse matrix
            return
        if value.dtype.kind in "iufc":
            yield name, Stored(value.shape, value.dtype, lambda: [value])
        elif value.dtype.names:
            for field in value.dtype.names:
                yield from self._within(f"{name}/{field}", value[field])
        elif value.dtype.hasobject and value.size == 1:
            yield from self._within(name, value.item())
        elif value.dtype.hasobject:
            cells = enumerate(value.flatten("F"), 1)
            yield from _of_cells(name, (self._within(f"{name}/{n}", x) for n, x in cells))


class Hdf5(_Walk):
    """Also MATLAB's v7.3, which has its axes in reverse."""

    def __init__(self, path: Path, file: Any) -> None:
        super().__init__(path)
        self._file, self._known = file, dict[Any, Stored]()

    def arrays(self, key: str | None) -> Contents:
        """With a key, only what lies there, if anything does."""
        for name in (key.strip("/"), plain_key(key)) if key else ():
            if name and self._file.get(name, getlink=True) is not None:
                if (item := self._file.get(name)) is None:
                    raise InputError(f"{name} in {self._path} links to something that is missing")
                if found := list(self._within(name, item, ())):
                    return iter(found)
        return self._within("", self._file, ())

    def _within(self, name: str, item: Any, above: tuple) -> Contents:
        import h5py

        self._visit(name)
        if isinstance(item, h5py.Group | h5py.Dataset) and item in above:
            return  # a link that leads back
        if isinstance(item, h5py.Group) and "MATLAB_sparse" not in item.attrs:
            for own in (each for each in item if not each.startswith("#")):  # MATLAB's own
                yield from self._within(f"{name}/{own}".lstrip("/"), item.get(own), (*above, item))
        elif isinstance(item, h5py.Dataset) and item.shape and h5py.check_ref_dtype(item.dtype):
            if item.size > MOST_ARRAYS:
                raise self._too_much()
            targets, above = [self._file[x] for x in item[()].flat if x], (*above, item)
            cells = (self._within(f"{name}/{n}", x, above) for n, x in enumerate(targets, 1))
            yield from _of_cells(name, cells)
        elif isinstance(item, h5py.Dataset) and item.shape and _is_numeric(item):
            yield name, self._known.setdefault(item, self._stored(item))

    def _stored(self, dataset: Any) -> Stored:
        from h5py import h5t

        fields, stored = _complex_fields(dataset.dtype), dataset.dtype
        dtype = np.result_type(stored[0], stored[1], np.complex64) if fields else stored
        is_packed = dataset.id.get_type() == h5t.py_create(stored)
        if fields:  # a power is the same whichever field is the real part
            is_packed &= stored[0] == stored[1] == np.finfo(dtype).dtype
            is_packed &= stored.itemsize == dtype.itemsize
        is_here = is_packed and dataset.file == self._file and not dataset.external

        def parts() -> Iterator[np.ndarray]:
            self._check_readable(dataset)
            for place in _blocks(dataset.shape, dtype.itemsize):
                part = dataset[place]
                yield part[fields[0]] + 1j * part[fields[1]] if fields else part

        is_matlabs = "MATLAB_class" in dataset.attrs or self._path.suffix.lower() == ".mat"
        axes = tuple(reversed(range(dataset.ndim))) if is_matlabs else None
        offset = dataset.id.get_offset() if is_here else None
        return Stored(dataset.shape, dtype, parts, axes, offset)

    def _check_readable(self, dataset: Any) -> None:
        from h5py import h5z

        if dataset.external or dataset.is_virtual:
            raise InputError(f"{self._path} keeps its values in other files; save them in this one")
        properties = dataset.id.get_create_plist()
        for code, _, _, name in map(properties.get_filter, range(properties.get_nfilters())):
            if not h5z.filter_avail(code):
                with contextlib.suppress(ImportError):
                    import hdf5plugin  # noqa: F401
            if not h5z.filter_avail(code):
                raise InputError(
                    f"{self._path} is compressed with the filter {name.decode()[:40]!r} ({code}); "
                    "run pip install hdf5plugin, or save it with gzip"
                )


def _is_numeric(dataset: Any) -> bool:
    matlab_class = np.asarray(dataset.attrs.get("MATLAB_class", "double")).astype(str).item()
    numeric = dataset.dtype.kind in "iufc" or _complex_fields(dataset.dtype) is not None
    is_empty = "MATLAB_empty" in dataset.attrs
    return numeric and matlab_class.startswith(_MATLAB_NUMBERS) and not is_empty


def _complex_fields(dtype: np.dtype) -> tuple[str, ...] | None:
    pairs = ({"real", "imag"}, {"re", "im"}, {"r", "i"})
    return dtype.names if {name.lower() for name in dtype.names or ()} in pairs else None


def _blocks(shape: tuple[int, ...], itemsize: int) -> Iterator[tuple[int | slice, ...]]:
    """Indices that cut an array into parts of a bounded size, in its own order."""
    rows = contents.PART_BYTES // (math.prod(shape[1:]) * itemsize)
    for row in range(0, shape[0], max(rows, 1)):
        if rows:
            yield (slice(row, row + rows),)
        else:
            yield from ((row, *rest) for rest in _blocks(shape[1:], itemsize))
