"""A recording as tables, and as a picture of its fades and their correlation."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from icn_env.base import Record, counted
from icn_experiments.reporting import tables
from icn_experiments.reporting.canvas import literal, picture

_RAYLEIGH: Record = {"color": "#444444", "linestyle": "--", "linewidth": 1.2}


def _ageing(facts: Record) -> str:
    low, high = facts["ageing_low_db"], facts["ageing_high_db"]
    interval = "" if low is None else f" [{low:.1f}, {high:.1f}]"
    return f"{facts['ageing_db']:.1f} dB{interval}"


def show_channel(facts: Record) -> None:
    axes = [{"axis": name, "length": f"{length:,}"} for name, length in facts["axes"]]
    tables.show(axes, f"{facts['summary']}\n ")
    rows = [
        {
            "share of samples": f"{each['share']:g}",
            "lie below": f"{each['level_db']:.1f} dB",
            "with Rayleigh fading": f"{each['rayleigh_db']:.1f} dB",
        }
        for each in facts["fades"]
        if math.isclose(math.log10(each["share"]), round(math.log10(each["share"])))
    ]
    if rows:
        tables.show(
            rows, f" \nFades against each link's mean, in {facts['values_examined']:,} values"
        )
    _show_time(facts)
    if facts["model"] is None:
        print(f"\nNo model is fitted: {facts['why_no_model']}. Play the recording itself.")
    else:
        _show_model(facts)


def _fitted(facts: Record, name: str) -> str:
    def shown(end: str) -> str:
        value = facts[name.format(end)]
        return "none" if value is None else f"{value:.1f}"

    if facts[name.format("_high")] is None:
        return shown("")
    return f"{shown('')} [{shown('_low')}, {shown('_high')}]"


def _show_model(facts: Record) -> None:
    axes = {name for name, _ in facts["axes"]}
    rows = [{"it amounts to": "K-factor, dB", "value [95%]": _fitted(facts, "rician_k{}_db")}]
    for axis, name, text in (
        ("subcarrier", "subbands", "sub-bands"),
        ("antenna", "antennas", "antennas"),
    ):
        value = _fitted(facts, name + "_fitted{}") if axis in axes else f"not measured: one {axis}"
        rows.append({"it amounts to": f"independent {text}", "value [95%]": value})
    tables.show(rows, f" \nThe model with the same {facts['fitted_share']:.0%} fades")
    flags = " ".join(f"--{k.replace('_', '-')} {v:g}" for k, v in facts["model"].items())
    print(f"\nTo go below the outages that can be counted, use {flags or 'the default channel'}.")
    print("Its rarer fades are the model's, which this recording cannot confirm.")
    if "rician_k_db" in facts["model"]:
        print("On the floor and in the halls, only links with line of sight have Rician fading.")


def _show_time(facts: Record) -> None:
    if "cycles_in_a_run" not in facts:
        print("\nIt has no time axis, so each cycle draws a snapshot and estimates do not age.")
        return
    print(f"\nA run lasts {counted(facts['cycles_in_a_run'], 'cycle')}.")
    if "ageing_db" in facts:
        print(
            f"Ageing in the {facts['delay_ms']:g} ms from pilots to data: {_ageing(facts)}, "
            f"as with Rayleigh fading at {facts['speed_mps']:.2g} m/s.\n"
            "Any noise of the instrument counts as ageing. Give the robust rules at least\n"
            f"--allowance-db {round(facts['ageing_db'])}, or let robust-tuned find the best."
        )


def plot_fades(facts: Record, path: Path) -> None:
    timed = "correlation" in facts
    with picture(path, panels=2 if timed else 1, size=(5.2, 4.2)) as panels:
        fades, shares = panels[0], [each["share"] for each in facts["fades"]]
        fades.figure.suptitle(literal(Path(facts["file"]).name))
        fades.plot([each["level_db"] for each in facts["fades"]], shares, ".-", label="recording")
        rayleigh_db = [each["rayleigh_db"] for each in facts["fades"]]
        fades.plot(rayleigh_db, shares, label="Rayleigh", **_RAYLEIGH)
        fades.set(title="Fades", xlabel="Power over the link's mean, dB", yscale="log")
        fades.set_ylabel("Share of samples below it")
        fades.legend()
        if timed:
            _plot_correlation(panels[1], facts)


def _plot_correlation(axes: Axes, facts: Record) -> None:
    lags_ms = [each["lag_ms"] for each in facts["correlation"]]
    axes.plot(lags_ms, [each["power"] for each in facts["correlation"]], ".-", label="recording")
    axes.set(title="Correlation in time", xlabel="Lag, ms", ylabel="Correlation of the power")
    if "ageing_db" in facts:
        smooth_ms = np.linspace(0, lags_ms[-1], 1000)
        clarke = special.j0(2 * math.pi * facts["doppler_hz"] * smooth_ms / 1000) ** 2
        label = f"Rayleigh with the same ageing, at {facts['speed_mps']:.2g} m/s"
        axes.plot(smooth_ms, clarke, label=label, **_RAYLEIGH)
        axes.set_title(f"Correlation in time; ageing {_ageing(facts)}")
    axes.legend()
