"""A recording once it has been read, and how pieces are taken from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from icn_env.base import Floats, Floats32, InputError, Ints, counted
from icn_env.numerics import Streams, kernel_in_place
from icn_env.recorded.axes import AXES
from icn_env.recorded.levels import powers_of


class Stamp(NamedTuple):
    inode: int
    size: int
    changed_ns: int


def stamp_of(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


class Origin(NamedTuple):
    name: str
    source: Any
    """A full path, or the user's array. A pickled copy drops the array."""
    reading: Any
    stamp: Stamp | None = None
    read_again: Callable[["Origin", str], "Recording"] | None = None
    key: str = ""
    """The array's name in its file."""


@kernel_in_place
def _gather(
    values: np.ndarray, runs: Ints, starts: Ints, steps: Ints, aps: Ints, out: np.ndarray
) -> None:
    """`runs` and `starts` have length 1 on an axis whose links share them."""
    own_device, own_ap = runs.shape[1] > 1, runs.shape[2] > 1
    has_devices, has_aps = values.shape[2] > 1, len(aps) > 1
    for row in range(len(out)):
        for device in range(out.shape[2]):
            for ap in range(out.shape[3]):
                place = row, device if own_device else 0, ap if own_ap else 0
                run, start = runs[place], starts[place]
                column, link = device if has_devices else 0, aps[ap if has_aps else 0]
                if len(steps) == 1:  # for a snapshot, entering the loop would be most of the time
                    out[row, 0, device, ap] = values[run, start + steps[0], column, link]
                    continue
                for time in range(len(steps)):
                    out[row, time, device, ap] = values[run, start + steps[time], column, link]


@kernel_in_place
def _gather_branches(
    values: np.ndarray,
    runs: Ints,
    starts: Ints,
    steps: Ints,
    aps: Ints,
    taken: tuple[Ints, Ints],
    out: np.ndarray,
) -> None:
    """`_gather`, for the antennas and the subcarriers that are `taken`."""
    own_device, own_ap = runs.shape[1] > 1, runs.shape[2] > 1
    has_devices, has_aps, (antennas, subcarriers) = values.shape[2] > 1, len(aps) > 1, taken
    for row, device, ap in np.ndindex(len(out), out.shape[2], out.shape[3]):
        place = row, device if own_device else 0, ap if own_ap else 0
        series = values[
            runs[place], starts[place] :, device if has_devices else 0, aps[ap if has_aps else 0]
        ]
        for antenna in antennas:
            for band, subcarrier in enumerate(subcarriers):
                for time, step in enumerate(steps):
                    out[row, time, device, ap, antenna, band] = series[step, antenna, subcarrier]


class Store(NamedTuple):
    """Values with all `AXES`, and the runs and APs among them that are in use."""

    values: np.ndarray
    unit: str
    runs: Ints
    aps: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.runs), *self.values.shape[1:3], len(self.aps), *self.values.shape[4:])

    def excerpt(self, runs: slice, times: slice) -> np.ndarray:
        part = self.values[self.runs[runs], times]
        return part if np.array_equal(self.aps, range(part.shape[3])) else part[:, :, :, self.aps]


@dataclass(frozen=True, repr=False)
class Recording:
    """Two recordings are equal if the powers in use are."""

    sha256: str
    origin: Origin = field(compare=False)
    store: Store = field(compare=False)
    axes: tuple[str, ...] = field(compare=False)
    file_shape: tuple[int, ...] = field(compare=False)
    unit: str = field(compare=False)
    runs: Ints = field(compare=False)
    """The file's numbers for the runs in use, as `aps` has for the APs."""
    aps: Ints = field(compare=False)
    mean_powers: Floats = field(compare=False)
    """(runs, devices, APs), over all branches. Snapshots have one mean, over all runs."""
    is_pooled: bool = field(compare=False)
    """Whether a link is scaled by its mean over all runs, and not by each run's own."""
    slowness: float = field(compare=False)
    """Near 0 if a run spans many fades, and near 1 if it lies within one."""
    is_mapped: bool = field(compare=False)

    def __repr__(self) -> str:
        return self.origin.name

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple:
        origin = self.origin
        if origin.read_again is None:
            return _with_fields, (vars(replace(self, origin=origin._replace(source=None))),)
        if self.is_mapped:
            return origin.read_again, (origin, self.sha256)
        return _with_fields, (vars(self),)

    @property
    def has_time(self) -> bool:
        return "time" in self.axes

    @property
    def samples_per_run(self) -> int:
        return self.store.shape[1]

    @cached_property
    def _scales(self) -> Floats:
        return self.mean_powers.mean(axis=0, keepdims=True) if self.is_pooled else self.mean_powers

    def count(self, axis: str) -> int | None:
        """The devices, APs, antennas or subcarriers in use; None if there is no such axis."""
        return self.store.shape[AXES.index(axis)] if axis in self.axes else None

    def thinned(self, antennas: int, subbands: int) -> tuple[Ints, Ints]:
        """The first antennas, and the subcarrier in the middle of each equal part of the band."""
        subcarriers = self.store.shape[5]
        return np.arange(antennas), (2 * np.arange(subbands) + 1) * subcarriers // (2 * subbands)

    def report(
        self, step_ms: float | None, absolute: bool, aps: int, antennas: int, subbands: int
    ) -> str:
        parts = [counted(len(self.runs), "run" if self.has_time else "snapshot")]
        if step_ms:
            parts[0] += f" of {counted(self.samples_per_run, 'sample')}, {step_ms:g} ms apart"
        if devices := self.count("device"):
            parts.append(counted(devices, "device"))
        for used, noun, which in (
            (aps, "AP", "the first "),
            (antennas, "antenna", "the first "),
            (subbands, "subcarrier", ""),
        ):
            if held := self.count(noun.lower()):
                parts.append(
                    counted(used, noun) if used == held else f"{which}{used} of {held} {noun}s"
                )
        parts.append(f"unit {self.unit}, taken as {'path gains' if absolute else 'fading'}")
        parts += ["each link scaled over all runs"] * self.is_pooled
        array = f"{self.origin.key} in " if self.origin.key else ""
        return f"Read {array}{self}: {'; '.join(parts)}."

    def is_made_of_cycles(self, per_cycle: int) -> bool:
        """Whether it changes far more at some point of a cycle than at another, as a simulation
        of block fading does. Its first sample then counts as the start of a cycle."""
        cycles = min((self.samples_per_run - 1) // per_cycle, math.ceil(1000 / per_cycle))
        if not cycles:
            return True
        runs = np.arange(min(len(self.runs), 32))[:, None, None]
        steps = np.arange(cycles * per_cycle + 1)
        powers = self.fading(runs, np.zeros_like(runs), steps, 1, 1, self.thinned(1, 1))
        changes = abs(np.diff(powers, axis=1))
        usual = np.median(changes.reshape(-1, per_cycle), axis=0)
        return bool(usual.max() > 1.25 * usual.min())

    def pick(self, choices: int, random: Streams, devices: int, aps: int) -> Ints:
        """Uniform whole numbers, (episodes, devices or 1, APs or 1).

        Links that were recorded together share one, and so keep their correlation.
        """
        shape = (1 if "device" in self.axes else devices, 1 if "ap" in self.axes else aps)
        if choices == 1:
            return np.zeros((len(random), *shape), np.int64)
        return (random.uniform(*shape) * choices).astype(np.int64)

    def means(self, runs: Ints, devices: int, aps: int) -> Floats:
        """The mean power of each link in the runs picked, (episodes, devices, APs)."""
        means = self._scales
        own_device = np.minimum(np.arange(devices), means.shape[1] - 1)[:, None]
        own_ap = np.minimum(np.arange(aps), means.shape[2] - 1)
        return means[np.minimum(runs, len(means) - 1), own_device, own_ap]

    def fading(
        self,
        runs: Ints,
        starts: Ints,
        steps: Ints,
        devices: int,
        aps: int,
        branches: tuple[Ints, Ints],
    ) -> Floats32:
        """Powers over their means, (episodes, steps, devices, APs, antennas, sub-bands)."""
        self._check_unchanged()
        values = self.store.values
        # As plain bits, since numba knows neither float16 nor a foreign byte order.
        bits = values.view(np.complex128 if values.itemsize == 16 else f"u{values.itemsize}")
        taken = np.empty((len(runs), len(steps), devices, aps, *map(len, branches)), bits.dtype)
        where = self.store.runs[runs] if self.is_mapped else runs, starts, steps, self.store.aps
        if taken.shape[4:] == (1, 1):
            flat_values = bits[..., 0, branches[1][0]]
            _gather(flat_values, *where, taken.reshape(taken.shape[:4]))
        else:
            _gather_branches(bits, *where, branches, taken)
        powers = powers_of(taken.view(values.dtype), self.store.unit)
        means = self.means(runs if self.has_time else runs[:1], devices, aps).astype(np.float32)
        powers /= np.where(means > 0, means, 1)[:, None, :, :, None, None]
        return powers

    def _check_unchanged(self) -> None:
        """A map shows what is written to its file. One that is replaced or deleted stays whole."""
        first = self.origin.stamp
        now = stamp_of(self.origin.source) if self.is_mapped and first else None
        if first and now and now.inode == first.inode and now != first:
            raise InputError(f"{self} was changed while it was in use; make the environment again")


def _with_fields(fields: dict[str, Any]) -> Recording:
    return Recording(**{name: fields[name] for name in Recording.__dataclass_fields__})
