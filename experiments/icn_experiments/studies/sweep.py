"""A grid of settings × policies × seeds, as a tidy table and a plot."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from icn_agents.catalog import check_name
from icn_agents.learning import ALGORITHMS, Run, training_task, usual_network
from icn_env import InputError, Scenario
from icn_env.base import Record, Settings, whole_number
from icn_env.config import check_setting_names
from icn_env.task import TASK_SETTINGS, make_task
from icn_experiments.evaluation import STOP_FIELDS, Effort
from icn_experiments.execution import Output, Point, Runner, evaluation_point, training_point
from icn_experiments.reporting import COLOURS, curve, literal, outage_of, picture

_MOST_POINTS = 1_000_000
_MEASURES = (
    "outage", "ci_low", "ci_high", "resolved", "transmission_error", "time_overflow", "cycles",
    "episodes", "method", "env", "scenario", "survey_sha256", "package_version", "format_version",
    "mean_time_between_stops_s", *STOP_FIELDS,
)  # fmt: skip


@dataclass(frozen=True)
class Sweep:
    env: str
    settings: Settings
    grid: dict[str, list[Any]]
    policies: Sequence[str]
    """An algorithm's name means: train with the point's seed, then evaluate."""
    seeds: Sequence[int]
    effort: Effort
    steps: int

    def __post_init__(self) -> None:
        check_setting_names(self.grid, TASK_SETTINGS)
        check_setting_names(self.settings, TASK_SETTINGS)
        whole_number("steps", self.steps, 1)
        for seed in self.seeds:
            whole_number("seed", seed, 0)
        for policy in set(self.policies) - set(ALGORITHMS):
            check_name(policy)
        count = math.prod(map(len, [*self.grid.values(), self.policies, self.seeds]))
        if not 0 < count <= _MOST_POINTS:
            raise InputError(f"the sweep has {count:,} points; give from 1 to {_MOST_POINTS:,}")

    def run(self, runner: Runner) -> list[Record]:
        """One row a point, in the grid's order. A point that failed has its `error`."""
        names = [*self.grid, "policy", "seed"]
        cases = itertools.product(*self.grid.values(), self.policies, self.seeds)
        rows = [dict(zip(names, case, strict=True)) for case in cases]

        learners = [row for row in rows if row["policy"] in ALGORITHMS]
        for row, (point, output) in zip(
            learners, self._each(runner, learners, self._training), strict=True
        ):
            if point and not output.error:
                row["folder"] = str(runner.folder(point))
            else:
                row["error"] = output.error
        ready = [row for row in rows if "error" not in row]
        for row, (_, output) in zip(
            ready, self._each(runner, ready, self._evaluation), strict=True
        ):
            row["result"], row["error"] = output.values, output.error
        return [_tidy(row, names, runner.store) for row in rows]

    def scenario_of(self, row: Record) -> Scenario:
        return make_task(self.env, self._task_settings(row)).scenario

    def _task_settings(self, row: Record) -> Record:
        return self.settings | {name: row[name] for name in self.grid}

    def _training(self, row: Record) -> Point:
        task = training_task(self.env, self._task_settings(row))
        return training_point(
            Run(self.env, task, row["policy"], self.steps, row["seed"], usual_network(task))
        )

    def _evaluation(self, row: Record) -> Point:
        task = make_task(self.env, self._task_settings(row))
        effort = dataclasses.replace(self.effort, seed=row["seed"])
        return evaluation_point(row["policy"], self.env, task, effort, row.get("folder"))

    @staticmethod
    def _each(runner: Runner, rows: list[Record], build: Any) -> list[tuple[Point | None, Output]]:
        """A row whose settings are impossible fails alone, like one that fails on its worker."""
        built: list[Point | InputError] = []
        for row in rows:
            try:
                built.append(build(row))
            except InputError as error:
                built.append(error)
        points = [each for each in built if isinstance(each, Point)]
        outputs = iter(runner.run(points) if points else [])
        return [
            (e, next(outputs)) if isinstance(e, Point) else (None, Output(error=str(e)))
            for e in built
        ]


def _tidy(row: Record, names: list[str], store: Path) -> Record:
    result = row.get("result", {})
    folder = row.get("folder") and Path(row["folder"]).relative_to(store.parent).as_posix()
    return (
        {name: row[name] for name in names}
        | {name: result.get(name) for name in _MEASURES if name not in names}
        | ({"recording_sha256": sha256} if (sha256 := result.get("recording_sha256")) else {})
        | {"warnings": "; ".join(result.get("warnings", []) + result.get("notes", []))}
        | {"policy_folder": folder, "error": row["error"]}
    )


def _phrase(name: str, value: object) -> str:
    if name == "speed_mps":
        return f"fades that last, {value} m/s" if value else "fades redrawn every cycle"
    return f"{name}={value}"


def plot_sweep(rows: list[Record], grid: list[str], path: Path) -> None:
    """Outage against the first grid setting, with one colour for each policy and other setting."""
    across = grid[0] if grid else "seed"
    numeric = all(isinstance(row[across], int | float) for row in rows)
    series: dict[str, dict[int, list[Record]]] = {}
    for row in rows:
        if not row["error"]:
            label = ", ".join([row["policy"], *(_phrase(name, row[name]) for name in grid[1:])])
            series.setdefault(label, {}).setdefault(row["seed"] if grid else 0, []).append(row)
    with picture(path, size=(8, 4.5)) as [axes]:
        for index, (label, seeds) in enumerate(series.items()):
            style = {"color": COLOURS[index % 8], "marker": "os^Dv"[index // 8 % 5]}
            for turn, line in enumerate(seeds.values()):
                line = sorted(line, key=lambda row: row[across]) if numeric else line
                x = [row[across] if numeric else literal(row[across]) for row in line]
                curve(axes, x, [outage_of(row) for row in line], None if turn else label, **style)
                bounds = [
                    (at, row["ci_high"])
                    for at, row in zip(x, line, strict=True)
                    if not row["resolved"]
                ]
                if bounds:
                    axes.plot(
                        *zip(*bounds, strict=True), "v", color=style["color"], fillstyle="none"
                    )
        axes.set(xlabel=across, ylabel="Outage, with 95% interval (▽: upper bound)")
        if all(isinstance(row[across], int) for row in rows):
            axes.locator_params(axis="x", integer=True)
        if series:
            axes.set_yscale("log")
            axes.figure.legend(loc="outside right upper")
