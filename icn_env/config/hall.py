"""The settings that split a link into branches, or make its fading Rician."""

from functools import cached_property

from icn_env.base import (
    InputError,
    Record,
    Settings,
    counted,
)
from icn_env.base.settings import ScenarioSettings

BRANCH_AXES = {"subbands": "subcarrier", "antennas": "antenna"}
"""Each setting that counts branches, and the axis of a recording that holds them."""
RICIAN_SETTINGS = ("rician_k_db", "rician_spread_db")


def settled_hall(settings: Settings) -> Record:
    """The counts of branches that were given. A recording has been read by now."""
    settled: Record = {}
    for name, axis in BRANCH_AXES.items():
        if settings[name] is not None:
            count, recording = settings[name], settings["recording"]
            held = (recording and recording.count(axis)) or 1
            if recording and count > held:
                raise InputError(
                    f"{name}={count}, but the recording {recording} has {counted(held, axis)}; "
                    f"leave {name} out, or give a recording with more"
                )
            settled[name] = None if count == held == 1 else count  # the same as leaving it out
    if settings["rician_spread_db"] is not None and settings["rician_k_db"] is None:
        raise InputError(
            f"rician_spread_db={settings['rician_spread_db']:g} has no effect without "
            "rician_k_db; set that too, or leave it out"
        )
    return settled


class Hall(ScenarioSettings):
    """The part of `Scenario` that follows from those settings."""

    def _count(self, name: str) -> int:
        return vars(self)[name] or (self.recording and self.recording.count(BRANCH_AXES[name])) or 1

    @property
    def subband_count(self) -> int:
        """K: `subbands`, or else a recording's subcarriers, or 1."""
        return self._count("subbands")

    @property
    def antenna_count(self) -> int:
        """M: `antennas`, or else a recording's, or 1."""
        return self._count("antennas")

    @cached_property
    def branches(self) -> int:
        """K·M, the fades that make up one link."""
        return self.subband_count * self.antenna_count

    @property
    def fades(self) -> int:
        """The branches of all links in a network, which is what time and memory grow with."""
        return self.devices * self.aps * self.branches
