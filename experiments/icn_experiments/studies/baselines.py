"""Stable-Baselines3's algorithms with every default, as a newcomer would run them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path

import gymnasium
import numpy as np

from icn_agents.adapters import one_thread
from icn_env import InputError, __version__
from icn_env.base import Record, Settings, missing_extra, unknown, whole_number
from icn_env.config import preset_name
from icn_env.task import make_config
from icn_experiments.evaluation import FORMAT_VERSION, compare, evaluate
from icn_experiments.execution import Output, Point, Runner
from icn_experiments.reporting import draw_baselines, picture, tables
from icn_experiments.studies.curve_baselines import baseline_levels
from icn_experiments.studies.leaderboard import BoardProtocol

STOCK_ALGORITHMS = {"ppo": "PPO", "a2c": "A2C", "sac": "SAC", "td3": "TD3"}
_OFF_POLICY = ("sac", "td3")
_CURVE_POINTS, _CURVE_EPISODES, _CURVE_SEED = 5, 100, 999


@dataclass(frozen=True)
class StockStudy:
    envs: Sequence[str]
    algorithms: Sequence[str]
    seeds: Sequence[int]
    steps: int
    off_policy_steps: int
    episodes: int

    def __post_init__(self) -> None:
        for name in self.algorithms:
            if name not in STOCK_ALGORITHMS:
                raise unknown("algorithm", name, STOCK_ALGORITHMS)
        for name in ("steps", "off_policy_steps", "episodes"):
            whole_number(name, vars(self)[name], 10)
        for seed in self.seeds:
            whole_number("seed", seed, 0, 2**32 - 1)
        if not (self.envs and self.algorithms and self.seeds):
            raise InputError("--env, --algos or --seeds is empty; give at least one of each")

    def run(self, runner: Runner) -> list[Record]:
        """One row for each ID, algorithm and seed."""
        try:
            metadata.version("stable-baselines3")
        except metadata.PackageNotFoundError as error:
            raise missing_extra("icn baselines", "train", error) from None
        cases: list[Record] = [
            {"env": preset_name(env), "algorithm": name, "seed": seed, "episodes": self.episodes}
            | {"steps": self.off_policy_steps if name in _OFF_POLICY else self.steps}
            for env, name, seed in itertools.product(self.envs, self.algorithms, self.seeds)
        ]
        envs = list(dict.fromkeys(case["env"] for case in cases))
        points = [Point(partial(_baselines, env), {"baselines_of": env}) for env in envs]
        points += [Point(partial(_train_stock, **case), case) for case in cases]
        found = runner.run_all(points)
        baselines = dict(zip(envs, found, strict=False))
        stamp = {"package_version": __version__, "format_version": FORMAT_VERSION}
        return [
            case | values | baselines[case["env"]] | stamp
            for case, values in zip(cases, found[len(envs) :], strict=True)
        ]


def _curve_outage(policy: object, env: str) -> float:
    return evaluate(policy, env, episodes=_CURVE_EPISODES, seed=_CURVE_SEED).outage


def _baselines(env: str) -> Output:
    levels = baseline_levels(env, make_config(env, {}), partial(_curve_outage, env=env))
    return Output({"curve_baselines": list(levels.items())})


def _train_stock(env: str, algorithm: str, seed: int, episodes: int, steps: int) -> Output:
    import stable_baselines3

    kind = vars(stable_baselines3)[STOCK_ALGORITHMS[algorithm]]
    with one_thread():
        untrained, model = (kind("MlpPolicy", gymnasium.make(env), seed=seed) for _ in range(2))
        curve = []
        for point in range(_CURVE_POINTS + 1):
            if (due := steps * point // _CURVE_POINTS - model.num_timesteps) > 0:
                model.learn(due, reset_num_timesteps=False)
            curve.append((model.num_timesteps, _curve_outage(model, env)))
        effort: Settings = {"episodes": episodes, "seed": BoardProtocol.evaluation_seed}
        trained, *others = compare([model, untrained, "best-constant", "mvr"], env, **effort)
    values: Record = {
        "outage": trained.outage,
        "ci_low": trained.ci_low,
        "ci_high": trained.ci_high,
    }
    for name, other in zip(("untrained", "best_constant", "mvr"), others, strict=True):
        gains = (1 / x if x else None for x in (other.gain, other.gain_high, other.gain_low))
        values |= zip((f"over_{name}", f"over_{name}_low", f"over_{name}_high"), gains, strict=True)
    return Output(values | {"curve": curve})


def _by_case(rows: Sequence[Record]) -> dict[tuple[str, str], list[Record]]:
    cases: dict[tuple[str, str], list[Record]] = {}
    for row in rows:
        cases.setdefault((row["env"], row["algorithm"]), []).append(row)
    return cases


def stock_rows(rows: Sequence[Record]) -> list[Record]:
    """The median seed of each ID and algorithm."""
    shown = []
    for (env, algorithm), own in _by_case(rows).items():
        own = sorted(own, key=lambda row: row["outage"])
        row, ends = own[len(own) // 2], (own[0]["outage"], own[-1]["outage"])
        gains = {
            f"gain over {name.replace('_', ' ')} [95%]": tables.factor(
                *(row[f"over_{name}{end}"] for end in ("", "_low", "_high"))
            )
            for name in ("best_constant", "mvr")
        }
        shown.append(
            {"ID": env, "algorithm": algorithm.upper(), "steps": f"{row['steps']:,}"}
            | {"outage [95%]": tables.estimate(row["outage"], row["ci_low"], row["ci_high"])}
            | gains
            | {
                "range over seeds": " to ".join(map(tables.probability, ends))
                if own[1:]
                else "one seed"
            }
        )
    return shown


def plot_stock(rows: Sequence[Record], path: Path) -> None:
    """A panel for each ID and algorithm, and a line for each seed."""
    cases = _by_case(rows)
    alike = len({env for env, _ in cases}) == 1
    with picture(path, len(cases), (max(3.0, 6 / len(cases)), 3.4), sharey=alike) as panels:
        for axes, ((env, algorithm), own) in zip(panels, cases.items(), strict=True):
            for row in own:
                steps, outages = np.transpose(row["curve"])
                axes.plot(steps / 1000, outages, ".-", label=f"seed {row['seed']}")
            draw_baselines(axes, dict(own[0]["curve_baselines"]))
            axes.set(title=f"{algorithm.upper()}, {env}", xlabel="Thousands of steps", yscale="log")
        panels[0].set_ylabel(f"Outage on {_CURVE_EPISODES} fixed episodes")
        lines, labels = panels[0].get_legend_handles_labels()
        labels = labels if alike else [label.partition(",")[0] for label in labels]
        panels[0].figure.legend(lines, labels, loc="outside right upper")
