"""The two figures that compare VR and modified VR with the benchmarks."""

import itertools
import math
from pathlib import Path

import numpy as np

from icn_env.base import Record
from icn_experiments.reporting import COLOURS, curve, picture, tables
from icn_experiments.studies.figures.base import (
    TARGET,
    Claim,
    Figure,
    LabelledPoint,
    Study,
    Value,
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

_BENCHMARKS = ("fixed-rate", "cellular", "two-hop")
_COLOURS = dict(zip(("mvr", "vr", *_BENCHMARKS), COLOURS, strict=False))
_BYTES_AT_ONE_BIT_A_SYMBOL = 50


class Schemes(Figure):
    def cases(self, study: Study) -> list[LabelledPoint]:
        sizes = study.pick((20, 50, 75, 100, 125, 150, 200, 250), (20, 50, 100, 150, 200))
        schemes = [*itertools.product(("vr", "mvr"), (3, 5)), *((name, 5) for name in _BENCHMARKS)]
        cases = [
            study.case(name, aps=aps, pilots=30, payload_bytes=size)
            for name, aps in schemes
            for size in sizes
        ]
        others = itertools.product(("vr", "mvr"), (2, 5, 10, 60, 120))
        return cases + [study.case(name, aps=3, pilots=n, payload_bytes=20) for name, n in others]

    def draw(self, rows: list[Record], path: Path) -> None:
        with picture(path, size=(6.8, 4.8)) as [axes]:
            for name, own in groups(where(rows, pilots=30), "policy").items():
                for aps, line in groups(own, "aps").items():
                    x = np.divide(
                        column(line, "payload_bytes"), _BYTES_AT_ONE_BIT_A_SYMBOL
                    ).tolist()
                    label = name if name == "two-hop" else f"{name}, {aps} APs"
                    curve(
                        axes,
                        x,
                        [value(row) for row in line],
                        label,
                        color=_COLOURS[name],
                        linestyle="--" if aps == 3 else "-",
                    )
            axes.axhline(TARGET, color="black", linewidth=0.8, linestyle=":", label="target")
            axes.set(yscale="log", ylim=(1e-14, 3), ylabel="Outage, with 95% interval")
            axes.set(
                xlabel="Throughput, bits per symbol (50 B is 1)",
                title="The paper's floor, 30 pilots",
            )
            axes.legend(loc="lower right")

    def claims(self, rows: list[Record]) -> list[Claim]:
        def at(policy: str, aps: int, size: int, pilots: int = 30) -> Record:
            return where(rows, policy=policy, aps=aps, payload_bytes=size, pilots=pilots)[0]

        def gap(aps: int, size: int, pilots: int = 30) -> Value:
            return ratio(value(at("vr", aps, size, pilots)), value(at("mvr", aps, size, pilots)))

        sizes = sorted(groups(rows, "payload_bytes"))
        gaps = {pilots: gap(3, 20, pilots) for pilots in (2, 5, 10, 30, 60, 120)}
        # About three orders of magnitude: from 2.5 to 3.5.
        in_range = [
            c for each in gaps.values() for c in (below((316,) * 3, each), below(each, (3162,) * 3))
        ]
        rivals = [(at("mvr", 5, size), at(name, 5, size)) for name in _BENCHMARKS for size in sizes]
        wins = [below(value(ours), value(theirs)) for ours, theirs in rivals]
        return [
            judge(
                "Modified VR beats VR, by more at small payloads",
                f"3 APs: by {tables.factor(*gap(3, 20))} at 20 B, "
                f"{tables.factor(*gap(3, 200))} at 200 B",
                rising([gap(3, size) for size in reversed(sizes)]),
                below((1, 1, 1), gap(3, 200)),
            ),
            judge(
                "At 3 APs and 20 B that gap is about a thousandfold (no pilot length is stated)",
                "; ".join(
                    f"{pilots} pilots: {tables.factor(*each)}" for pilots, each in gaps.items()
                ),
                *in_range,
            ),
            judge(
                "The gap is wider with 5 APs",
                f"20 B: {tables.factor(*gap(5, 20))}",
                below(gap(3, 20), gap(5, 20)),
            ),
            judge(
                "Modified VR with 5 APs meets the target of 1e-5",
                f"50 B: {shown(at('mvr', 5, 50))}",
                below(value(at("mvr", 5, 50)), (TARGET,) * 3),
            ),
            judge(
                "Modified VR with 5 APs beats every benchmark",
                f"ahead at {wins.count(True)} of {len(wins)} points, behind at {wins.count(False)}"
                + "".join(
                    f"; {size} B: {shown(at('mvr', 5, size))} "
                    f"against two-hop's {shown(at('two-hop', 5, size))}"
                    for size in (50, 100)
                ),
                *wins,
            ),
            judge(
                "Adapting the rate beats the benchmarks, also with 3 APs",
                f"100 B: modified VR {shown(at('mvr', 3, 100))}, "
                f"two-hop {shown(at('two-hop', 5, 100))}",
                *(below(value(at("mvr", 3, 100)), value(at(name, 5, 100))) for name in _BENCHMARKS),
            ),
        ]


_SNR_RANGES_DB = {
    ("mvr", 50): (-5, 10, 1.5), ("mvr", 125): (1, 14.5, 1.5),
    ("fixed-rate", 50): (0, 20, 2), ("fixed-rate", 125): (6, 26, 2),
    ("two-hop", 50): (1, 6.5, 0.25), ("two-hop", 125): (11, 16.5, 0.25),
}  # fmt: skip


class Diversity(Figure):
    def cases(self, study: Study) -> list[LabelledPoint]:
        return [
            study.case(name, payload_bytes=size, snr_db=snr_db)
            for (name, size), (least, most, step) in _SNR_RANGES_DB.items()
            for snr_db in np.arange(least, most + 0.01, step).tolist()
        ]

    def rows(self, finished: list[tuple[Record, Record]]) -> list[Record]:
        """The diversity order is the log-log slope between a point's two neighbours."""
        rows = super().rows(finished)
        for name, size in _SNR_RANGES_DB:
            line = where(rows, policy=name, payload_bytes=size)
            for before, row, after in zip(line, line[1:], line[2:], strict=False):
                if before["ci_low"] > 0 and after["ci_low"] > 0:
                    decades = (after["snr_db"] - before["snr_db"]) / 10
                    slopes = (math.log10(x) / decades for x in ratio(value(before), value(after)))
                    row.update(zip(("order", "order_low", "order_high"), slopes, strict=True))
        return rows

    def draw(self, rows: list[Record], path: Path) -> None:
        with picture(path, 2, (5.4, 4.2)) as [left, right]:
            for name, size in _SNR_RANGES_DB:
                line = where(rows, policy=name, payload_bytes=size)
                style = {"color": _COLOURS[name], "linestyle": "-" if size == 50 else "--"}
                curve(
                    left,
                    column(line, "snr_db"),
                    [value(row) for row in line],
                    f"{name}, {size} B",
                    **style,
                )
                line = [row for row in line if "order" in row]
                curve(
                    right,
                    column(line, "outage"),
                    [value(row, "order") for row in line],
                    f"{name}, {size} B",
                    **style,
                )
            left.set(
                yscale="log",
                ylim=(1e-11, 3),
                xlabel="Mean SNR of every link, dB",
                ylabel="Outage, with 95% interval",
            )
            left.set_title("Nominal site, 5 APs")
            right.set(xscale="log", xlim=(1, 1e-10), xlabel="Outage", ylabel="Diversity order")
            right.legend()

    def claims(self, rows: list[Record]) -> list[Claim]:
        def at_outage(name: str, size: int, outage: float, field: str) -> Value:
            """Interpolated on the log of outage."""
            line = [
                r
                for r in where(rows, policy=name, payload_bytes=size)
                if r["ci_low"] > 0 and field in r
            ]
            sources = [("outage", field)] + [
                (f"ci_{end}", field) if field == "snr_db" else ("outage", f"{field}_{end}")
                for end in ("low", "high")
            ]
            middle, low, high = (
                float(np.interp(-math.log(outage), -np.log(column(line, x)), column(line, y)))
                for x, y in sources
            )
            return middle, low, high

        def listed(values: dict[tuple[str, int], Value]) -> str:
            return "; ".join(
                f"{name}, {size} B: {v[0]:.1f} [{v[1]:.1f}, {v[2]:.1f}]"
                for (name, size), v in values.items()
            )

        needs = {key: at_outage(*key, TARGET, "snr_db") for key in _SNR_RANGES_DB}
        orders = {
            key: at_outage(*key, 1e-4, "order") for key in _SNR_RANGES_DB if key[0] != "fixed-rate"
        }
        fixed = at_outage("fixed-rate", 50, 1e-9, "order")
        return [
            judge(
                "Modified VR needs the least power to reach 1e-5",
                "dB: " + listed(needs),
                *(
                    below(needs["mvr", size], needs[name, size])
                    for name, size in needs
                    if name != "mvr"
                ),
            ),
            judge(
                "Modified VR has a higher diversity order than two-hop",
                "at 1e-4: " + listed(orders),
                *(below(orders["two-hop", size], orders["mvr", size]) for size in (50, 125)),
            ),
            judge(
                "Fixed rate levels off at order 5, and modified VR goes higher",
                f"fixed-rate, 50 B, at 1e-9: {tables.factor(*fixed)}",
                abs(fixed[0] - 5) < 0.25,
                *(below((5, 5, 5), orders["mvr", size]) for size in (50, 125)),
            ),
        ]
