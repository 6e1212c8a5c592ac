"""Flags that several commands share."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

import tyro

from icn_env import InputError
from icn_env.base import Progress, Record
from icn_env.config import preset_name
from icn_experiments.reporting import say

if TYPE_CHECKING:
    from icn_env.task import Task
    from icn_experiments.evaluation import Effort
    from icn_experiments.execution import Runner

Switch = Annotated[bool, tyro.conf.FlagCreatePairsOff]
_Value = TypeVar("_Value")
Unset: TypeAlias = _Value | None
"""A flag whose default is settled later; its help gives that in brackets."""


class Command:
    def outputs(self) -> list[Path]:
        """The files that it will write, which are claimed before it runs."""
        if plot := vars(self).get("plot"):
            from icn_experiments.reporting import check_picture

            check_picture(plot)
        return [plot] if plot else []

    def inputs(self) -> list[object]:
        """What its flags name, among which are the files that it reads."""
        flags = [x for name, x in vars(self).items() if name not in ("out", "plot")]
        return [each for x in flags for each in (x if isinstance(x, list) else [x])]


def given(flags: object, group: type) -> Record:
    """The flags of one group that were set."""
    values = {field.name: vars(flags)[field.name] for field in dataclasses.fields(group)}
    return {name: value for name, value in values.items() if value is not None}


@dataclass(kw_only=True)
class ScenarioFlags(Command):
    env: str = "ICN-v0"
    """The ID, which sets the other defaults: ICN-v0; ICN-X-v0, with X one of Motion, Ranked,
    Survival, Factory, Margin, Rates, Discrete, NR and Mobile; or a task of the suite."""
    scenario: Unset[str] = None
    """A TOML file of settings. Flags override it."""
    aps: Unset[int] = None
    """Access points [5]."""
    devices: Unset[int] = None
    """Devices [50]."""
    payload_bytes: Unset[list[float]] = None
    """Bytes per device and cycle: one number, or one for each device [50]."""
    pilots: Unset[int] = None
    """Pilot symbols per device [30]."""
    backoff: Unset[float] = None
    """VR's rate as a share of the estimated capacity [0.8]."""
    cycle_ms: Unset[float] = None
    """The deadline [1]."""
    bandwidth_hz: Unset[float] = None
    """Bandwidth [20e6]."""
    carrier_hz: Unset[float] = None
    """Carrier frequency [3.5e9]."""
    tx_power_dbm: Unset[float] = None
    """Transmit power at both ends [23]."""
    noise_dbm_per_hz: Unset[float] = None
    """Thermal noise density [-174]."""
    site: Unset[str] = None
    """floor, inf-sl, inf-dl, inf-sh, inf-dh, inf-hh, or your own as file.py:Name [floor]."""
    snr_db: Unset[float] = None
    """A nominal site, on which every link has this mean SNR."""
    links: Unset[str] = None
    """A survey of your own site: CSV, TSV, either as .gz, .xlsx or .npy."""
    links_unit: Unset[str] = None
    """Its unit: dbm, minus_dbm, dbw, mw, w, rsrp, loss_db, gain_db, snr_db or snr_linear."""
    links_columns: Unset[list[str]] = None
    """Its columns that hold link levels: names, numbers from 1, 2-9, or patterns such as 'WAP*'."""
    links_device_column: Unset[str] = None
    """Its column of devices, by name or number; several as x,y; each-row, each-column or none."""
    links_ap_column: Unset[str] = None
    """Its column that names APs, if it has one link per row; or none."""
    links_no_link: Unset[list[float]] = None
    """Its numbers that mean no link, in place of the usual markers."""
    links_also_no_link: Unset[list[float]] = None
    """Its numbers that mean no link, beside the usual markers."""
    links_encoding: Unset[str] = None
    """Its text encoding, such as cp1251 [detected]."""
    links_sheet: Unset[str] = None
    """Its sheet, if it is a workbook with several."""
    links_subcarrier_hz: Unset[float] = None
    """The subcarrier spacing, if it holds RSRP."""
    links_strongest_aps: Unset[int] = None
    """Keep only so many of its APs, those with the highest mean level."""
    floor_m: Unset[tuple[float, float]] = None
    """Length and width of the floor or hall [100 100]."""
    ap_positions_m: Unset[str] = None
    """Fixed AP positions, as in '[[10,20],[50,20]]'."""
    device_positions_m: Unset[str] = None
    """Fixed device positions, in the same form."""
    mcs_table: Unset[int] = None
    """Allow only the rates of 5G NR MCS table 1, 2 or 3."""
    short_packets: Unset[bool] = None
    """Add the errors of finite blocklength."""
    speed_mps: Unset[float] = None
    """Speed of the devices. Above 0, fades persist and a Kalman filter tracks them [0]."""
    ageing_db: Unset[float] = None
    """The share of the channel's power that is new between pilots and data, such as -25 [none]."""
    top_speed_mps: Unset[float] = None
    """A hidden speed for each device, uniform up to this. It makes estimates stale, in place of
    --ageing-db; with --fading smooth it also makes fades last."""
    delay_ms: Unset[float] = None
    """The time from pilots to data, for --top-speed-mps, --recording or --fading [half a cycle]."""
    allowance_db: Unset[float] = None
    """The ageing that the robust rules and actions assume [-20]."""
    noise_figure_db: Unset[float] = None
    """The receiver's noise figure. Not for a site that is given as SNRs [0]."""
    coding_gap_db: Unset[float] = None
    """How far the real code falls short of the formula [0]."""
    survival_cycles: Unset[int] = None
    """How many packets in a row a machine can miss; one more is an outage [0]."""
    subbands: Unset[int] = None
    """Equal parts of the band that fade apart; a hall has about 3 in 20 MHz. A recording's
    subcarriers are thinned to so many [1]."""
    antennas: Unset[int] = None
    """Antennas at each AP [1]."""
    rician_k_db: Unset[float] = None
    """The power of a steady part over that which fades, on links with line of sight [none]."""
    rician_spread_db: Unset[float] = None
    """The standard deviation with which that is drawn for each link and episode [0]."""
    recording: Unset[str] = None
    """Measured or ray-traced fading, in place of Rayleigh's: a .npy, .npz, .mat or HDF5 file."""
    recording_key: Unset[str] = None
    """Its array, if it holds several, such as H or meas/H."""
    recording_axes: Unset[str] = None
    """Its axes in order, such as "run time ap": from run, time, device, ap, antenna and
    subcarrier, with - for one of length 1."""
    recording_unit: Unset[str] = None
    """If its values are real: amplitude, power, db, or loss_db for path losses."""
    recording_runs: Unset[str] = None
    """Only these of its runs, counted from 0: a range such as 0:100, or a list as in 1,4 [all]."""
    recording_aps: Unset[str] = None
    """The same for its APs [all]."""
    recording_step_ms: Unset[float] = None
    """The time between its samples [--delay-ms]."""
    recording_gains: Unset[str] = None
    """fading: each run is scaled to the site's mean SNRs. pooled: all runs are scaled together.
    absolute: it holds path gains, and is the site too [fading, or pooled for slow runs]."""
    fading: Unset[str] = None
    """smooth, for fades that move with --top-speed-mps; or your own object, as file.py:Name."""
    fading_cycles: Unset[int] = None
    """How many cycles of a recording or of your fading are played in one piece [an episode]."""
    action: Unset[str] = None
    """The agent's action: backoff, discrete, rates, margin, mcs, robust, ranked,
    priority, adaptive or file.py:Name [backoff]."""

    observation: Unset[str] = None
    """The agent's observation: links, compact, memory or file.py:Name [links]."""

    def env_id(self) -> str:
        return preset_name(self.env)

    def settings(self) -> Record:
        settings = given(self, ScenarioFlags)
        del settings["env"]
        if len(settings.get("payload_bytes", ())) == 1:
            settings["payload_bytes"] = settings["payload_bytes"][0]
        for name in {"ap_positions_m", "device_positions_m"} & set(settings):
            try:
                settings[name] = json.loads(settings[name])
            except ValueError:
                raise InputError(
                    f"{name}={settings[name]!r} is not a list; write '[[10,20],[50,20]]'"
                ) from None
        return settings

    def task(self, **more: Any) -> "Task":
        from icn_env.task import make_task

        return make_task(self.env, self.settings() | more)


def report_inputs(task: "Task") -> None:
    scenario = task.scenario
    if scenario.links:
        from icn_experiments.reporting import survey_summary

        say(survey_summary(scenario))
    if report := scenario.recording_report():
        say(report)
    for warning in scenario.warnings:
        say(f"Warning: {warning}")


@dataclass(kw_only=True)
class RewardFlags:
    reward: Unset[str] = None
    """risk, outage, soft_outage, log_risk, relative, or your own as file.py:name [risk]."""
    te_weight: Unset[float] = None
    """The reward's weight on transmission errors [1]."""
    to_weight: Unset[float] = None
    """The reward's weight on time overflow [1]."""
    risk_floor: Unset[float] = None
    """Where log_risk and relative turn from linear to logarithmic [0.03; 0.01 for relative]."""


@dataclass(kw_only=True)
class EffortFlags:
    method: str = "importance"
    """importance: sample deep fades on purpose.
    risk: average each cycle's outage probability.
    count: count outages."""
    precision: Unset[float] = None
    """Stop when the 95% interval is within this share of the outage [0.1]."""
    max_cycles: Unset[int] = None
    """Stop at this many cycles at the latest [about a minute's worth]."""
    episodes: Unset[int] = None
    """Run exactly this many episodes, whatever the precision."""

    def effort(self, seed: int = 0) -> "Effort":
        from icn_experiments.evaluation import Effort

        return Effort(**given(self, EffortFlags), seed=seed)


@dataclass(kw_only=True)
class RunnerFlags(Command):
    workers: Unset[int] = None
    """Local processes [one per core]."""
    scheduler: Unset[str] = None
    """The address of a Dask scheduler to use instead, such as tcp://127.0.0.1:8786."""
    overwrite: Switch = False
    """Compute finished points again. The old ones stay on disk."""

    def runner(self, out: Path, on_progress: Progress) -> "Runner":
        from icn_experiments.execution import Runner

        return Runner(out / "points", self.workers, self.scheduler, on_progress, not self.overwrite)
