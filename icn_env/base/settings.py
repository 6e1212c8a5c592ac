"""Every setting of a scenario, declared once: the field, its range, its flag and its docs."""

# ruff: noqa: RUF009
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from icn_env.base.limits import LEAST_BACKOFF, MOST_ANTENNAS, MOST_BACKOFF, MOST_SUBBANDS

Column = str | int | tuple[str | int, ...]
Points = tuple[tuple[float, float], ...]
Tables = list[list[str]]
"""A flag that may be repeated, and takes one or more tables each time."""


class Setting(NamedTuple):
    group: str
    meaning: str
    """If the field's default is None, this ends with what holds then, in brackets."""
    flag: type
    """What the command line takes. For `int` and `float`, a value must lie `within` a range."""
    within: tuple[float, float] | None

    def help(self, default: float | None) -> str:
        return f"{self.meaning} [{default:g}]" if default else self.meaning


def _declare(group: str, flag: type, meaning: str, *within: float, default: object = None) -> Any:
    declared = Setting(group, meaning, flag, (within[0], within[1]) if within else None)
    return field(default=default, metadata={"setting": declared})


NETWORK, RADIO, SITE, SURVEY, CHANNEL, RECORDING, CONDITIONS = GROUPS = (
    "network", "radio", "site", "survey", "channel", "recording", "conditions",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class ScenarioSettings:
    aps: int = _declare(NETWORK, int, "Access points [5; 18 in a hall]")
    devices: int = _declare(NETWORK, int, "Devices [50]")
    payload_bytes: float | tuple[float, ...] = _declare(
        NETWORK, list[float], "Bytes per cycle: one number, or one for each device", default=50
    )
    pilots: int = _declare(NETWORK, int, "Pilot symbols per device", 1, 1e9, default=30)
    backoff: float = _declare(
        NETWORK, float, "VR's share of the capacity", LEAST_BACKOFF, MOST_BACKOFF, default=0.8
    )
    cycle_ms: float = _declare(NETWORK, float, "The deadline", 1e-3, 1e5, default=1.0)
    bandwidth_hz: float = _declare(RADIO, float, "Symbols per second", 1e3, 1e11, default=20e6)
    carrier_hz: float = _declare(RADIO, float, "The carrier frequency", 1e7, 1e12, default=3.5e9)
    tx_power_dbm: float = _declare(RADIO, float, "Of APs and devices", -100, 100, default=23.0)
    noise_dbm_per_hz: float = _declare(RADIO, float, "Thermal noise", -220, -50, default=-174.0)
    site: Any = _declare(
        SITE, str, "floor, inf-sl, inf-dl, inf-sh, inf-dh, inf-hh, or file.py:Name [floor]"
    )
    snr_db: float | None = _declare(SITE, float, "Give every link this mean SNR", -100, 130)
    links: Any = _declare(SURVEY, str, "A survey of your site: CSV, TSV, .gz, .xlsx or .npy")
    links_unit: str | None = _declare(
        SURVEY, str, "dbm, minus_dbm, dbw, mw, w, rsrp, loss_db, gain_db, snr_db or snr_linear"
    )
    links_columns: tuple[str | int, ...] | None = _declare(
        SURVEY, list[str], "The columns of levels: names, numbers from 1, 2-9, or 'WAP*'"
    )
    links_device_column: Column | None = _declare(
        SURVEY, str, "The column of devices; several as x,y; or each-row, each-column or none"
    )
    links_ap_column: Column | None = _declare(
        SURVEY, str, "The column of APs, if each row holds one link; or none"
    )
    links_no_link: tuple[float, ...] | None = _declare(
        SURVEY, list[float], "Numbers that mean no link, in place of the usual markers"
    )
    links_also_no_link: tuple[float, ...] | None = _declare(
        SURVEY, list[float], "Numbers that mean no link, beside the usual markers"
    )
    links_encoding: str | None = _declare(SURVEY, str, "The text encoding, such as cp1251")
    links_sheet: str | None = _declare(SURVEY, str, "The sheet, if a workbook has several")
    links_subcarrier_hz: float | None = _declare(SURVEY, float, "The subcarrier spacing of RSRP")
    links_strongest_aps: int | None = _declare(
        SURVEY, int, "Keep only so many APs, those with the highest mean level"
    )
    floor_m: tuple[float, float] | None = _declare(
        SITE, tuple[float, float], "The length and width of the floor or hall [the site's]"
    )
    ap_positions_m: Points | None = _declare(SITE, str, "Fixed, as in '[[10,20],[50,20]]'")
    device_positions_m: Points | None = _declare(SITE, str, "Fixed, in the same form")
    mcs_table: int | None = _declare(RADIO, int, "Allow only this 5G NR table's rates", 1, 3)
    short_packets: bool = _declare(RADIO, bool, "Add errors of finite blocklength", default=False)
    speed_mps: float = _declare(
        CHANNEL, float, "Above 0, the fading is time-correlated and tracked", 0, 1000, default=0.0
    )
    ageing_db: float | None = _declare(
        CHANNEL, float, "The share of the channel that is new between pilots and data", -200, 0
    )
    top_speed_mps: float | None = _declare(
        CHANNEL, float, "Each device has a hidden speed up to this, which ages estimates", 0, 1000
    )
    delay_ms: float | None = _declare(
        CHANNEL, float, "The time from pilots to data [half a cycle]", 0, 1e5
    )
    allowance_db: float | None = _declare(
        CHANNEL, float, "The ageing that the robust rules and actions assume [-20]", -200, 0
    )
    noise_figure_db: float | None = _declare(
        RADIO, float, "The receiver's, unless the site is given as SNRs [0]", 0, 40
    )
    coding_gap_db: float | None = _declare(
        RADIO, float, "How far the real code falls short of the capacity [0]", 0, 30
    )
    survival_cycles: int | None = _declare(
        NETWORK, int, "How many packets in a row a device can miss without an outage [0]", 0, 100
    )
    recording: Any = _declare(
        RECORDING, str, "Measured or ray-traced fading: a .npy, .npz, .mat or HDF5 file"
    )
    recording_key: str | None = _declare(RECORDING, str, "The array, such as H or meas/H")
    recording_axes: str | None = _declare(
        RECORDING, str, "In order, from run, time, device, ap, antenna, subcarrier and - (length 1)"
    )
    recording_unit: str | None = _declare(
        RECORDING, str, "For real values: amplitude, power, db, or loss_db for path losses"
    )
    recording_runs: str | tuple[int, ...] | None = _declare(
        RECORDING, str, "Only these runs, counted from 0, as in 0:100 or 1,4 [all]"
    )
    recording_aps: str | tuple[int, ...] | None = _declare(RECORDING, str, "Only these APs [all]")
    recording_step_ms: float | None = _declare(RECORDING, float, "Between samples [the delay]")
    recording_gains: str | None = _declare(
        RECORDING,
        str,
        "fading scales each run to the site's mean SNRs, pooled scales all runs together, and "
        "absolute takes path gains as the site [fading, or pooled for slow runs]",
    )
    fading: Any = _declare(
        CHANNEL, str, "smooth, which is time-correlated at the top speed; or file.py:Name"
    )
    fading_cycles: int | None = _declare(
        CHANNEL, int, "Cycles of a recording or your own fading in one piece [an episode]", 1, 1e6
    )
    subbands: int | None = _declare(
        CHANNEL, int, "Independent sub-bands; a hall has about 3 in 20 MHz [1]", 1, MOST_SUBBANDS
    )
    antennas: int | None = _declare(CHANNEL, int, "At each AP [1]", 1, MOST_ANTENNAS)
    rician_k_db: float | None = _declare(
        CHANNEL, float, "The K-factor of Rician fading, on links with line of sight", -60, 60
    )
    rician_spread_db: float | None = _declare(
        CHANNEL, float, "Its standard deviation over links and episodes [0]", 0, 20
    )
    interferers: Any = _declare(
        CONDITIONS, Tables, "Sources of interference, each as level_db=5,duration=5ms,every=50ms"
    )
    blockages: Any = _declare(
        CONDITIONS, Tables, "Each as loss_db=10,covers=device,duration=1s,every=1h"
    )
    overhead: float | None = _declare(
        NETWORK,
        float,
        "The share of a cycle that uplink, control and guard times take [0]",
        0,
        0.99,
    )
    outage_limit: float | None = _declare(
        NETWORK, float, "The most outage allowed, where airtime is to be saved", 1e-15, 0.9
    )


SETTINGS: dict[str, Setting] = {x.name: x.metadata["setting"] for x in fields(ScenarioSettings)}
TABLE_SETTINGS = tuple(name for name, setting in SETTINGS.items() if setting.flag is Tables)
SURVEY_OPTIONS = tuple(name for name in SETTINGS if name.startswith("links_"))
RECORDING_OPTIONS = tuple(name for name in SETTINGS if name.startswith("recording_"))
