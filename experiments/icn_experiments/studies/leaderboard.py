"""The leaderboard: one fixed protocol that scores any policy on any ID."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from icn_agents.catalog import (
    PRETRAINED,
    RULES,
    TUNED_KINDS,
    WITHOUT_ESTIMATES,
    best_rule,
    check_name,
    load_for,
)
from icn_agents.learning import USUAL_STEPS, Run, training_config, usual_network
from icn_agents.policy import Player, Policy
from icn_agents.rules import ConstantAction
from icn_agents.sampling import Effort, Mean
from icn_env import InputError, Network, __version__
from icn_env.base import Floats, Ints, Record, Settings, unknown
from icn_env.channel import channel_traits
from icn_env.config import MAIN_IDS
from icn_env.task import EnvConfig, make_config
from icn_experiments.evaluation import AIRTIME_FIELDS, STOP_FIELDS
from icn_experiments.evaluation.verdicts import MEETS
from icn_experiments.execution import EPISODE_OUTAGES, Case, Finding, Runner, sweep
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


def check_boards(boards: Sequence[str], policies: Sequence[str]) -> None:
    for board in boards:
        if board not in BOARDS:
            raise unknown("leaderboard", board, BOARDS)
    for policy in set(policies) - set(LEARNERS):
        check_name(policy)


def _config(board: str) -> tuple[str, EnvConfig]:
    env, settings = BOARDS[board]
    return env, make_config(env, settings)


def _cases(board: str, name: str, protocol: BoardProtocol) -> list[Case]:
    """Those of one row: a policy, or a learner with each training seed."""
    env, config = _config(board)
    episodes = protocol.warmup_episodes if name == "olla" else protocol.episodes
    effort = Effort(episodes=episodes, seed=protocol.evaluation_seed)
    if name in RULES:  # a rule ignores the action space, so IDs with one scenario share its point
        env = next(
            x for x in (*MAIN_IDS, env) if x == env or _config(x)[1].scenario == config.scenario
        )
        config = make_config(env, {"scenario": config.scenario})
    case = Case(name, env, config, effort, keeps_episodes=True)
    if name not in LEARNERS:
        return [case]
    run = Run(env, training_config(*BOARDS[board]), "ppo", protocol.steps, 0, LEARNERS[name])
    return [replace(case, source=replace(run, seed=seed)) for seed in protocol.training_seeds]


def _aged(case: Case, protocol: BoardProtocol) -> Case:
    scenario = case.config.scenario
    if case.name in WITHOUT_ESTIMATES or scenario.ageing_db == TEST_AGEING_DB:
        return case
    effort = replace(case.effort, episodes=min(case.effort.episodes or 0, protocol.aged_episodes))
    return replace(case, effort=effort, meets=scenario.aged(TEST_AGEING_DB), keeps_episodes=False)


def anchors(board: str) -> tuple[str, str]:
    """The two rules between which a board measures the distance closed."""
    scenario = _config(board)[1].scenario
    if scenario.survival_cycles:
        return "urgent-first", "index"
    return "mvr" if scenario.outage_limit else "mvr-tuned", best_rule(scenario)


def usual_field(board: str) -> list[str]:
    """The rules and shipped policies that have something to say on a board."""
    schedulers = [name for name in RULES if name.startswith(("urgent-first", "index", "triage"))]
    scenario = _config(board)[1].scenario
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
    if scenario.outage_limit:
        return ["vr", "vr-tuned", "robust", "fixed-rate", "limit", "random", "pretrained"]
    if scenario.interferers:
        rules = ["vr", "mvr", "robust-margin", "robust", "fixed-rate", "limit", "random"]
        return [*rules, "pretrained", "pretrained-robust"]
    # Without channel ageing, the best allowance is none, which is optimal-tuned.
    idle = {
        *schedulers,
        "interference-aware",
        "min-airtime",
        "optimal-tuned" if channel_traits(scenario).ages else "robust-tuned",
    }
    if best_rule(scenario) != "adaptive":
        idle |= {"adaptive-margin", "adaptive", "pretrained-adaptive"}
    return [name for name in (*RULES, "random", *PRETRAINED) if name not in idle]


def _field(board: str, names: Sequence[str]) -> list[str]:
    """The anchors and the best constant come first, and are on every board. The shared network
    cannot train where the usual one is an MLP."""
    unfit = {"ppo"} if usual_network(_config(board)[1]) == "mlp" else set()
    always = *anchors(board), "best-constant"
    return list(dict.fromkeys([*always, *(name for name in names if name not in unfit)]))


def _episode_outages(findings: list[Finding]) -> Floats:
    """(seeds, episodes)"""
    return np.array([np.load(f"{each.folder}/{EPISODE_OUTAGES}") for each in findings])


def _median_seed(findings: list[Finding]) -> int:
    scores = [_standing(each.values) for each in findings]
    return sorted(range(len(scores)), key=scores.__getitem__)[len(scores) // 2]


def _standing(row: Record) -> tuple[bool, float]:
    """Lower is better. Under a limit, those that meet it come first, by their occupancy."""
    if row["verdict"] == MEETS:
        return False, row["occupancy"]
    return True, row["outage" if row["resolved"] else "ci_high"]


def _found(cases: list[Case], runner: Runner) -> Iterator[Finding]:
    findings = sweep(cases, runner)
    if errors := [each.error for each in findings if each.error]:
        raise InputError(f"{len(errors)} of {len(cases)} points failed, the first with {errors[0]}")
    return iter(findings)


def run_leaderboard(
    boards: Sequence[str],
    names: Sequence[str],
    protocol: BoardProtocol,
    runner: Runner,
    usual: bool = False,
) -> list[Record]:
    """A row for each board and name, with `_field`'s additions and, if asked, the usual field."""
    cases = {
        (board, name): _cases(board, name, protocol)
        for board in boards
        for name in _field(board, [*(usual_field(board) if usual else ()), *names])
    }
    every = _found([case for own in cases.values() for case in own], runner)
    found = {key: [next(every) for _ in own] for key, own in cases.items()}
    aged = _found([_aged(cases[key][_median_seed(found[key])], protocol) for key in cases], runner)
    rows = []
    for (board, name), findings in found.items():
        start, goal = (_episode_outages(found[board, anchor])[0] for anchor in anchors(board))
        closed = _share_closed(_episode_outages(findings), start, goal)
        rows.append(_row(board, name, findings, next(aged).values, closed, protocol))

    return sorted(rows, key=lambda row: (boards.index(row["board"]), _standing(row)))


def _row(
    board: str,
    name: str,
    findings: list[Finding],
    aged: Record,
    closed: tuple[float | None, ...],
    protocol: BoardProtocol,
) -> Record:
    middle, learned = _median_seed(findings), name in LEARNERS
    result, policy = findings[middle].values, str(findings[middle].policy)
    shown = ["outage", "ci_low", "ci_high", "resolved", "few_samples", *AIRTIME_FIELDS]
    shown += STOP_FIELDS if "survival_cycles" in result["scenario"] else ()
    closed = closed if result["resolved"] and not result["verdict"] else (None, None, None)
    return (
        {"board": board, "policy": name}
        | {field: result[field] for field in shown}
        | {f"aged_{field}": aged[field] for field in ("outage", "ci_low", "ci_high")}
        | dict(zip(("closed", "closed_low", "closed_high"), closed, strict=True))
        | {
            "outage_by_seed": [each.values["outage"] for each in findings] if learned else None,
            "median_seed": protocol.training_seeds[middle] if learned else None,
            "training_steps": protocol.steps if learned else None,
            "decision_us": _decision_us(policy, board, result["parameters"]),
            "warnings": "; ".join(result["warnings"] + result["notes"]),
        }
        | {x: result[x] for x in ("parameters", "method", "episodes", "cycles", "seed", "scenario")}
        | {"package_version": __version__, "protocol_version": PROTOCOL_VERSION}
    )


def _share_closed(outages: Floats, start: Floats, goal: Floats) -> tuple[float | None, ...]:
    """ln(start/outage)/ln(start/goal) of the median seed, bootstrapped over episodes and seeds."""
    random = np.random.default_rng(0)
    for anchor in (start, goal, outages.mean(axis=0)):
        if not Mean.of(anchor).resolved:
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
    env, config = _config(board)
    tuned = TUNED_KINDS.get(name)  # rebuilt from its settings, which saves tuning it again
    if name == "best-constant":
        tuned = partial(ConstantAction, config.action, scenario=config.scenario)
    policy = tuned(**parameters) if tuned else load_for(name, env, config)
    if not isinstance(policy, Policy):
        return None
    network, cases = Network(config.scenario), []
    for seed in range(100):
        network.reset(seed)
        cases.append(network.sound())
    Player(policy).reset(1)
    times = []
    for _ in range(3):
        began = time.perf_counter()
        for estimates in cases:
            policy.decide(estimates)
        times.append((time.perf_counter() - began) / len(cases))
    return round(min(times) * 1e6, 1)
