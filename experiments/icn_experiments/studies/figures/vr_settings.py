"""The three figures on VR's pilots, payload and backoff."""

from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from icn_agents.sampling import Effort
from icn_agents.tuning import tune_vr
from icn_env.base import Record
from icn_env.task import make_config
from icn_experiments.evaluation import measure
from icn_experiments.execution import Output, Point
from icn_experiments.reporting import COLOURS, curve, picture, tables
from icn_experiments.studies.figures.base import (
    Claim,
    Figure,
    LabelledPoint,
    Study,
    below,
    column,
    groups,
    judge,
    ratio,
    rising,
    shown,
    value,
    where,
)


def _draw_lines(axes: Axes, rows: list[Record], by: str, across: str, label: str) -> None:
    for key, line in groups(rows, by).items():
        curve(axes, column(line, across), [value(row) for row in line], label.format(key))


class Pilots(Figure):
    def cases(self, study: Study) -> list[LabelledPoint]:
        lengths = study.pick(
            (2, 5, 10, 20, 30, 50, 80, 120, 160, 200, 250, 300, 350), (2, 10, 30, 80, 160, 250, 350)
        )
        return [
            study.case("vr", payload_bytes=size, pilots=n)
            for size in (25, 50, 100, 200)
            for n in lengths
        ]

    def draw(self, rows: list[Record], path: Path) -> None:
        with picture(path, 2, (5.2, 4), sharey=True) as [left, right]:
            _draw_lines(left, rows, "payload_bytes", "pilots", "{} B")
            for colour, (size, line) in zip(
                COLOURS, groups(rows, "payload_bytes").items(), strict=False
            ):
                x = column(line, "pilots")
                curve(
                    right,
                    x,
                    [value(row, "time_overflow") for row in line],
                    f"TO, {size} B",
                    color=colour,
                )
            line = where(rows, payload_bytes=50)
            errors = [value(row, "transmission_error") for row in line]
            curve(right, column(line, "pilots"), errors, "TE, 50 B", color="black", linestyle="--")
            left.set(
                yscale="log",
                ylim=(1e-15, 2),
                ylabel="Probability, with 95% interval",
                title="Outage of VR, 5 APs",
            )
            right.set_title("Transmission error and time overflow")
            for axes in (left, right):
                axes.set(xscale="log", xlabel="Pilots per device")
                axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3)

    def claims(self, rows: list[Record]) -> list[Claim]:
        line, lines = where(rows, payload_bytes=50), groups(rows, "payload_bytes")
        first, last, best = line[0], line[-1], min(line, key=lambda row: row["outage"])
        light, heavy = (where(rows, payload_bytes=size, pilots=80)[0] for size in (25, 200))
        te, to = "transmission_error", "time_overflow"
        dip = lines[25][0], min(lines[25], key=lambda row: row[to]), lines[25][-1]
        spread = ratio(value(heavy, te), value(light, te))
        return [
            judge(
                "Transmission error falls with more pilots",
                f"50 B: {shown(first, te)} at {first['pilots']}, "
                f"{shown(last, te)} at {last['pilots']}",
                rising([value(row, te) for row in reversed(line)]),
            ),
            judge(
                "Time overflow rises steadily with more pilots",
                "25 B: " + ", ".join(f"{shown(row, to)} at {row['pilots']}" for row in dip),
                *(rising([value(row, to) for row in each]) for each in lines.values()),
            ),
            judge(
                "Outage is least at a middle pilot length",
                f"50 B: {shown(best)} at {best['pilots']} pilots",
                below(value(best), value(first)),
                below(value(best), value(last)),
            ),
            judge(
                "Transmission error hardly depends on the payload",
                f"80 pilots: 200 B over 25 B is {tables.factor(*spread)}",
                below(spread, (2, 2, 2)),
                below((0.5, 0.5, 0.5), spread),
            ),
            judge(
                "Errors dominate small payloads, and overflow large ones",
                f"80 pilots: TE is {light[te] / light['outage']:.0%} of outage at 25 B, "
                f"TO {heavy[to] / heavy['outage']:.0%} at 200 B",
                below(value(light, to), value(light, te)),
                below(value(heavy, te), value(heavy, to)),
            ),
        ]


class Payload(Figure):
    def cases(self, study: Study) -> list[LabelledPoint]:
        sizes = study.pick(
            (10, 25, 50, 75, 100, 125, 150, 175, 200, 250, 300), (10, 25, 100, 150, 200, 300)
        )
        return [
            study.case("vr", pilots=n, payload_bytes=size)
            for n in (5, 10, 30, 60, 120)
            for size in sizes
        ]

    def draw(self, rows: list[Record], path: Path) -> None:
        with picture(path) as [axes]:
            _draw_lines(axes, rows, "pilots", "payload_bytes", "{} pilots")
            axes.set(
                yscale="log",
                xlabel="Payload, bytes",
                ylabel="Outage, with 95% interval",
                title="VR, 5 APs",
            )
            axes.legend()

    def claims(self, rows: list[Record]) -> list[Claim]:
        def at(pilots: int, size: int) -> Record:
            return where(rows, pilots=pilots, payload_bytes=size)[0]

        flat, steep = (
            ratio(value(at(30, 100)), value(at(30, 10))),
            ratio(value(at(30, 300)), value(at(30, 150))),
        )
        return [
            judge(
                "Outage is flat in the payload, then rises sharply",
                f"30 pilots: × {tables.factor(*flat)} from 10 to 100 B, "
                f"× {tables.factor(*steep)} from 150 to 300 B",
                below(flat, (2, 2, 2)),
                below((100, 100, 100), steep),
            ),
            judge(
                "More pilots help small payloads and hurt large ones",
                f"30 to 120 pilots: {shown(at(30, 25))} to {shown(at(120, 25))} at 25 B, "
                f"{shown(at(30, 200))} to {shown(at(120, 200))} at 200 B",
                below(value(at(120, 25)), value(at(30, 25))),
                below(value(at(30, 200)), value(at(120, 200))),
            ),
        ]


def _best_for_backoff(backoff: float, size: int, effort: Effort, tuning_episodes: int) -> Output:
    config = make_config("ICN-v0", {"aps": 3, "payload_bytes": size})
    rule = tune_vr(config.scenario, backoff, tuning_episodes)
    return Output(measure([rule], "ICN-v0", config, effort)[0].to_dict())


class Backoff(Figure):
    def cases(self, study: Study) -> list[LabelledPoint]:
        cases = []
        for backoff in (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9):
            for size in study.pick((10, 20, 35, 50, 75, 100, 150, 200), (20, 50, 100, 200)):
                labels: Record = {
                    "policy": "vr",
                    "aps": 3,
                    "backoff": backoff,
                    "payload_bytes": size,
                }
                effort, episodes = study.effort(), 100 if study.quick else 1000
                job = partial(_best_for_backoff, backoff, size, effort, episodes)
                cases.append(
                    (labels, Point(job, labels | {"effort": vars(effort), "tuning": episodes}))
                )
        return cases

    def draw(self, rows: list[Record], path: Path) -> None:
        with picture(path) as [axes]:
            _draw_lines(axes, rows, "backoff", "payload_bytes", "backoff {}")
            axes.set(yscale="log", xlabel="Payload, bytes", ylabel="Outage, with 95% interval")
            axes.set_title("VR at its best pilot length, 3 APs")
            axes.legend()

    def claims(self, rows: list[Record]) -> list[Claim]:
        lines = groups(rows, "payload_bytes")
        best = {
            size: min(lines[size], key=lambda row: row["outage"]) for size in (20, 50, 100, 200)
        }
        ends = [
            below(value(best[size]), value(lines[size][end]))
            for size in (50, 100)
            for end in (0, -1)
        ]
        measured = ", ".join(f"{row['backoff']} at {size} B" for size, row in best.items())
        return [
            judge(
                "Each payload has its own best backoff",
                measured,
                *ends,
                best[20]["backoff"] < best[200]["backoff"],
            )
        ]
