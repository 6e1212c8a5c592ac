"""The settings that choose the fading: a recording, a user's object, or our smooth one."""

import warnings
from functools import cached_property
from typing import Any

from icn_env.base import InputError, Record, RecordingWarning, Settings, plugins
from icn_env.base.settings import RECORDING_OPTIONS
from icn_env.config.hall import BRANCH_AXES, Hall
from icn_env.config.recording_settings import (
    axis_words,
    check_recording,
    settled_recording,
    shares_runs,
    slow_runs,
    unreached_devices,
    whole_steps,
)
from icn_env.config.values import shown

OWN_CHANNEL = ("recording", *RECORDING_OPTIONS, "fading", "fading_cycles")
SMOOTH = "smooth"


def is_smooth(settings: Settings) -> bool:
    return isinstance(settings.get("fading"), str) and settings["fading"] == SMOOTH


def brings_time(settings: Settings) -> bool:
    """Whether the chosen fading itself gives the time correlation and the ageing."""
    if settings.get("recording") is not None:
        return "time" in axis_words(settings.get("recording_axes"))
    return settings.get("fading") is not None


def settled_own_channel(settings: Settings) -> Record:
    """The settings in `OWN_CHANNEL` that change as they are checked. A file is read here."""
    given = {name: settings[name] for name in OWN_CHANNEL if settings[name] is not None}
    if "recording" in given and "fading" in given:
        raise InputError(
            f"recording and fading={plugins.describe(given['fading'])!r} each choose the channel; "
            "give only one"
        )
    for name in RECORDING_OPTIONS:
        if name in given and "recording" not in given:
            raise InputError(
                f"{name}={shown(given[name])} has no effect without a recording; set recording "
                "too, or leave it out"
            )
    settled = settled_recording(given) if "recording" in given else {}
    if "fading_cycles" in given and is_smooth(given):
        raise InputError(
            f"fading_cycles={shown(given['fading_cycles'])} has no effect on fading='smooth', "
            "which goes on without a break; leave it out"
        )
    for name in ("fading_cycles", "recording_step_ms"):
        if name in given and not brings_time(settings):
            raise InputError(
                f"{name}={shown(given[name])} has no effect without a time axis in "
                "recording_axes; leave it out"
            )
    return settled


def _found_fading(fading: object) -> Any:
    """The user's object behind the setting."""
    is_name = isinstance(fading, str) and not plugins.is_reference(fading)
    found = fading if is_name else plugins.find("fading", fading, {})
    if not callable(getattr(found, "draw", None)):
        raise InputError(
            f"fading={shown(fading)} is not allowed; give an object with draw(scenario, random, "
            "times_ms), name one as file.py:Name, or give 'smooth'. An array or a file is a "
            "recording, and rician_k_db gives Rician fading"
        )
    return found() if isinstance(found, type) else found


class OwnChannel(Hall):
    """The part of `Scenario` that follows from those settings."""

    def _check_own_channel(self) -> None:
        if self.recording is None and self.fading is None:
            return
        if self.is_smooth:
            self._check_smooth()
            return
        if self.recording is None:
            _ = self.fading_model  # a mistyped name is the first thing to tell
        if self.rician_k_db is not None:
            raise InputError(
                f"rician_k_db={self.rician_k_db:g} does not go with {self.channel_name}, which "
                "alone says how deep its fades are; leave it out"
            )
        if self.speed_mps or (self.brings_time and self.top_speed_mps is not None):
            name = "speed_mps" if self.speed_mps else "top_speed_mps"
            raise InputError(
                f"{name}={vars(self)[name]:g} does not go with {self.channel_name}, which alone "
                "says how its fades change; leave it out"
            )
        if self.recording is None:
            return
        check_recording(self.recording, self.site == "recording", self.aps)
        if self.brings_time:
            _ = self.recorded_steps
        for text in unreached_devices(self.recording, self.aps):
            warnings.warn(f"{self.recording}: {text}", RecordingWarning, stacklevel=2)

    @property
    def recording_warnings(self) -> list[str]:
        if self.recording is None:
            return []
        if self.site == "recording":
            return unreached_devices(self.recording, self.aps)
        return slow_runs(self.recording)

    def _check_smooth(self) -> None:
        if self.speed_mps:
            raise InputError(
                f"speed_mps={self.speed_mps:g} does not go with fading='smooth', whose speeds are "
                "hidden; set top_speed_mps instead"
            )
        if self.top_speed_mps is None:
            raise InputError("fading='smooth' needs the devices' speeds; set top_speed_mps")
        if self.data_delay_ms > self.cycle_ms:
            raise InputError(
                f"delay_ms={self.delay_ms:g} does not go with fading='smooth', whose data come "
                f"within their cycle; give at most cycle_ms={self.cycle_ms:g}"
            )

    @property
    def is_smooth(self) -> bool:
        return is_smooth(vars(self))

    @property
    def has_users_fading(self) -> bool:
        return self.fading is not None and not self.is_smooth

    @property
    def brings_time(self) -> bool:
        """Whether a recording or `fading` gives the time correlation and the ageing."""
        return brings_time(vars(self))

    @property
    def data_delay_ms(self) -> float:
        """`delay_ms`, or half a cycle where that is unset."""
        return self.cycle_ms / 2 if self.delay_ms is None else self.delay_ms

    @property
    def sample_ms(self) -> float:
        """`recording_step_ms`, or the delay where that is unset."""
        if self.recording_step_ms is None and not self.data_delay_ms:
            raise InputError("with delay_ms=0 the recording has no step; set recording_step_ms")
        return self.recording_step_ms or self.data_delay_ms

    @property
    def recorded_steps(self) -> tuple[int, int]:
        """The recording's samples in a cycle, and from the pilots to the data."""
        cycle = whole_steps("cycle_ms", self.cycle_ms, self.sample_ms)
        return cycle, whole_steps("delay_ms", self.data_delay_ms, self.sample_ms)

    @property
    def recorded_cycles(self) -> int:
        """How many whole cycles a run of the recording lasts."""
        per_cycle, delay = self.recorded_steps
        return max((self.recording.samples_per_run - 1 - delay) // per_cycle + 1, 0)

    @cached_property
    def fading_model(self) -> Any:
        """The user's object that draws this scenario's fading."""
        return _found_fading(self.fading)

    @property
    def channel_name(self) -> str:
        """For messages."""
        if self.recording is not None:
            return f"the recording {self.recording}"
        if self.fading is not None:
            return f"fading={plugins.describe(self.fading)!r}"
        chosen = [name for name in (*BRANCH_AXES, "rician_k_db") if vars(self)[name] is not None]
        return " with ".join(f"{name}={vars(self)[name]:g}" for name in chosen) or "this channel"

    def recording_report(self) -> str | None:
        """How the recording is used, in a sentence."""
        if self.recording is None:
            return None
        step_ms = self.sample_ms if self.brings_time else None
        used = self.aps, self.antenna_count, self.subband_count
        return self.recording.report(step_ms, self.site == "recording", *used)

    def shares_runs_with(self, stored: Record) -> bool:
        """Whether a stored result or policy, with its `scenario` and hashes, met our runs."""
        return self.recording is not None and shares_runs(self.recording, stored)
