"""From a file or an array to a checked `Recording`, in one pass of bounded memory."""

import functools
import hashlib
import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from icn_env.base import (
    MOST_ANTENNAS,
    MOST_LINKS,
    MOST_SUBBANDS,
    Floats32,
    InputError,
    RecordingWarning,
)
from icn_env.recorded.axes import AXES, arranged, axis_names, chosen_indices
from icn_env.recorded.files import check_array, open_array
from icn_env.recorded.levels import (
    checked_unit,
    doubts_of_branches,
    doubts_of_unit,
    fault_advice,
    faults,
    powers_of,
)
from icn_env.recorded.recording import Origin, Recording, Store, stamp_of

MOST_VALUES_IN_MEMORY = 2**23
_VALUES_AT_ONCE, _VALUES_TO_JUDGE = 2**21, 2**17
_LEAST_SHARED_BYTES = 2**20  # a smaller file can be written twice within one tick of the clock


class Reading(NamedTuple):
    """The settings that begin with `recording_` and say how to read an array."""

    key: str | None = None
    axes: str | None = None
    unit: str | None = None
    runs: str | tuple[int, ...] | None = None
    aps: str | tuple[int, ...] | None = None


def read_recording(source: object, reading: Reading) -> Recording:
    """`source` is a path, an array or a recording. A file that was just read is shared."""
    name = None
    if isinstance(source, Recording):
        if source.origin.reading == reading:
            return source
        if source.origin.source is None:
            raise InputError(f"a copy of {source} cannot be read another way; give the array again")
        name, source = str(source), source.origin.source
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser().absolute()
        stamp = stamp_of(path)
        read = _read_shared if stamp and stamp.size > _LEAST_SHARED_BYTES else _read_file
        recording = read(name or str(source), path, reading, stamp)
    else:
        array = _as_array(source, reading)
        shape = " × ".join(map(str, array.shape))
        recording = _read(array, Origin(f"<{shape} array>", array, reading))
    for doubt in recording.doubts:
        warnings.warn(doubt, RecordingWarning, stacklevel=2)
    return recording


def _read_file(name: str, path: Path, reading: Reading, stamp: Any) -> Recording:
    as_given = Path(name) if Path(name).absolute() == path else path  # for the errors
    array = open_array(as_given, reading.key)
    return _read(array, Origin(name, path, reading, stamp, _read_again))


_read_shared = functools.lru_cache(maxsize=2)(_read_file)


def _read_again(origin: Origin, sha256: str) -> Recording:
    """In a process that was sent a large recording's path in place of its values."""
    path = Path(origin.source)
    if not path.is_file():
        path = Path(origin.name).expanduser().absolute()
    recording = _read_shared(origin.name, path, origin.reading, stamp_of(path))
    if recording.sha256 != sha256:
        raise InputError(f"{path} is not the recording that was first read; restore that file")
    return recording


def _as_array(source: Any, reading: Reading) -> np.ndarray:
    if reading.key is not None:
        raise InputError(f"recording_key={reading.key!r} has no effect on an array; leave it out")
    if np.ma.is_masked(source):
        raise InputError("recording has masked values; cut or fill them")
    try:
        array = np.asarray(source)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"recording is neither a path nor an array: {error}") from None
    check_array("recording", array.shape, array.dtype)
    return array


def _read(array: np.ndarray, origin: Origin) -> Recording:
    reading: Reading = origin.reading
    names = axis_names(reading.axes, origin.name, array.shape)
    unit = checked_unit(reading.unit, origin.name, array.dtype)
    for axis, choice in (("run", reading.runs), ("ap", reading.aps)):
        if choice is not None and axis not in names:
            raise InputError(
                f"recording_{axis}s={choice!r} has no effect without a {axis} axis; leave it out"
            )
    values = arranged(array, names)
    runs = chosen_indices("recording_runs", reading.runs, len(values))
    aps = chosen_indices("recording_aps", reading.aps, values.shape[3])
    store, timed = Store(values, unit, runs, aps), "time" in names
    shape = store.shape
    links, branches = (len(runs) if timed else 1, *shape[2:4]), math.prod(shape[4:])
    _check_branches(origin.name, *shape[4:])
    if np.prod(links) > MOST_LINKS:
        raise InputError(
            f"{origin.name} has {np.prod(links):,} links over all its runs, over the limit of "
            f"{MOST_LINKS:,}; check recording_axes, or choose fewer with recording_runs"
        )
    in_memory = np.empty(shape, np.float32) if np.prod(shape) <= MOST_VALUES_IN_MEMORY else None
    sums, branch_sums = np.zeros(links), np.zeros(shape[4:])
    hashed_shape = shape if branches > 1 else shape[:4]
    digest = hashlib.sha256(repr((hashed_shape, [axis in names for axis in AXES[1:4]])).encode())
    for part, times in _parts(shape):
        powers = _checked_powers(store, part, times, names, origin.name)
        digest.update(powers.astype("<f4", copy=False).data)
        if timed:
            sums[part] += np.einsum("rtdamk->rda", powers, dtype=float)
        else:
            sums += np.einsum("rtdamk->da", powers, dtype=float)
        if branches > 1:
            branch_sums += np.einsum("rtdamk->mk", powers, dtype=float)
        if in_memory is not None:
            in_memory[part, times] = powers
    doubts = doubts_of_unit(_series(store, timed), unit, origin.name)
    doubts += doubts_of_branches(branch_sums, origin.name)
    if in_memory is not None:
        store = Store(in_memory, "power", np.arange(len(runs)), np.arange(len(aps)))
    return Recording(
        origin=origin, store=store, axes=names, file_shape=array.shape,
        unit="complex amplitude" if array.dtype.kind == "c" else unit, runs=runs, aps=aps,
        mean_powers=sums / (branches * (shape[1] if timed else shape[0])), doubts=doubts,
        sha256=digest.hexdigest(), is_mapped=in_memory is None,
    )  # fmt: skip


def _check_branches(source: str, antennas: int, subcarriers: int) -> None:
    limits = ("antennas", antennas, MOST_ANTENNAS), ("subcarriers", subcarriers, MOST_SUBBANDS)
    for name, count, most in limits:
        if count > most:
            raise InputError(
                f"{source} has {count:,} {name}, over the limit of {most:,}; check the order of "
                "recording_axes, or keep fewer"
            )


def _parts(shape: tuple[int, ...]) -> Iterator[tuple[slice, slice]]:
    """Runs and times, in an order that does not depend on the file's."""
    samples = max(_VALUES_AT_ONCE // math.prod(shape[2:]), 1)
    runs = max(samples // shape[1], 1)
    for run in range(0, shape[0], runs):
        for time in range(0, shape[1], samples):
            yield slice(run, run + runs), slice(time, time + samples)


def _checked_powers(
    store: Store, part: slice, times: slice, names: tuple[str, ...], source: str
) -> Floats32:
    values = store.excerpt(part, times)
    powers = powers_of(values, store.unit)
    if not (bad := faults(values, powers, store.unit)).any():
        return powers + np.float32(0)  # −0 and 0 must hash alike
    run, time, device, ap, *branch = index = np.unravel_index(bad.argmax(), bad.shape)
    place = (store.runs[part][run], times.start + time, device, store.aps[ap], *branch)
    where = ", ".join(f"{axis} {at}" for axis, at in zip(AXES, place, strict=True) if axis in names)
    value = values[index]
    raise InputError(f"{source} has {value:.4g} at {where}; {fault_advice(value, store.unit)}")


def _series(store: Store, timed: bool) -> np.ndarray:
    """Some links' values as the file has them, (links, samples)."""
    middle = store.shape[5] // 2
    store, times = (
        store._replace(values=store.values[:, :, :16, :, :1, middle : middle + 1]),
        slice(0, 2000),
    )
    runs, samples, devices, aps = store.shape[:4]
    count = max(_VALUES_TO_JUDGE // (min(samples, 2000) * devices * aps), 1)
    values = store.excerpt(slice(0, runs, math.ceil(runs / count)), times)
    samples_last = np.moveaxis(values, 1 if timed else 0, -1)
    return samples_last.reshape(-1, samples_last.shape[-1])
