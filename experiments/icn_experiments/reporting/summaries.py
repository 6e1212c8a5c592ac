"""Evaluation results as rows of text."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from icn_env.base import Record, counted
from icn_env.base.settings import TABLE_SETTINGS
from icn_experiments.evaluation import Result
from icn_experiments.reporting import tables
from icn_experiments.reporting.durations import duration
from icn_experiments.reporting.stops import stop_cells

_TUNED = ("-tuned", "robust", "adaptive", "aware", "airtime", "best-constant")
_SITES = {"recording": "recorded path gains"}
_PHRASES = {
    "recording_runs": "runs {}",
    "fading": "fading {}",
    "subbands": "{} sub-bands",
    "antennas": "{} antennas",
    "rician_k_db": "K-factor {:g} dB",
    "rician_spread_db": "spread by {:g} dB",
    "survival_cycles": "survival_cycles {}",
    "ageing_db": "ageing {:g} dB",
    "top_speed_mps": "speeds up to {:g} m/s",
    "noise_figure_db": "noise figure {:g} dB",
    "coding_gap_db": "coding gap {:g} dB",
    "outage_limit": "outage limit {:g}",
    "overhead": "overhead {:.0%}",
}


def headline(result: Result) -> str:
    """The scenario in one line."""
    scenario = result.scenario
    payload, site = scenario["payload_bytes"], scenario["site"]
    if isinstance(payload, list):
        payload = f"{min(payload):g} to {max(payload):g}"
    parts = [
        f"{scenario['snr_db']:g} dB links" if site == "nominal" else _SITES.get(site, str(site)),
        counted(scenario["aps"], "AP"),
        counted(scenario["devices"], "device"),
        f"{payload} B" if isinstance(payload, str) else f"{payload:g} B",
    ]
    parts += [f"MCS table {scenario['mcs_table']}"] if "mcs_table" in scenario else []
    parts += ["short packets"] if scenario["short_packets"] else []
    parts += [f"{scenario['speed_mps']:g} m/s"] if scenario["speed_mps"] else []
    if "recording" in scenario:
        parts.append(f"recording {PurePath(scenario['recording']).name}")
    parts += [text.format(scenario[name]) for name, text in _PHRASES.items() if name in scenario]
    for name in TABLE_SETTINGS:
        if count := sum(each.get("count", 1) for each in scenario.get(name, ())):
            parts.append(counted(count, name.removesuffix("s")))
    return f"{result.env}: {', '.join(parts)}"


def _cause(value: float, low: float) -> str:
    return tables.probability(value) if low else "too few" if value else "none seen"


def time_between_stops(result: Result) -> str:
    least, most = result.mean_time_between_stops_low_s, result.mean_time_between_stops_high_s
    if result.mean_time_between_stops_s is None:
        return f"over {duration(least or 0)}"
    return duration(result.mean_time_between_stops_s, least, most)


def outage_rows(results: Sequence[Result]) -> list[Record]:
    rows = []
    for result in results:
        row = {
            "policy": result.policy,
            "outage [95%]": tables.estimate(result.outage, result.ci_low, result.ci_high),
            "TE": _cause(result.transmission_error, result.transmission_error_low),
            "TO": _cause(result.time_overflow, result.time_overflow_low),
            "occupancy [95%]": tables.occupancy(vars(result)),
        }
        if result.verdict:
            row |= {"limit": result.verdict, "rank": str(result.rank or "")}
        if "survival_cycles" in result.scenario:
            row["mean time between stops"] = time_between_stops(result)
        if len(results) > 1:
            row["gain [95%]"] = tables.factor(result.gain, result.gain_low, result.gain_high)
        rows.append(row)
    return rows


def run_rows(results: Sequence[Result]) -> list[Record]:
    rows = []
    for result in results:
        if runs := result.runs:
            length, starts = runs["mean_length"], runs["starts_per_cycle_by_least_length"]
            rows.append(
                {
                    "policy": result.policy,
                    "runs": f"{runs['count']:,}",
                    "mean length": tables.factor(*(length.values() if length else [None] * 3)),
                    "longest": runs["longest"],
                    "runs of 3 or more, per cycle": tables.estimate(*starts["3"].values()),
                }
            )
    return rows


def _has_stops(results: Sequence[Result]) -> bool:
    can_last = results[0].scenario.keys() & {"survival_cycles", *TABLE_SETTINGS}
    return bool(can_last) or any(result.runs for result in results)


def print_results(results: Sequence[Result], style: tables.Format) -> None:
    """One table and nothing else, so that it can go to a file."""
    shown = outage_rows(results)
    if _has_stops(results):
        shown = [row | stop_cells(vars(x)) for row, x in zip(shown, results, strict=True)]
    print(tables.formatted(style, shown, [result.to_dict() for result in results]), end="")


def show_results(results: Sequence[Result], caution: str | None = None) -> None:
    tables.show(outage_rows(results), headline(results[0]))
    if caution:
        print(f"\n{tables.plain(caution)}")
    if _has_stops(results):
        stops = [{"policy": result.policy} | stop_cells(vars(result)) for result in results]
        tables.show(stops, "\nAs 3GPP counts them, a long stop being one failure")
    if runs := run_rows(results):
        tables.show(runs, "\nRuns of consecutive outages")
    most = max(results, key=lambda result: result.episodes)
    size = f"{most.cycles:,} cycles in {most.episodes:,} episodes"
    print(f"\nMethod {most.method}, {size}, seed {most.seed}.")
    print("TE: transmission error. TO: time overflow. Occupancy: the share of the cycle in use.")
    if results[0].verdict:
        print("Rank: by occupancy, of the policies whose whole interval meets the limit.")
    if len(results) > 1:
        print(f"Gain: {results[0].policy}'s outage over the row's, on the same draws.")
    for result in results:
        if result.policy.endswith(_TUNED) and result.parameters:
            print(f"{result.policy}: {_settings(result.parameters)}")


def _settings(parameters: Record) -> str:
    if "action" not in parameters:
        return ", ".join(f"{name} {value:g}" for name, value in parameters.items())
    action = np.ravel(parameters["action"])
    shown = np.array2string(action, precision=3, threshold=16, max_line_width=200)
    return f"action {shown}"
