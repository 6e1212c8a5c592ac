"""A grid of settings × policies × seeds, as a tidy table and a plot."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from icn_agents.catalog import check_name
from icn_agents.learning import ALGORITHMS, Run, training_config, usual_network
from icn_agents.sampling import Effort
from icn_env import InputError, Scenario
from icn_env.base import Record, Settings, whole_number
from icn_env.config import check_setting_names
from icn_env.task import CONFIG_SETTINGS, make_config
from icn_experiments.evaluation import AIRTIME_FIELDS, STOP_FIELDS
from icn_experiments.execution import Case, Finding, Runner, sweep
from icn_experiments.reporting import COLOURS, curve, literal, outage_of, picture

_MOST_POINTS = 1_000_000
_MEASURES = (
    "outage", "ci_low", "ci_high", "resolved", "transmission_error", "time_overflow", "cycles",
    "episodes", "method", "env", "scenario", "survey_sha256", "package_version", "format_version",
    "mean_time_between_stops_s", *STOP_FIELDS, *AIRTIME_FIELDS,
)  # fmt: skip


@dataclass(frozen=True)
class Sweep:
    env: str
    settings: Settings
    grid: dict[str, list[object]]
    policies: Sequence[str]
    """An algorithm's name means: train with the point's seed, then evaluate."""
    seeds: Sequence[int]
    effort: Effort
    steps: int

    def __post_init__(self) -> None:
        check_setting_names(self.grid, CONFIG_SETTINGS)
        check_setting_names(self.settings, CONFIG_SETTINGS)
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

        built, findings = {}, {}
        for index, row in enumerate(rows):
            try:
                built[index] = self._case(row)
            except InputError as error:  # its settings are impossible
                findings[index] = Finding({}, str(error))
        findings |= zip(built, sweep(list(built.values()), runner), strict=True)
        return [_tidy(row, findings[index], runner.store) for index, row in enumerate(rows)]

    def scenario_of(self, row: Record) -> Scenario:
        return make_config(self.env, self._settings(row)).scenario

    def _settings(self, row: Record) -> Record:
        return self.settings | {name: row[name] for name in self.grid}

    def _case(self, row: Record) -> Case:
        name, settings, run = row["policy"], self._settings(row), None
        if name in ALGORITHMS:
            config = training_config(self.env, settings)
            run = Run(self.env, config, name, self.steps, row["seed"], usual_network(config))
        effort = dataclasses.replace(self.effort, seed=row["seed"])
        return Case(name, self.env, make_config(self.env, settings), effort, run)


def _tidy(row: Record, finding: Finding, store: Path) -> Record:
    result, folder = finding.values, None
    if row["policy"] in ALGORITHMS and finding.policy:
        folder = Path(finding.policy).relative_to(store.parent).as_posix()
    return (
        row
        | {name: result.get(name) for name in _MEASURES if name not in row}
        | ({"recording_sha256": sha256} if (sha256 := result.get("recording_sha256")) else {})
        | {"warnings": "; ".join(result.get("warnings", []) + result.get("notes", []))}
        | {"policy_folder": folder, "error": finding.error}
    )


def _phrase(name: str, value: object) -> str:
    if name == "speed_mps":
        return f"time-correlated fading, {value} m/s" if value else "independent block fading"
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
