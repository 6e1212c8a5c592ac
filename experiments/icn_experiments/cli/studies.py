"""`icn sweep`, `icn figures`, `icn leaderboard`, `icn baselines` and `icn bench`."""

import contextlib
import json
import sys
from dataclasses import dataclass, field
from pathlib import Path

import tyro

from icn_env import InputError, make_scenario
from icn_env.base.progress import progress
from icn_experiments.cli.flags import (
    Command,
    EffortFlags,
    RewardFlags,
    RunnerFlags,
    ScenarioFlags,
    Switch,
    Unset,
    given,
    report_inputs,
)
from icn_experiments.reporting import say, tables


@dataclass(kw_only=True)
class Sweep(ScenarioFlags, RewardFlags, EffortFlags, RunnerFlags):
    """Evaluate or train over a grid of settings, policies and seeds.

    Run it again to resume. It exits with 1 if a point failed.

    Example: icn sweep --grid payload_bytes=150,200,250 aps=3,5 --policies vr mvr --episodes 500
    """

    grid: list[str] = field(default_factory=list)
    """Settings to vary, each as NAME=VALUE,VALUE. The first is the plot's x axis."""
    policies: list[str] = field(default_factory=lambda: ["vr", "mvr"])
    """Any that icn evaluate takes; or ppo, sac or dqn, to train at each point and evaluate that."""
    seeds: list[int] = field(default_factory=lambda: [0])
    """Each seeds a point's training and its evaluation."""
    steps: int = 600_000
    """Training steps of ppo, sac or dqn."""
    out: Path = Path("sweeps")
    """The folder for sweep.csv, sweep.png and the finished points."""

    def outputs(self) -> list[Path]:
        return [self.out / "sweep.csv", self.out / "sweep.png"]

    def run(self) -> None:
        from icn_experiments.studies import Sweep as Study
        from icn_experiments.studies import ageing_caution, plot_sweep

        grid = dict(map(_grid_axis, self.grid))
        if len(grid) < len(self.grid):
            raise InputError(
                f"--grid {' '.join(self.grid)} names a setting twice; list its values once"
            )
        settings = self.settings() | given(self, RewardFlags)
        study = Study(
            self.env_id(), settings, grid, self.policies, self.seeds, self.effort(), self.steps
        )
        with progress("Sweeping") as update:
            rows = study.run(self.runner(self.out, update))
        with contextlib.suppress(InputError):  # the grid may hold settings that the survey needs
            report_inputs(self.config())
        failed = [row for row in rows if row["error"]]
        if len(failed) == len(rows):
            raise InputError(f"every point failed, the first with: {failed[0]['error']}")
        table, plot = self.outputs()
        tables.write_csv(table, rows)
        plot_sweep(rows, list(grid), plot)
        for row in failed:
            case = ", ".join(f"{name}={row[name]}" for name in (*grid, "policy", "seed"))
            say(f"Failed: {case}: {row['error']}")
        done = f"{len(rows) - len(failed)} of {len(rows)} points"
        print(f"Wrote {done} to {table} and {plot.name}")
        scenarios = (study.scenario_of(row) for row in rows if not row["error"])
        if caution := ageing_caution(self.policies, scenarios):
            print(tables.plain(caution))
        if failed:
            sys.exit(1)


def _grid_axis(text: str) -> tuple[str, list[object]]:
    name, _, values = text.partition("=")
    if not values:
        raise InputError(f"--grid {text!r} has no values; write NAME=VALUE,VALUE, such as aps=3,5")

    def parse(value: str) -> object:
        try:
            return json.loads(
                value.lower() if value.lower() in ("true", "false") else value, parse_constant=str
            )
        except ValueError:
            return None if value.lower() == "none" else value

    whole = parse(f"[{values}]")
    parsed = (
        whole if isinstance(whole, list) else [parse(each.strip()) for each in values.split(",")]
    )
    return name.strip().replace("-", "_"), parsed


@dataclass(kw_only=True)
class Figures(RunnerFlags):
    """Redraw the paper's seven figures and test its claims.

    Each figure has a CSV beside it. Example: icn figures --quick
    """

    names: tyro.conf.Positional[list[str]] = field(default_factory=list)
    """Any of device-failure, underflow, pilots, payload, backoff, schemes and diversity [all]."""
    quick: Switch = False
    """Fewer points and wider intervals, in about a minute."""
    seed: int = 0
    """Fixes the results."""
    out: Path = Path("figures")
    """The folder to write to."""

    def outputs(self) -> list[Path]:
        from icn_experiments.studies.figures import figure_files

        return figure_files(self.names, self.out)

    def run(self) -> None:
        from icn_experiments.studies.figures import draw_figures

        with progress("Measuring for the figures") as update:
            claims = draw_figures(
                self.names, self.out, self.quick, self.seed, self.runner(self.out, update)
            )
        for claim in claims:
            print(f"{claim['verdict']:<10} {claim['claim']}\n{'':<10} {claim['measured']}")
        print(f"Wrote the figures to {self.out}")


@dataclass(kw_only=True)
class Leaderboard(RunnerFlags):
    """Score policies under the fixed protocol, beside every rule.

    Example: icn leaderboard --env ICN-Margin-v0 --policies runs/margin my_policy.py:Mine
    """

    env: list[str] = field(default_factory=lambda: ["ICN-Margin-v0"])
    """The leaderboards: any ID, ICN-Margin-v0-100B, ICN-Survival-v0-300B, or all."""
    policies: list[str] = field(default_factory=list)
    """Your own, to add to the table: folders from icn train, or file.py:Name.
    Also ppo or ppo-mlp, to train only that learner."""
    train: bool = True
    """Train PPO with the shared network and with MlpPolicy, five seeds each: minutes for each ID.
    Without it, the table has the rules and your policies."""
    only: Switch = False
    """Score only --policies, the best constant action, and the two rules that set the scale."""
    json: Switch = False
    """Print JSON instead of tables."""
    out: Path = Path("runs/leaderboard")
    """The folder for the tables and the finished points, which later calls reuse."""

    def _boards(self) -> list[str]:
        from icn_experiments.studies import BOARDS, check_boards

        boards = [each.removeprefix("icn_env:") for each in self.env]
        check_boards(boards := list(BOARDS) if boards == ["all"] else boards, self.policies)
        return boards

    def outputs(self) -> list[Path]:
        from icn_experiments.reporting import board_files

        return [file for board in self._boards() for file in board_files(self.out, board)]

    def run(self) -> None:
        from icn_experiments.reporting import display_rows, write_board
        from icn_experiments.studies import LEARNERS, BoardProtocol, run_leaderboard

        boards = self._boards()
        learners = list(LEARNERS) if self.train and not self.only else []
        with progress("Training and scoring") as update:
            runner = self.runner(self.out, update)
            rows = run_leaderboard(
                boards, learners + self.policies, BoardProtocol(), runner, not self.only
            )
        for board in boards:
            own = [row for row in rows if row["board"] == board]
            write_board(self.out, board, own)
            if not self.json:
                tables.show(display_rows(own), f"\n{board}")
        if self.json:
            print(json.dumps(rows, indent=1, allow_nan=False))
        else:
            print("\nDistance closed: from the rule at 0% to the rule at 100%, on a log scale.")
            print("†: a few samples dominate the estimate.")


@dataclass(kw_only=True)
class Baselines(RunnerFlags):
    """Train Stable-Baselines3's algorithms with their defaults, and score them.

    Example: icn baselines --env ICN-Suite-Control-v1 --algos ppo sac --seeds 0 1
    """

    env: list[str] = field(default_factory=lambda: ["ICN-Suite-Control-v1"])
    """The IDs."""
    algos: list[str] = field(default_factory=lambda: ["ppo", "a2c", "sac", "td3"])
    """Any of ppo, a2c, sac and td3."""
    seeds: list[int] = field(default_factory=lambda: [0, 1, 2, 3, 4])
    """Of training."""
    steps: int = 100_000
    """For ppo and a2c."""
    off_policy_steps: int = 5000
    """For sac and td3, which update their networks at every step."""
    episodes: int = 2000
    """To score each agent on."""
    out: Path = Path("runs/baselines")
    """The folder for the table, the learning curves and the finished points."""

    def outputs(self) -> list[Path]:
        return [self.out / f"baselines.{kind}" for kind in ("csv", "md", "png")]

    def run(self) -> None:
        from icn_experiments.studies import StockStudy, ageing_caution, plot_stock, stock_rows

        study = StockStudy(
            self.env, self.algos, self.seeds, self.steps, self.off_policy_steps, self.episodes
        )
        with progress("Training and scoring") as update:
            rows = study.run(self.runner(self.out, update))
        data, table, plot = self.outputs()
        tables.write_csv(data, rows)
        tables.write_markdown(table, stock_rows(rows))
        plot_stock(rows, plot)
        tables.show(stock_rows(rows), "The median seed; a gain is the other's outage over its own")
        for env in self.env:
            if caution := ageing_caution(self.algos, [make_scenario(env)]):
                print(f"{env}: {caution}")


@dataclass(kw_only=True)
class Bench(Command):
    """Measure speed, memory and the evaluator's coverage on this machine.

    Keep the machine otherwise idle. Example: icn bench --only speed --quick
    """

    only: list[str] = field(default_factory=list)
    """Any of speed, threads, scaling, halls, pairs, memory, recordings, startup, cold, training,
    evaluator, stops, rare, ageing, conditions, switches and coverage [all]."""
    quick: Switch = False
    """Shorter, noisier measurements."""
    json: Switch = False
    """Print JSON instead of tables."""
    out: Unset[Path] = None
    """Also write bench.json and the tables into this folder."""

    def outputs(self) -> list[Path]:
        from icn_experiments.bench import report_files

        return report_files(self.out, self.only) if self.out else []

    def run(self) -> None:
        from icn_experiments.bench import display, run_bench, write_report

        with progress("Timing") as update:
            report = run_bench(self.only, self.quick, update)
        if self.json:
            print(json.dumps(report, indent=1, allow_nan=False))
        else:
            for title, rows in display(report).items():
                tables.show(rows, f"\n{title.capitalize()}")
        if self.out:
            write_report(self.out, report)
