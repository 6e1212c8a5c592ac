"""A survey as tables and as a picture of its coverage."""

from pathlib import Path

import numpy as np

from icn_env import Scenario
from icn_env.base import Floats, Record, counted, some_of
from icn_experiments.evaluation import FORMAT_VERSION
from icn_experiments.reporting import tables
from icn_experiments.reporting.canvas import COLOURS, literal, picture

_MOST_SHOWN = 20


def _snr_db(scenario: Scenario) -> Floats:
    return scenario.links.snr_db(scenario.tx_power_dbm, scenario.noise_dbm)


def survey_facts(scenario: Scenario) -> Record:
    survey, snr_db = scenario.links, _snr_db(scenario)
    return {
        "file": str(survey),
        "unit": survey.unit.description,
        "devices": list(survey.devices),
        "aps": list(survey.aps),
        "device_columns": survey.named_by[0],
        "ap_columns": survey.named_by[1],
        "level_columns": list(survey.columns),
        "left_out": survey.left_out,
        "warnings": list(survey.warnings),
        "noise_dbm": scenario.noise_dbm,
        "snr_db": [[x if x > -np.inf else None for x in row] for row in snr_db.tolist()],
        "sha256": survey.sha256,
        "format_version": FORMAT_VERSION,
    }


def survey_summary(scenario: Scenario) -> str:
    """What was read, in a sentence or three."""
    survey, snr_db = scenario.links, _snr_db(scenario)
    heard = np.isfinite(snr_db)
    text = (
        f"Read {survey}: {counted(len(survey.devices), 'device')}, "
        f"{counted(len(survey.aps), 'AP')} ({some_of(survey.aps)}), {survey.unit.description}; "
        f"SNR {snr_db[heard].min():.1f} to {snr_db.max():.1f} dB"
    )
    for kind, names in (("columns", survey.columns), ("left out", survey.left_out)):
        text += f"; {kind} {some_of(names)}" if names else ""
    if survey.readings > heard.sum():
        text += f". Averaged {survey.readings} readings into {heard.sum()} links"
    if not heard.all():
        text += f". No link for {(~heard).sum()} of {heard.size} pairs"
    return text + "."


def show_survey(facts: Record) -> None:
    snr_db = np.array(facts["snr_db"], float)
    across = facts["ap_columns"] and len(facts["level_columns"]) > 1
    unnamed = "all rows" if len(facts["devices"]) == 1 else "a row each"
    devices = facts["device_columns"] or ("a column each" if across else unnamed)
    title = (
        f"{facts['file']}: {facts['unit']}, over a noise of {facts['noise_dbm']:.1f} dBm\n"
        f"{counted(len(facts['devices']), 'device')} ({devices}), "
        f"{counted(len(facts['aps']), 'AP')} ({facts['ap_columns'] or 'a column each'})\n "
    )
    rows = []
    for name, column in zip(facts["aps"], snr_db.T, strict=True):
        heard = column[np.isfinite(column)]
        levels = np.percentile(heard, [0, 50, 100]).round(1) if len(heard) else [""] * 3
        row = {"AP": name, "devices reached": len(heard)}
        rows.append(row | dict(zip(("least SNR, dB", "median", "most"), levels, strict=True)))
    tables.show(rows[:_MOST_SHOWN], title)
    if len(rows) > _MOST_SHOWN:
        print(f"and {len(rows) - _MOST_SHOWN} more APs, which --json lists")
    if left_out := [{"left out": name, "why": why} for name, why in facts["left_out"].items()]:
        tables.show(left_out[:_MOST_SHOWN], " ")


def plot_coverage(scenario: Scenario, path: Path) -> None:
    """Each link, and each device's SNR from all APs together: on a map if it has a position."""
    survey, snr_db = scenario.links, _snr_db(scenario)
    with np.errstate(divide="ignore"):
        total_db = 10 * np.log10((10 ** (snr_db / 10)).sum(axis=1))
    order, reached = np.argsort(total_db), np.isfinite(total_db)
    with picture(path, panels=2, size=(5.2, 4.4)) as [links, devices]:
        image = links.imshow(
            np.ma.masked_invalid(snr_db[order]), aspect="auto", interpolation="nearest"
        )
        links.figure.colorbar(image, label="Mean SNR, dB (white: no link)")
        links.set(title="Links, weakest device first", xlabel="AP", ylabel="Device")
        links.grid(False)
        if len(survey.aps) <= _MOST_SHOWN:
            links.set_xticks(
                range(len(survey.aps)), map(literal, survey.aps), rotation=45, ha="right"
            )
        if len(order) <= _MOST_SHOWN:
            links.set_yticks(range(len(order)), [literal(survey.devices[i]) for i in order])
        label = "SNR from all APs together, dB"
        if (xy := survey.device_xy_m) is None:
            devices.plot(total_db[order], np.arange(1, len(order) + 1), ".-")
            devices.set(title="Coverage", xlabel=label, ylabel="Devices at or below it")
            return
        dots = devices.scatter(*xy[reached].T, c=total_db[reached], s=60)
        devices.plot(*xy[~reached].T, "x", color=COLOURS[1])
        devices.figure.colorbar(dots, label=label)
        title = "Coverage" if reached.all() else "Coverage (×: no link)"
        if unplaced := int(np.isnan(xy).any(axis=1).sum()):
            title += f", without {counted(unplaced, 'unplaced device')}"
        devices.set(title=title, xlabel="x", ylabel="y")
        devices.set_aspect("equal", adjustable="datalim")
