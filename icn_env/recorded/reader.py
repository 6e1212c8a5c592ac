"""From a file or an array to a checked `Recording`, in one pass of bounded memory."""

import functools
import hashlib
import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from icn_env.arrays import check_array, open_array
from icn_env.base import MOST_ANTENNAS, MOST_LINKS, MOST_SUBBANDS, Floats, Floats32, InputError
from icn_env.recorded.axes import AXES, arranged, axis_names, chosen_indices
from icn_env.recorded.levels import (
    check_branches,
    check_unit,
    checked_unit,
    fault_advice,
    faults,
    gaps_in,
    powers_of,
)
from icn_env.recorded.recording import Origin, Recording, Store, stamp_of
from icn_env.recorded.scaling import SLOW, should_be_pooled, slowness

MOST_VALUES_IN_MEMORY = 2**23
_VALUES_AT_ONCE, _VALUES_TO_JUDGE = 2**21, 2**17
_SAMPLES_TO_JUDGE, _BRANCHES_TO_JUDGE = 400, 8
_LEAST_SHARED_BYTES = 2**20  # a smaller file can be written twice within one tick of the clock


class Reading(NamedTuple):
    """The settings that begin with `recording_` and say how to read an array."""

    key: str | None = None
    axes: str | None = None
    unit: str | None = None
    runs: str | tuple[int, ...] | None = None
    aps: str | tuple[int, ...] | None = None
    gains: str | None = None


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
        return read(name or str(source), path, reading, stamp)
    array = _as_array(source, reading)
    shape = " × ".join(map(str, array.shape))
    return _read(array, Origin(f"<{shape} array>", array, reading))


def _read_file(name: str, path: Path, reading: Reading, stamp: Any) -> Recording:
    as_given = Path(name) if Path(name).absolute() == path else path  # for the errors
    key, array = open_array(as_given, reading.key)
    return _read(array, Origin(name, path, reading, stamp, _read_again, key))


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


def _as_array(source: object, reading: Reading) -> np.ndarray:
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
    _check_size(origin.name, store.shape, timed)
    check_unit(_series(store, timed, 1)[..., 0], unit, origin.name, reading.gains == "absolute")
    kept = _room_for(store.shape, is_file=origin.stamp is not None)
    means, sha256 = _scan(store, names, origin, kept)
    series = powers_of(_series(store, timed, _BRANCHES_TO_JUDGE), unit).astype(float)
    slow = slowness(series) if timed else 0.0
    is_pooled = reading.gains == "pooled"
    if reading.gains is None and slow > SLOW and means.all():
        is_pooled = should_be_pooled(means, series, origin.name)
    if kept is not None:
        store = Store(kept, "power", np.arange(len(runs)), np.arange(len(aps)))
    return Recording(
        origin=origin, store=store, axes=names, file_shape=array.shape,
        unit="complex amplitude" if array.dtype.kind == "c" else unit, runs=runs, aps=aps,
        mean_powers=means, is_pooled=is_pooled, slowness=slow, sha256=sha256,
        is_mapped=kept is None,
    )  # fmt: skip


def _room_for(shape: tuple[int, ...], is_file: bool) -> np.ndarray | None:
    """For a copy of the powers. A large file needs none, but a user's array may be reused."""
    if math.prod(shape) <= MOST_VALUES_IN_MEMORY:
        return np.empty(shape, np.float32)
    if is_file:
        return None
    with tempfile.TemporaryFile() as spool:
        return np.asarray(np.memmap(spool, np.float32, "w+", shape=shape))


def _scan(
    store: Store, names: tuple[str, ...], origin: Origin, kept: np.ndarray | None
) -> tuple[Floats, str]:
    """Check every value, and copy it to `kept`. It gives each link's mean power, and the hash."""
    shape, timed, gaps = store.shape, "time" in names, 0
    branches, branch_sums = math.prod(shape[4:]), np.zeros(shape[4:])
    sums = np.zeros((shape[0] if timed else 1, *shape[2:4]))
    hashed_shape = shape if branches > 1 else shape[:4]
    digest = hashlib.sha256(repr((hashed_shape, [axis in names for axis in AXES[1:4]])).encode())
    for part, times in parts_of(shape):
        powers = _checked_powers(store, part, times, names, origin.name)
        digest.update(powers.astype("<f4", copy=False).data)
        if timed:
            sums[part] += np.einsum("rtdamk->rda", powers, dtype=float)
        else:
            sums += np.einsum("rtdamk->da", powers, dtype=float)
        if branches > 1:
            branch_sums += np.einsum("rtdamk->mk", powers, dtype=float)
        gaps += gaps_in(powers)
        if kept is not None:
            kept[part, times] = powers
    check_branches(branch_sums, origin.name)
    # A path gain of zero is no link. A link of zeros has its own message.
    if gaps and origin.reading.gains != "absolute" and sums.all():
        raise InputError(
            f"{gaps / math.prod(shape):.2%} of the values of {origin.name} are zero, like lost or "
            "padded samples, and would count as fades; cut them, or leave their runs out with "
            "recording_runs. If they are fades after all, give them a tiny power"
        )
    return sums / (branches * (shape[1] if timed else shape[0])), digest.hexdigest()


def _check_size(source: str, shape: tuple[int, ...], timed: bool) -> None:
    links = math.prod(shape[2:4]) * (shape[0] if timed else 1)
    for name, count, most in (
        ("antennas", shape[4], MOST_ANTENNAS),
        ("subcarriers", shape[5], MOST_SUBBANDS),
        ("links over all its runs", links, MOST_LINKS),
    ):
        if count > most:
            raise InputError(
                f"{source} has {count:,} {name}, over the limit of {most:,}; check the order of "
                "recording_axes, or keep fewer"
            )


def parts_of(shape: tuple[int, ...]) -> Iterator[tuple[slice, slice]]:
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


def _series(store: Store, timed: bool, branches: int) -> np.ndarray:
    """Some links' values as the file has them, from all through it: (links, samples, branches)."""

    def spread(count: int, most: int) -> np.ndarray:
        taken = min(count, max(most, 1))
        return (2 * np.arange(taken) + 1) * count // (2 * taken)

    shape = store.shape
    times, devices, aps = map(spread, shape[1:4], (_SAMPLES_TO_JUDGE, 8, 4))
    subcarriers = spread(shape[5], branches)
    antennas = spread(shape[4], branches // len(subcarriers))
    in_a_run = math.prod(map(len, (times, devices, aps, antennas, subcarriers)))
    runs = store.runs[spread(shape[0], _VALUES_TO_JUDGE // in_a_run)]
    values = store.values[np.ix_(runs, times, devices, store.aps[aps], antennas, subcarriers)]
    values = np.moveaxis(values, 1 if timed else 0, 3)
    return values.reshape(math.prod(values.shape[:3]), values.shape[3], -1)
