"""A plan as a table and a plot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from icn_env.base.settings import TABLE_SETTINGS
from icn_experiments.evaluation.verdicts import UNDECIDED
from icn_experiments.reporting import (
    COLOURS,
    YEAR_S,
    curve,
    duration,
    literal,
    mtbf,
    picture,
    tables,
    time_between_stops,
)
from icn_experiments.studies.planning.findings import nearest
from icn_experiments.studies.planning.goal import rate_of
from icn_experiments.studies.planning.search import Answer

_NAMES = {"payload": "largest payload, B", "aps": "fewest APs"}


def _no_value(answer: Answer) -> str:
    return UNDECIDED if answer.verdict == UNDECIDED else "none"


def show_plan(answers: Sequence[Answer]) -> None:
    rows = []
    for answer in answers:
        result = answer.result
        shown = nearest(answer.tried, answer.find, answer.goal)
        row = {
            "policy": answer.policy,
            _NAMES[answer.find]: answer.value or f"{_no_value(answer)} (nearest: {shown})",
            "outage [95%]": tables.estimate(result.outage, result.ci_low, result.ci_high),
        }
        if answer.mtbf_s or "survival_cycles" in result.scenario:
            row["MTBF [95%]"] = mtbf(vars(result))
        if not answer.mtbf_s and "survival_cycles" in result.scenario:
            row["mean time between stops"] = time_between_stops(result)
        row["margin"] = "not shown" if answer.margin_db is None else f"{answer.margin_db:.1f} dB"
        if answer.chosen_aps:
            row["APs"] = ", ".join(answer.chosen_aps)
        row["devices most at risk"] = ", ".join(
            f"{each['device']} {each['share']:.0%}" for each in answer.devices[:3]
        )
        if answer.result.scenario.keys() & TABLE_SETTINGS:
            row["sources of the risk"] = ", ".join(
                f"{x['source']} {x['share']:.0%} [{x['low']:.0%}, {x['high']:.0%}]"
                for x in answer.sources[:3]
            )
        rows.append(row)
    target, cycle_s = answers[0].target, answers[0].result.scenario["cycle_ms"] / 1000
    title, end = f"outage {target:.3g}, or {duration(cycle_s / target)} between stops", "upper"
    if mtbf_s := answers[0].mtbf_s:
        title, end = f"MTBF {duration(mtbf_s)}", "lower"
    tables.show(rows, f"Target {title}, judged by the {end} end of the interval")
    print()
    for answer in answers:
        print(tables.plain(f"{answer.reason}."))
    print("The margin is what every link could lose with the target still met.")


def plot_plan(answers: Sequence[Answer], path: Path) -> None:
    find, mtbf_s = answers[0].find, answers[0].mtbf_s
    scale = YEAR_S * 1000 / answers[0].result.scenario["cycle_ms"] if mtbf_s else 1.0
    target, measure = answers[0].target * scale, "Failures in a year" if mtbf_s else "Outage"
    with picture(path, panels=2, size=(5.4, 4.2)) as [outages, devices]:
        totals: dict[str, float] = {}
        for answer in answers:
            for each in answer.devices:
                totals[each["device"]] = totals.get(each["device"], 0) + each["share"]
        names = sorted(totals, key=lambda name: -totals[name])[:6]
        for index, answer in enumerate(answers):
            colour = COLOURS[index % len(COLOURS)]
            label = f"{answer.policy}: {answer.value or _no_value(answer)}"
            x = [each["value"] for each in answer.tried]
            rates = np.array([rate_of(each, bool(mtbf_s)) for each in answer.tried])
            curve(outages, x, rates * scale, label, color=colour)
            # A value can miss without a rate, as when it is always down and starts no stops.
            hopeless = [
                each["value"]
                for each, (_, low, _) in zip(answer.tried, rates, strict=True)
                if each["verdict"] == "misses" and not low
            ]
            if hopeless:
                top = [scale] * len(hopeless)
                outages.plot(hopeless, top, "x", color=colour, label="misses; no rate measured")
            own = [each for each in answer.devices if each["device"] in names]
            height = 0.8 / len(answers)
            places = (
                np.array([names.index(each["device"]) for each in own])
                - 0.4
                + (index + 0.5) * height
            )
            share, low, high = (
                np.array([each[key] for each in own]) for key in ("share", "low", "high")
            )
            devices.barh(
                places, share, height, xerr=abs(np.array([share - low, high - share])), color=colour
            )
        outages.axhline(target, color="black", linestyle="--", linewidth=1, label="target")
        outages.set(
            yscale="log", ylim=(target / 1e4, 3 * scale), ylabel=f"{measure}, with 95% interval"
        )
        outages.set_xlabel("Payload, bytes" if find == "payload" else "APs")
        if find == "aps":
            outages.set_xlim(0.5, 0.5 + max(x["value"] for each in answers for x in each.tried))
            outages.locator_params(axis="x", integer=True, min_n_ticks=1)
        else:
            outages.set_xlim(0, 1.6 * max(answer.value or 10 for answer in answers))
        outages.legend(title=_NAMES[find])
        devices.set_yticks(range(len(names)), map(literal, names))
        devices.invert_yaxis()
        devices.set(xlabel="Share of the outage", title="Devices most at risk")
