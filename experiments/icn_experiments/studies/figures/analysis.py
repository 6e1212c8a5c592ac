"""The two figures of the paper's analysis: formulas, with simulated points on top."""

from functools import partial
from pathlib import Path

import numpy as np

from icn_agents.sampling import binomial_interval
from icn_env import theory
from icn_env.base import Record
from icn_experiments.execution import Output, Point
from icn_experiments.reporting import COLOURS, curve, picture
from icn_experiments.studies.figures.base import (
    Claim,
    Figure,
    LabelledPoint,
    Study,
    column,
    groups,
    judge,
    value,
    where,
)


def _simulated(events: int, trials: int) -> Record:
    names = ("simulated", "simulated_low", "simulated_high")
    return dict(zip(names, binomial_interval(int(events), trials), strict=True))


def _device_failure(aps: int, real: bool, trials: int, seed: int) -> Output:
    shape = (2, trials, aps if real else 2 * aps)
    estimate, error = np.random.default_rng([seed, aps, real]).standard_normal(shape)
    rows = []
    for variance in (np.arange(1, 20) / 20).tolist():
        known = np.sqrt(1 - variance) * estimate
        failed = np.square(known + np.sqrt(variance) * error).sum(1) < np.square(known).sum(1)
        exact = float(theory.device_failure(aps, variance, real))
        rows.append({"error_variance": variance, "exact": exact} | _simulated(failed.sum(), trials))
    return Output({"rows": rows})


def _underflow(base_db: int, trials: int, seed: int) -> Output:
    random = np.random.default_rng([seed, 1])
    means = 10 ** ((base_db + random.uniform(0, 5, 10)) / 10)
    times = (1 / np.log2(1 + means * random.exponential(size=(trials, 10)))).sum(axis=1)
    rows = []
    for budget in np.geomspace(0.1, 10, 41).round(3).tolist():
        lower, upper = theory.underflow_bounds(means, budget)
        row = {"budget": budget, "lower": lower, "exact": 1 - theory.time_overflow(means, budget)}
        row |= {"tight_upper": theory.tight_underflow_bound(means, budget), "upper": upper}
        rows.append(row | _simulated((times <= budget).sum(), trials))
    return Output({"rows": rows})


class _Computed(Figure):
    def case(self, study: Study, job: partial[Output], **labels: object) -> LabelledPoint:
        trials = 20_000 if study.quick else 200_000
        identity = {"figure": type(self).__name__, **labels, "trials": trials, "seed": study.seed}
        return labels, Point(partial(job, trials, study.seed), identity)

    def rows(self, finished: list[tuple[Record, Record]]) -> list[Record]:
        return [labels | row for labels, values in finished for row in values["rows"]]


class DeviceFailure(_Computed):
    def cases(self, study: Study) -> list[LabelledPoint]:
        channels = [(1, True), *((aps, False) for aps in range(1, 11))]
        return [
            self.case(study, partial(_device_failure, *c), aps=c[0], real=c[1]) for c in channels
        ]

    def draw(self, rows: list[Record], path: Path) -> None:
        with picture(path) as [axes]:
            for real in (True, False):
                for aps, line in groups(where(rows, real=real), "aps").items():
                    colour = COLOURS[1] if real else (0, 0.25 + 0.05 * aps, 0.35 + 0.06 * aps)
                    label = (
                        "1 AP, real channel"
                        if real
                        else {1: "1 AP", 2: "2 APs", 10: "10 APs"}.get(aps)
                    )
                    x = column(line, "error_variance")
                    axes.plot(x, column(line, "exact"), color=colour, linewidth=1.1, label=label)
                    curve(
                        axes,
                        x,
                        [value(row, "simulated") for row in line],
                        color=colour,
                        linestyle="",
                        markersize=2,
                    )
            axes.set(xlabel="Estimation error variance σ²", ylabel="Device failure at backoff 1")
            axes.set_title("Closed form (lines) and simulation (points, 95%), 1 to 10 APs")
            axes.legend()

    def claims(self, rows: list[Record]) -> list[Claim]:
        lines = groups(where(rows, real=False), "aps")
        exact = np.array([column(line, "exact") for line in lines.values()])
        return [
            judge(
                "Without backoff, a better estimate makes failure more likely",
                f"1 AP: {exact[0, 1]:.3f} at σ² = 0.1, {exact[0, 9]:.3f} at 0.5 (exact)",
                (np.diff(exact, axis=1) < 0).all(),
            ),
            judge(
                "Each added AP lowers device failure",
                f"σ² = 0.5: {exact[0, 9]:.3f} with 1 AP, {exact[-1, 9]:.3f} with 10 (exact)",
                (np.diff(exact, axis=0) < 0).all(),
            ),
        ]


class Underflow(_Computed):
    def cases(self, study: Study) -> list[LabelledPoint]:
        return [
            self.case(study, partial(_underflow, base), base_snr_db=base) for base in (15, 20, 25)
        ]

    def draw(self, rows: list[Record], path: Path) -> None:
        labels = {
            "upper": "upper bound",
            "tight_upper": "tight upper bound",
            "exact": "exact",
            "lower": "lower bound",
        }
        with picture(path, 3, (3.7, 3.6), sharey=True) as panels:
            for axes, (base, line) in zip(panels, groups(rows, "base_snr_db").items(), strict=True):
                x = column(line, "budget")
                for name, label in labels.items():
                    axes.plot(x, column(line, name), "-" if name == "exact" else "--", label=label)
                simulated = [value(row, "simulated") for row in line]
                curve(
                    axes, x, simulated, "simulated, 95%", color="black", linestyle="", markersize=2
                )
                axes.set(
                    xscale="log",
                    xlabel="Budget N/B",
                    title=f"10 devices at {base} to {base + 5} dB",
                )
            panels[0].set_ylabel("Probability of time underflow")
            panels[0].figure.legend(
                *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5
            )

    def claims(self, rows: list[Record]) -> list[Claim]:
        ordered = np.array(
            [column(rows, name) for name in ("lower", "exact", "tight_upper", "upper")]
        )
        broken = int((np.diff(ordered, axis=0) < -1e-4).any(axis=0).sum())
        lines = groups(rows, "base_snr_db")

        def median_budget(line: list[Record], name: str) -> float:
            return float(np.interp(0.5, column(line, name), column(line, "budget")))

        largest = [
            max(row["tight_upper"] - row["exact"] for row in line) for line in lines.values()
        ]
        gaps = [
            median_budget(line, "exact") - median_budget(line, "tight_upper")
            for line in lines.values()
        ]
        return [
            judge(
                "The bounds enclose the underflow probability",
                f"out of order at {broken} of {len(rows)} points",
                broken == 0,
            ),
            judge(
                "The tight bound comes closer as SNR rises, in probability",
                "largest gap in probability: "
                + ", ".join(
                    f"{gap:.2f} at {base} dB" for base, gap in zip(lines, largest, strict=True)
                ),
                (np.diff(largest) < 0).all(),
            ),
            judge(
                "The tight bound comes closer as SNR rises, in budget",
                "gap in budget at probability ½: "
                + ", ".join(
                    f"{gap:.2f} at {base} dB" for base, gap in zip(lines, gaps, strict=True)
                ),
                (np.diff(gaps) < 0).all(),
            ),
        ]
