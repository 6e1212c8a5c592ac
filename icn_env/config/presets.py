"""The environment IDs, and how an ID, a scenario file and settings make one scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from icn_env.base import InputError, Record, Settings, is_sequence, unknown
from icn_env.base.settings import RECORDING_OPTIONS, SURVEY_OPTIONS
from icn_env.config.aps import fixed_aps
from icn_env.config.hall import BRANCH_AXES, RICIAN_SETTINGS
from icn_env.config.own_channel import brings_time, is_smooth
from icn_env.config.recording_settings import axis_words
from icn_env.config.scenario import Scenario, check_setting_names
from icn_env.config.scenario_file import read_scenario_file
from icn_env.config.values import updated

EPISODE_CYCLES = 100


class Preset(NamedTuple):
    action: str
    settings: Settings
    """Of its scenario."""
    config: Mapping[str, str] = {}
    """Its observation and reward, where they are not the usual ones."""
    cycles: int = EPISODE_CYCLES


_LOADED = {"aps": 3, "payload_bytes": 200}
_NR = {"site": "inf-dl", "mcs_table": 3, "short_packets": True}
_REAL_RADIO = {"noise_figure_db": 9, "coding_gap_db": 2, "top_speed_mps": 3}
_MAIN = {
    "ICN-v0": Preset("backoff", {}),
    "ICN-Discrete-v0": Preset("discrete", _LOADED),
    "ICN-Rates-v0": Preset("rates", _LOADED),
    "ICN-Margin-v0": Preset("margin", _LOADED),
    "ICN-NR-v0": Preset("mcs", _NR | {"aps": 2, "payload_bytes": 150}),
    "ICN-Mobile-v0": Preset("margin", {"aps": 3, "payload_bytes": 235, "speed_mps": 2}),
    "ICN-Factory-v0": Preset("robust", _NR | _REAL_RADIO | {"aps": 4, "payload_bytes": 128}),
    "ICN-Ranked-v0": Preset(
        "ranked",
        _LOADED | {"top_speed_mps": 3},
        {"observation": "compact", "reward": "relative"},
        20,
    ),
    "ICN-Survival-v0": Preset(
        "priority",
        {
            "aps": 3,
            "payload_bytes": 400,
            "survival_cycles": 1,
            "ageing_db": -25,
            "allowance_db": -25,
        },
    ),
    "ICN-Motion-v0": Preset(
        "adaptive",
        {"aps": 3, "payload_bytes": 150, "fading": "smooth", "top_speed_mps": 20},
        {"observation": "memory"},
    ),
    "ICN-Interference-v0": Preset(
        "adaptive",
        {
            "aps": 3,
            "payload_bytes": 100,
            "ageing_db": -18,
            "interferers": [
                {"level_db": 0, "spread_db": 6, "count": 3, "duration": "5ms", "every": "50ms"}
            ],
            "blockages": [{"loss_db": 6, "covers": "link", "duration": "400ms", "every": "20s"}],
        },
        {"observation": "memory"},
        200,
    ),
    "ICN-Airtime-v0": Preset(
        "airtime",
        {
            "aps": 2,
            "devices": 6,
            "bandwidth_hz": 2.4e6,
            "snr_db": 15,
            "payload_bytes": 70,
            "ageing_db": -20,
            "outage_limit": 0.01,
        },
        {"reward": "spare"},
    ),
}


def _cell(payload_bytes: int, devices: int = 6, ageing_db: int = -20, **others: object) -> Settings:
    """Equal links, and 400 kHz a device as on the other IDs, leave no luck of the layout."""
    size = {"aps": 2, "devices": devices, "bandwidth_hz": 4e5 * devices, "snr_db": 15}
    ageing = {"ageing_db": ageing_db, "allowance_db": ageing_db}
    return size | ageing | {"payload_bytes": payload_bytes} | others


# Where the action has no say in the pilots, they are the best for the task's best rule.
_BY_DEVICE = {"observation": "devices"}
_CONTROL = Preset("shares", _cell(150, pilots=8), _BY_DEVICE, 20)
_SUITE = {
    "ICN-Suite-Paper-v1": Preset(
        "backoff", _cell(110, ageing_db=-15, snr_db=20), {"observation": "compact"}, 20
    ),
    "ICN-Suite-Control-v1": _CONTROL,
    "ICN-Suite-Rare-v1": Preset("shares", _cell(50, pilots=9), _BY_DEVICE, 20),
    "ICN-Suite-Wide-v1": Preset("shares", _cell(150, devices=24, pilots=11), _BY_DEVICE, 20),
    "ICN-Suite-Credit-v1": Preset(
        "shares", _cell(340, devices=4, ageing_db=-15, aps=3, survival_cycles=1), _BY_DEVICE, 30
    ),
    "ICN-Suite-Memory-v1": Preset(
        "shares",
        _cell(90, snr_db=20, pilots=4, interferers=[{"level_db": 3, "spread_db": 6}]),
        {"observation": "intermittent"},
        12,
    ),
    "ICN-Suite-Transfer-v1": _CONTROL,
    "ICN-Suite-Airtime-v0": Preset("airtime", _cell(70), _BY_DEVICE | {"reward": "priced"}, 20),
}
PRESETS = _MAIN | _SUITE
"""What each ID stands for. A released entry never changes."""
MAIN_IDS = tuple(_MAIN)
"""Those that have a leaderboard and a shipped policy. The others are the suite's tasks."""
_SITE_CHOICES = ("site", "snr_db", "links")
_GEOMETRY = ("floor_m", "ap_positions_m", "device_positions_m")


def preset_name(env_id: str) -> str:
    name = str(env_id).removeprefix("icn_env:")
    if name not in PRESETS:
        raise unknown("environment", env_id, PRESETS)
    return name


def make_scenario(env_id: str = "ICN-v0", scenario: object = None, **settings: object) -> Scenario:
    """An ID's scenario, overridden by a scenario file, overridden in turn by settings.

    A `Scenario` given as `scenario` takes the place of the ID's.

    >>> make_scenario("ICN-Margin-v0", payload_bytes=100).aps
    3
    """
    return layered_scenario(env_id, base_of(scenario), settings)


def base_of(scenario: object) -> Scenario | Settings:
    """What the setting `scenario` stands for: a `Scenario`, or the settings in a file."""
    if isinstance(scenario, str | os.PathLike):
        return read_scenario_file(Path(scenario).expanduser())
    if scenario is not None and not isinstance(scenario, Scenario):
        raise InputError(f"scenario={scenario!r} is not allowed; give the path of a TOML file")
    return scenario or {}


def layered_scenario(env_id: str, scenario: Scenario | Settings, settings: Settings) -> Scenario:
    """`make_scenario`, where a file has been read."""
    check_setting_names(settings)
    merged = dict(PRESETS[preset_name(env_id)].settings)
    if not isinstance(scenario, Scenario):
        layers = [scenario, settings]
    elif settings:
        merged = {name: vars(scenario)[name] for name in scenario.settings()}
        layers = [settings]
    else:
        return scenario
    inherited_db, own_aps = None, scenario.aps if isinstance(scenario, Scenario) else None
    for layer in layers:
        if "noise_figure_db" in layer:
            inherited_db = None
        elif any(layer.get(name) is not None for name in _SITE_CHOICES):
            inherited_db = merged.pop("noise_figure_db", inherited_db)
        own_aps = layer.get("aps", None if "recording_aps" in layer else own_aps)
        merged = _override(merged, layer)
    made = Scenario(**merged)
    # The number of APs in a user's scenario gives way to a recording's only where that has too few.
    if made.recording and not fixed_aps(made) and own_aps and own_aps < made.aps:
        made = made.replace(aps=own_aps)
    # The old site's noise figure carries over to a new site only where it has an effect.
    keeps = inherited_db is not None and not made.gives_snrs
    return made.replace(noise_figure_db=inherited_db) if keeps else made


def _override(old: Settings, new: Settings) -> Record:
    """Old settings give way where new ones choose another site or ageing, or imply a count."""
    given = {name for name, value in new.items() if value is not None}
    outdated: set[str] = set()
    if given & set(_SITE_CHOICES):
        outdated |= {*_SITE_CHOICES, *(() if "links" in given else SURVEY_OPTIONS)}
    if given & {"snr_db", "links"}:
        outdated |= set(_GEOMETRY)
    if given & {"links", "links_strongest_aps", "ap_positions_m"}:
        outdated.add("aps")
    if given & {"links", "device_positions_m"} or is_sequence(new.get("payload_bytes")):
        outdated.add("devices")
    if not is_smooth(old | new) or new.get("recording") is not None:  # else both can hold
        if "ageing_db" in given or new.get("top_speed_mps", 0) is None:
            outdated |= {"top_speed_mps", "delay_ms"}
        if "top_speed_mps" in given:
            outdated.add("ageing_db")
    if new.get("rician_k_db", 0) is None:
        outdated.add("rician_spread_db")
    if brings_time(old | new):  # the delay is then the channel's, and not part of the ageing
        outdated.discard("delay_ms")
    outdated |= _outdated_by_own_channel(old, new)
    return updated({name: value for name, value in old.items() if name not in outdated}, new)


def _outdated_by_own_channel(old: Settings, new: Settings) -> set[str]:
    """A recording or a choice of fading takes the place of the channel before it."""
    outdated: set[str] = set()
    chosen = {name for name in ("recording", "fading") if new.get(name) is not None}
    for name, options in (("recording", RECORDING_OPTIONS), ("fading", ())):
        if old.get(name) is not None and name not in chosen and (chosen or name in new):
            outdated |= {name, *options}
    kept = {name: value for name, value in old.items() if name not in outdated} | new
    if brings_time(old) and not brings_time(kept):
        outdated |= {"fading_cycles", "recording_step_ms"}
        if kept.get("top_speed_mps") is None:
            outdated.add("delay_ms")
    if chosen:
        outdated.add("speed_mps")
    if brings_time(kept) and not brings_time(old):
        outdated.add("ageing_db")
    if is_smooth(kept):
        outdated.add("fading_cycles")
    elif chosen:
        outdated |= set(RICIAN_SETTINGS)
    if brings_time(kept) and not is_smooth(kept):
        outdated.add("top_speed_mps")
    if "recording" in chosen or new.keys() & {"recording_axes", "recording_aps"}:
        axes = axis_words(kept.get("recording_axes"))
        outdated |= {name for name, axis in BRANCH_AXES.items() if axis not in axes}
        outdated |= {f"{axis}s" for axis in ("ap", "device") if axis in axes}
    if str(new.get("recording_gains")).lower() == "absolute":
        outdated |= {*_SITE_CHOICES, *SURVEY_OPTIONS, *_GEOMETRY}
    elif old.get("site") == "recording" and ("recording_gains" in new or "recording" in outdated):
        outdated.add("site")
    return outdated
