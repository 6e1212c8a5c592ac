"""The leaderboard: one fixed protocol that scores any policy on any ID."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from icn_agents.catalog import (
    PRETRAINED,
    RULES,
    TUNED_KINDS,
    WITHOUT_ESTIMATES,
    check_name,
    load_for,
)
from icn_agents.learning import USUAL_STEPS, Run, training_task, usual_network
from icn_agents.policy import Player, Policy
from icn_agents.rollout import EVALUATION, Episodes
from icn_env import Scenario, __version__
from icn_env.base import Floats, Ints, Record, Settings, unknown
from icn_env.channel import channel_traits
from icn_env.config import MAIN_IDS
from icn_env.numerics import seed_keys
from icn_env.task import Task, make_task
from icn_experiments.evaluation import STOP_FIELDS, Effort, Mean, Result
from icn_experiments.execution import (
    EPISODE_OUTAGES,
    Point,
    Runner,
    evaluation_point,
    training_point,
)
from icn_experiments.studies.robustness import TEST_AGEING_DB

PROTOCOL_VERSION = 1
BOARDS: dict[str, tuple[str, Settings]] = {name: (name, {}) for name in MAIN_IDS}
BOARDS["ICN-Margin-v0-100B"] = ("ICN-Margin-v0", {"payload_bytes": 100})
BOARDS["ICN-Survival-v0-300B"] = ("ICN-Survival-v0", {"payload_bytes": 300})
LEARNERS = {"ppo": "shared", "ppo-mlp": "mlp"}
_RESAMPLES = 400


@dataclass(frozen=True)
class BoardProtocol:
    evaluation_seed: int = 1000
    episodes: int = 4000
    warmup_episodes: int = 100
    """For `olla`, whose episodes are seventy times as long."""
    aged_episodes: int = 1000
    """For the second column, in which each policy meets ageing that it was not told of."""
    training_seeds: tuple[int, ...] = (0, 1, 2, 3, 4)
    steps: int = USUAL_STEPS


@dataclass(frozen=True)
class Entry:
    """One row: a policy, or a learner's policies, one a training seed."""

    name: str
    policies: list[str]
    points: list[Point]
    aged: list[Point]


def check_boards(boards: Sequence[str], policies: Sequence[str]) -> None:
    for board in boards:
        if board not in BOARDS:
            raise unknown("board", board, BOARDS)
    for policy in set(policies) - set(LEARNERS):
        check_name(policy)


def _task(board: str) -> tuple[str, Task]:
    env, settings = BOARDS[board]
    return env, make_task(env, settings)


def _trainings(board: str, learner: str, protocol: BoardProtocol) -> list[Point]:
    env, task = BOARDS[board][0], training_task(*BOARDS[board])
    runs = (
        Run(env, task, "ppo", protocol.steps, seed, LEARNERS[learner])
        for seed in protocol.training_seeds
    )
    return [training_point(run) for run in runs]


def _entry(board: str, name: str, protocol: BoardProtocol, runner: Runner) -> Entry:
    env, task = _task(board)
    effort = Effort(
        episodes=protocol.warmup_episodes if name == "olla" else protocol.episodes,
        seed=protocol.evaluation_seed,
    )
    if name in LEARNERS:
        folders = [str(runner.folder(point)) for point in _trainings(board, name, protocol)]
        return _entry_of(name, folders, env, task, effort, protocol)
    if name in RULES:  # a rule ignores the action space, so IDs with one scenario share its point
        env = next(
            other
            for other in (*MAIN_IDS, env)
            if other == env or _task(other)[1].scenario == task.scenario
        )
        task = make_task(env, {"scenario": task.scenario})
    return _entry_of(name, [name], env, task, effort, protocol)


def _entry_of(
    name: str, sources: list[str], env: str, task: Task, effort: Effort, protocol: BoardProtocol
) -> Entry:
    points = [evaluation_point(name, env, task, effort, each, True) for each in sources]
    if name in WITHOUT_ESTIMATES or task.scenario.ageing_db == TEST_AGEING_DB:
        return Entry(name, sources, points, points)
    effort = replace(effort, episodes=min(effort.episodes or 0, protocol.aged_episodes))
    aged = [evaluation_point(name, env, task, effort, s, False, TEST_AGEING_DB) for s in sources]
    return Entry(name, sources, points, aged)


def _can_be_measured(scenario: Scenario) -> bool:
    """Whether the channel ages, and its past estimates tell by how much."""
    channel = channel_traits(scenario)
    return channel.ages and channel.has_memory


def anchors(board: str) -> tuple[str, str]:
    """The two rules between which a board measures the distance closed."""
    scenario = _task(board)[1].scenario
    if scenario.survival_cycles:
        return "urgent-first", "index"
    if _can_be_measured(scenario):
        return "mvr-tuned", "adaptive"
    return "mvr-tuned", "robust" if channel_traits(scenario).ages else "optimal-tuned"


def usual_field(board: str) -> list[str]:
    """The rules and shipped policies that have something to say on a board."""
    schedulers = [name for name in RULES if name.startswith(("urgent-first", "index", "triage"))]
    scenario = _task(board)[1].scenario
    if scenario.survival_cycles:
        return [
            *(name for name in schedulers if name != "triage-tuned"),  # triage is tuned for these
            "mvr",
            "robust-margin",
            "fixed-rate",
            "two-hop",
            "random",
            "pretrained",
        ]
    # Where the channel stands still, the best allowance is none, which is optimal-tuned.
    idle = {*schedulers, "optimal-tuned" if channel_traits(scenario).ages else "robust-tuned"}
    if not _can_be_measured(scenario):
        idle |= {"adaptive-margin", "adaptive", "pretrained-adaptive"}
    return [name for name in (*RULES, "random", *PRETRAINED) if name not in idle]


def _field(board: str, names: Sequence[str]) -> list[str]:
    """The anchors first. The shared network cannot train where the usual one is an MLP."""
    unfit = {"ppo"} if usual_network(_task(board)[1]) == "mlp" else set()
    return list(dict.fromkeys([*anchors(board), *(name for name in names if name not in unfit)]))


def _median_seed(entry: Entry, runner: Runner) -> tuple[Floats, int]:
    """Each seed's outage in each episode, and the seed that is in the middle."""
    each = np.array([np.load(runner.folder(point) / EPISODE_OUTAGES) for point in entry.points])
    return each, int(np.argsort(each.mean(axis=1), kind="stable")[len(each) // 2])


def run_leaderboard(
    boards: Sequence[str],
    names: Sequence[str],
    protocol: BoardProtocol,
    runner: Runner,
    usual: bool = False,
) -> list[Record]:
    """A row for each board and name, for its two anchors, and if asked for its usual field."""
    fields = {
        board: _field(board, [*(usual_field(board) if usual else ()), *names]) for board in boards
    }
    learners = [(board, name) for board in boards for name in fields[board] if name in LEARNERS]
    runner.run_all([point for each in learners for point in _trainings(*each, protocol)])
    entries = {
        board: [_entry(board, n, protocol, runner) for n in fields[board]] for board in boards
    }
    runner.run_all(
        [point for board in boards for entry in entries[board] for point in entry.points]
    )
    runner.run_all([e.aged[_median_seed(e, runner)[1]] for own in entries.values() for e in own])
    return [row for board in boards for row in _board_rows(board, entries[board], protocol, runner)]


def _board_rows(
    board: str, entries: list[Entry], protocol: BoardProtocol, runner: Runner
) -> list[Record]:
    quiet = replace(runner, on_progress=lambda *_: None)
    start, goal = (_median_seed(entry, runner)[0][0] for entry in entries[:2])
    rows = []
    for entry in entries:
        results, (each, middle) = quiet.run_all(entry.points), _median_seed(entry, runner)
        [aged] = quiet.run_all([entry.aged[middle]])
        result = Result(**results[middle]).to_dict()
        closed = _share_closed(each, start, goal) if result["resolved"] else (None, None, None)
        learned = entry.name in LEARNERS
        rows.append(
            {"board": board, "policy": entry.name}
            | {
                name: result[name]
                for name in ("outage", "ci_low", "ci_high", "resolved", "few_samples")
            }
            | {
                name: result[name]
                for name in STOP_FIELDS
                if "survival_cycles" in result["scenario"]
            }
            | {f"aged_{name}": aged[name] for name in ("outage", "ci_low", "ci_high")}
            | dict(zip(("closed", "closed_low", "closed_high"), closed, strict=True))
            | {
                "outage_by_seed": [result["outage"] for result in results] if learned else None,
                "median_seed": protocol.training_seeds[middle] if learned else None,
                "training_steps": protocol.steps if learned else None,
                "decision_us": _decision_us(entry.policies[middle], board, result["parameters"]),
                "warnings": "; ".join(result["warnings"] + result["notes"]),
            }
            | {
                name: result[name]
                for name in ("parameters", "method", "episodes", "cycles", "seed", "scenario")
            }
            | {"package_version": __version__, "protocol_version": PROTOCOL_VERSION}
        )
    return sorted(rows, key=lambda row: row["outage" if row["resolved"] else "ci_high"])


def _share_closed(outages: Floats, start: Floats, goal: Floats) -> tuple[float | None, ...]:
    """ln(start/outage)/ln(start/goal) of the median seed, bootstrapped over episodes and seeds."""
    random = np.random.default_rng(0)
    for anchor in (start, goal):
        (mean := Mean()).add(anchor)
        if not mean.resolved:
            return None, None, None

    def share(episodes: Ints, seeds: Ints) -> float:
        own = episodes[episodes < outages.shape[1]]  # olla has played only the first of them
        outage = np.median(outages[seeds][:, own].mean(axis=1))
        first, best = start[episodes].mean(), goal[episodes].mean()
        return float(np.log(first / outage) / np.log(first / best))

    count, seeds = len(start), len(outages)
    draws = [
        share(random.integers(count, size=count), random.integers(seeds, size=seeds))
        for _ in range(_RESAMPLES)
    ]
    values = share(np.arange(count), np.arange(seeds)), *np.percentile(draws, [2.5, 97.5])
    return tuple(float(value) + 0.0 if np.isfinite(value) else None for value in values)


def _decision_us(name: str, board: str, parameters: Record) -> float | None:
    """The mean time to decide for one network, on this machine, in the best of three passes."""
    env, task = _task(board)
    tuned = TUNED_KINDS.get(name)  # rebuilt from its settings, which saves tuning it again
    policy = tuned(**parameters) if tuned else load_for(name, env, task)
    if not isinstance(policy, Policy):
        return None
    key = seed_keys([0], EVALUATION)
    cases = [
        Episodes(task.scenario, "risk", 1, key, range(i, i + 1)).network(False).sound()
        for i in range(100)
    ]
    Player(policy).reset(1)
    times = []
    for _ in range(3):
        began = time.perf_counter()
        for estimates in cases:
            policy.decide(estimates)
        times.append((time.perf_counter() - began) / len(cases))
    return round(min(times) * 1e6, 1)
