"""Checking the settings of a recording, and that it suits the scenario."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from icn_env.base import (
    InputError,
    Record,
    Settings,
    counted,
    is_sequence,
    number,
    some_of,
    unknown,
    whole_number,
)
from icn_env.base.settings import RECORDING_OPTIONS

if TYPE_CHECKING:
    from icn_env.recorded import Recording

_GAINS = ("fading", "pooled", "absolute")
_MOST_PATH_GAIN_DB = -10


def axis_words(axes: object) -> list[str]:
    """From text with spaces or commas, or a list."""
    text = " ".join(map(str, axes)) if is_sequence(axes) else str(axes or "")  # type: ignore[call-overload]
    return re.findall(r"[^\s,]+", text.lower())


def settled_recording(given: Settings) -> Record:
    from icn_env.recorded import Reading, read_recording

    settled = {name: _plain(name, given[name]) for name in RECORDING_OPTIONS if name in given}
    if settled.get("recording_gains", "fading") not in _GAINS:
        raise unknown("recording_gains", given["recording_gains"], _GAINS)
    reading = Reading(*(settled.get(f"recording_{name}") for name in Reading._fields))
    return settled | {"recording": read_recording(given["recording"], reading)}


def _plain(name: str, value: Any) -> Any:
    """One spelling for each value, which JSON can hold."""
    if name == "recording_step_ms":
        return number(name, value, 1e-9, 1e5)
    if name == "recording_axes":
        return " ".join(axis_words(value))
    if name in ("recording_runs", "recording_aps"):
        if is_sequence(value) or isinstance(value, range):
            return tuple(whole_number(name, each, 0) for each in value)
        return str(value).strip()
    return str(value) if name == "recording_key" else str(value).lower()


def check_recording(recording: "Recording", absolute: bool, aps: int) -> None:
    """That it suits the use that the scenario makes of it."""
    means = recording.mean_powers[..., :aps]
    if aps > (recording.count("ap") or aps):
        raise InputError(
            f"aps={aps}, but {recording} has {counted(len(recording.aps), 'AP')}; use at most "
            "that many. To give each link a run of its own, save the APs as further runs"
        )
    if not absolute and len(recording.runs) * recording.samples_per_run == 1:
        raise InputError(
            f"{recording} holds one value for each link, which is no fading; if these are path "
            "gains, set recording_gains to absolute"
        )
    dead = np.full_like(means, not means.any(), bool) if absolute else means == 0
    if dead.any():
        run, device, ap = np.unravel_index(dead.argmax(), dead.shape)
        place = {"device": device, "ap": recording.aps[ap]}
        place = {"run": recording.runs[run]} | place if recording.has_time else place
        where = [f"{axis} {at}" for axis, at in place.items() if axis in recording.axes]
        raise InputError(
            f"{recording} is all zeros at {', '.join(where) or 'every link'}; cut that from the "
            "array, or for a run or an AP, leave it out with recording_runs or recording_aps"
        )
    if absolute and (most_db := 10 * np.log10(means.max())) > _MOST_PATH_GAIN_DB:
        raise InputError(
            f"{recording} has mean gains up to {most_db:.0f} dB, where a path gain is about −40 to "
            "−130 dB; if it holds only fading, leave recording_gains out, and if it holds path "
            "losses, set recording_unit to loss_db"
        )


def unreached_devices(recording: "Recording", aps: int) -> list[str]:
    """A warning, if path gains leave a device without any link."""
    unreached = np.asarray(~recording.mean_powers[..., :aps].any(axis=2))
    devices = some_of(np.flatnonzero(unreached.any(axis=0)))
    runs = "" if unreached.any(axis=1).all() else " of some runs"
    return [f"No AP reaches device {devices}, so every cycle{runs} is an outage"] if devices else []


def slow_runs(recording: "Recording") -> list[str]:
    from icn_env.recorded import SLOW

    if recording.slowness <= SLOW:
        return []
    if recording.is_pooled:
        return ["A run spans few fades, so each link is scaled by its mean over all runs"]
    return ["A run spans few fades, and the result is that of those fades alone"]


def shares_runs(recording: "Recording", stored: Record) -> bool:
    """By the hash, or else by the file's name and the runs chosen."""
    from icn_env.recorded import chosen_indices

    settings = stored.get("scenario") or {}
    if stored.get("recording_sha256") == recording.sha256:
        return True
    file = Path(str(settings.get("recording"))).name
    if "run" not in recording.axes or file != Path(str(recording)).name:
        return False
    count = recording.file_shape[recording.axes.index("run")]
    try:
        theirs = chosen_indices("recording_runs", settings.get("recording_runs"), count)
    except InputError:  # another file of the same name
        return False
    return bool(np.isin(theirs, recording.runs).any())


def whole_steps(name: str, time_ms: float, step_ms: float) -> int:
    steps = round(time_ms / step_ms)
    if abs(steps * step_ms - time_ms) > 1e-6 * time_ms:
        raise InputError(
            f"recording_step_ms={step_ms:g} does not divide {name}={time_ms:g}; set {name} to a "
            "whole number of steps, or resample the recording. Unless they are set, the delay is "
            "half a cycle and the step is the delay"
        )
    return steps
