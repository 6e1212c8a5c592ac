"""What the axes of a recording mean, and which of its runs and APs to use."""

import re

import numpy as np

from icn_env.base import InputError, Ints, is_sequence, unknown, whole_number

AXES = ("run", "time", "device", "ap", "antenna", "subcarrier")
"""In the order that `arranged` gives them."""
_BRANCHES, _UNNAMED = AXES[4:], "-"
_DELAYS = ("tap", "delay", "path", "lag", "cir", "ray", "cluster")


def axis_names(axes: object, source: object, shape: tuple[int, ...]) -> tuple[str, ...]:
    """The checked names, one for each axis of the array."""
    choices = (*AXES, _UNNAMED)
    if not isinstance(axes, str):
        raise InputError(
            f"{source} has the shape {shape}, and axes are never guessed; name each in "
            f'recording_axes, as in "run time ap", from {", ".join(choices)}'
        )
    names = tuple(axes.split())
    for name in names:
        if name.removesuffix("s") in _DELAYS:
            raise InputError(
                f"recording_axes has {name!r}, but an impulse response cannot be played; turn that "
                "axis into subcarriers with numpy.fft.fft(taps, axis=...), and name it subcarrier"
            )
        if name not in choices:
            raise unknown("axis in recording_axes", name, choices)
    if len(names) == sum(length > 1 for length in shape) < len(shape):  # as in MATLAB's vectors
        given = iter(names)
        names = tuple(next(given) if length > 1 else _UNNAMED for length in shape)
    if len(names) != len(shape):
        raise InputError(
            f"recording_axes={axes!r} names {len(names)} axes, but {source} has {len(shape)}, of "
            f"shape {shape}; name each, with - for one of length 1"
        )
    # Simulators give both ends an axis of antennas, and a device's has length 1.
    names = tuple(
        _UNNAMED if name in _BRANCHES and length == 1 else name
        for name, length in zip(names, shape, strict=True)
    )
    for name, length in zip(names, shape, strict=True):
        if name == "antenna" and names.count(name) > 1:
            raise InputError(
                f"recording_axes={axes!r} gives {source} several antennas at both ends, but a "
                "device has one; keep one of the device's antennas"
            )
        if name == _UNNAMED and length > 1:
            raise InputError(
                f"recording_axes={axes!r} has - for an axis of length {length} in {source}, of "
                f"shape {shape}; name that axis"
            )
        if name in AXES and names.count(name) > 1:
            raise InputError(f"recording_axes={axes!r} names {name} twice; merge those two axes")
    return names


def arranged(array: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """A view with all `AXES`, of length 1 where the array has none."""
    kept = [name for name in names if name in AXES]
    array = np.asarray(array).squeeze(tuple(i for i, name in enumerate(names) if name not in AXES))
    absent = [name for name in AXES if name not in kept]
    array = np.expand_dims(array, tuple(range(len(kept), len(AXES))))
    return array.transpose([(kept + absent).index(name) for name in AXES])


def chosen_indices(setting: str, choice: object, count: int) -> Ints:
    """From None for all, "start:stop" or "start:stop:step" as in Python, or a list."""
    if choice is None:
        return np.arange(count)
    advice = f'give a range such as "0:{max(count // 2, 1)}" or a list, from 0 to {count - 1}'
    if isinstance(choice, str) and re.fullmatch(r"(-?\d+)?:(-?\d+)?(:[1-9]\d*)?", choice):
        parts = [int(part) if part else None for part in choice.split(":")]
        within = all(abs(end or 0) <= count for end in parts[:2])
        indices = list(range(count)[slice(*parts)]) if within else []
    elif isinstance(choice, str) and re.fullmatch(r"\d+([ ,]+\d+)+", choice):
        indices = [int(part) for part in choice.replace(",", " ").split()]
    elif is_sequence(choice):
        indices = [whole_number(setting, each, 0) for each in choice]  # type: ignore[attr-defined]
    else:  # a bare number could be an index or a count
        indices = []
    if not indices or max(indices) >= count or len(set(indices)) < len(indices):
        raise InputError(f"{setting}={choice!r} is not allowed; {advice}")
    return np.array(indices)
