"""A study is a list of cases, and `sweep` trains and evaluates them."""

import hashlib
import io
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeGuard

import numpy as np

from icn_agents.catalog import NAMES, PRETRAINED, check_name, load_for, shipped_folder
from icn_agents.inference import load_zip
from icn_agents.learning import Run
from icn_agents.sampling import Effort
from icn_env import InputError, Scenario
from icn_env.base import Floats, Record, missing_extra, plugins
from icn_env.task import EnvConfig
from icn_experiments.evaluation import measure
from icn_experiments.execution.packing import UsersCode, fingerprinted
from icn_experiments.execution.point import Output, Point
from icn_experiments.execution.runner import Runner

EPISODE_OUTAGES = "episodes.npy"
_POLICY_FILES = ("policy.json", "policy.safetensors")


def _config_identity(config: EnvConfig) -> Record:
    parts = {name: plugins.describe(vars(config)[name]) for name in ("action", "reward")}
    return {"scenario": config.scenario.settings(), **config.scenario.hashes(), **parts}


def _users_code(config: EnvConfig, policy: object = None) -> UsersCode | None:
    """Of a task from `_loaded`, in which only built-in parts are still names."""
    scenario, parts = config.scenario, [policy, config.action, config.reward, config.observation]
    if plugins.is_reference(scenario.site):
        parts.append(scenario.site_model)
    if scenario.has_users_fading:
        parts.append(scenario.fading_model)
    own = [each for each in parts if not isinstance(each, str | None)]
    return fingerprinted(own) if own else None


def _loaded(config: EnvConfig) -> EnvConfig:
    """With the user's code as objects, which travel to workers that lack the file."""
    parts = {name: vars(config)[name] for name in ("action", "reward", "observation")}
    found = {
        name: plugins.find(name, v, {}) for name, v in parts.items() if plugins.is_reference(v)
    }
    return replace(config, **found)


@dataclass(frozen=True)
class Case:
    """A policy on a scenario."""

    name: str
    env: str
    config: EnvConfig
    effort: Effort
    source: str | Run | None = None
    """The policy, or the training that gives it, where that is not `name` itself."""
    meets: Scenario | None = None
    """The policy is made for `config`, and is then evaluated on this without being told."""
    keeps_episodes: bool = False


class Finding(NamedTuple):
    values: Record
    """Those of a `Result`."""
    error: str | None = None
    folder: Path | None = None
    """It holds any `EPISODE_OUTAGES`."""
    policy: str | None = None
    """The case's source; for a training, the folder of the trained policy."""


def sweep(cases: Sequence[Case], runner: Runner) -> list[Finding]:
    """A case that fails, fails alone."""
    trainings = {i: training_point(x.source) for i, x in enumerate(cases) if _trains(x.source)}
    outputs = runner.run(list(trainings.values())) if trainings else []
    errors = {index: x.error for index, x in zip(trainings, outputs, strict=True) if x.error}
    points, policies = {}, {}
    for index, case in enumerate(cases):
        if index not in errors:
            source = runner.folder(trainings[index]) if index in trainings else case.source
            policies[index] = str(source or case.name)
            try:
                points[index] = evaluation_point(replace(case, source=policies[index]))
            except InputError as error:
                errors[index] = str(error)
    findings = {index: Finding({}, error) for index, error in errors.items()}
    for index, output in zip(points, runner.run(list(points.values())), strict=True):
        folder = None if output.error else runner.folder(points[index])
        findings[index] = Finding(output.values, output.error, folder, policies[index])
    return [findings[index] for index in range(len(cases))]


def _trains(source: object) -> TypeGuard[Run]:
    return isinstance(source, Run)


def evaluation_point(case: Case) -> Point:
    """Of a case that needs no training."""
    policy, config = str(case.source or case.name), case.config
    check_name(policy)
    if policy.lower().endswith(".zip") and Path(policy).is_file():
        load_zip(str(policy))  # refuses, and says which commands take one
    identity = _config_identity(config) | {
        "policy": case.name,
        "env": case.env,
        "observation": plugins.describe(config.observation or "links"),
        "effort": vars(case.effort),
        "episodes": case.keeps_episodes,
        "meets": case.meets and case.meets.settings(),
    }
    thing: object = policy
    config, code = _loaded(config), None
    if plugins.is_reference(policy):
        thing = code = plugins.find("policy", policy, {})
    elif policy in PRETRAINED or policy not in NAMES:
        folder = (
            shipped_folder(policy, case.env, config.scenario)
            if policy in PRETRAINED
            else Path(policy)
        )
        folder = folder.parent if folder.name in _POLICY_FILES else folder
        thing = {
            name: (folder / name).read_bytes()
            for name in _POLICY_FILES
            if (folder / name).is_file()
        }
        identity["source"] = hashlib.sha256(b"".join(thing.values())).hexdigest()
    job = partial(_evaluate, replace(case, config=config, source=None), thing)
    return Point(job, identity, _users_code(config, code))


def _evaluate(case: Case, policy: object) -> Output:
    batches: list[Floats] = []
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(policy, dict):
            for file, data in policy.items():
                Path(folder, file).write_bytes(data)
            policy = Path(folder)
        config = case.config
        if case.meets:
            policy, config = (
                load_for(policy, case.env, config),
                replace(config, scenario=case.meets),
            )
        keep = batches.extend if case.keeps_episodes else lambda _: None
        [result] = measure({case.name: policy}, case.env, config, case.effort, on_batch=keep)
    if not case.keeps_episodes:
        return Output(result.to_dict())
    stream = io.BytesIO()
    np.save(stream, np.concatenate(batches))
    return Output(result.to_dict(), {EPISODE_OUTAGES: stream.getvalue()})


def training_point(run: Run) -> Point:
    """Its files are the policy's, so the point's folder can be given as a policy."""
    identity = _config_identity(run.config) | {"run": run.description()}
    config = _loaded(run.config)
    return Point(partial(_train, replace(run, config=config)), identity, _users_code(config))


def _train(run: Run) -> Output:
    try:
        from icn_agents.learning import train
    except ImportError as error:
        raise missing_extra("training", "train", error) from None
    with tempfile.TemporaryDirectory() as folder:
        train(run, Path(folder))
        return Output(files={name: Path(folder, name).read_bytes() for name in _POLICY_FILES})
