"""The points that sweeps, figures and the leaderboard are made of."""

import hashlib
import io
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from icn_agents.catalog import PRETRAINED, RULES, check_name, load_for, shipped_folder
from icn_agents.inference import load_zip
from icn_agents.learning import Run
from icn_env.base import Floats, Record, missing_extra, plugins
from icn_env.task import Task
from icn_experiments.evaluation import Effort, measure
from icn_experiments.execution.packing import UsersCode, fingerprinted
from icn_experiments.execution.point import Output, Point

EPISODE_OUTAGES = "episodes.npy"
_POLICY_FILES = ("policy.json", "policy.safetensors")


def _task_identity(task: Task) -> Record:
    parts = {name: plugins.describe(vars(task)[name]) for name in ("action", "reward")}
    return {"scenario": task.scenario.settings(), **task.scenario.hashes(), **parts}


def _users_code(task: Task, policy: object = None) -> UsersCode | None:
    """Of a task from `_loaded`, in which only built-in parts are still names."""
    scenario, parts = task.scenario, [policy, task.action, task.reward, task.observation]
    if plugins.is_reference(scenario.site):
        parts.append(scenario.site_model)
    if scenario.has_users_fading:
        parts.append(scenario.fading_model)
    own = [each for each in parts if not isinstance(each, str | None)]
    return fingerprinted(own) if own else None


def _loaded(task: Task) -> Task:
    """With the user's code as objects, which travel to workers that lack the file."""
    parts = {name: vars(task)[name] for name in ("action", "reward", "observation")}
    found = {
        name: plugins.find(name, v, {}) for name, v in parts.items() if plugins.is_reference(v)
    }
    return replace(task, **found)


def evaluation_point(
    name: str,
    env: str,
    task: Task,
    effort: Effort,
    source: str | None = None,
    keep_episodes: bool = False,
    ageing_db: float | None = None,
) -> Point:
    """Its values are those of a `Result`. The policy is `source`, or else `name` itself.

    With `ageing_db`, the policy is made for the task and then meets that ageing unawares.
    """
    policy = source or name
    check_name(policy)
    if policy.lower().endswith(".zip") and Path(policy).is_file():
        load_zip(str(policy))  # refuses, and says which commands take one
    identity = _task_identity(task) | {
        "policy": name,
        "env": env,
        "observation": plugins.describe(task.observation or "links"),
        "effort": vars(effort),
        "episodes": keep_episodes,
        "meets_ageing_db": ageing_db,
    }
    thing: object = policy
    task, code = _loaded(task), None
    if plugins.is_reference(policy):
        thing = code = plugins.find("policy", policy, {})
    elif policy not in (*RULES, "random"):
        folder = (
            shipped_folder(policy, env, task.scenario) if policy in PRETRAINED else Path(policy)
        )
        folder = folder.parent if folder.name in _POLICY_FILES else folder
        thing = {
            name: (folder / name).read_bytes()
            for name in _POLICY_FILES
            if (folder / name).is_file()
        }
        identity["source"] = hashlib.sha256(b"".join(thing.values())).hexdigest()
    job = partial(_evaluate, name, thing, env, task, effort, keep_episodes, ageing_db)
    return Point(job, identity, _users_code(task, code))


def _evaluate(
    name: str,
    policy: object,
    env: str,
    task: Task,
    effort: Effort,
    keep_episodes: bool,
    ageing_db: float | None,
) -> Output:
    batches: list[Floats] = []
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(policy, dict):
            for file, data in policy.items():
                Path(folder, file).write_bytes(data)
            policy = Path(folder)
        if ageing_db is not None:
            policy = load_for(policy, env, task)
            task = replace(task, scenario=task.scenario.aged(ageing_db))
        on_batch: Callable[[list[Floats]], None] = (
            batches.extend if keep_episodes else lambda _: None
        )
        [result] = measure({name: policy}, env, task, effort, on_batch=on_batch)
    if not keep_episodes:
        return Output(result.to_dict())
    stream = io.BytesIO()
    np.save(stream, np.concatenate(batches))
    return Output(result.to_dict(), {EPISODE_OUTAGES: stream.getvalue()})


def training_point(run: Run) -> Point:
    """Its files are the policy's, so the point's folder can be given as a policy."""
    identity = _task_identity(run.task) | {"run": run.description()}
    task = _loaded(run.task)
    return Point(partial(_train, replace(run, task=task)), identity, _users_code(task))


def _train(run: Run) -> Output:
    try:
        from icn_agents.learning import train
    except ImportError as error:
        raise missing_extra("training", "train", error) from None
    with tempfile.TemporaryDirectory() as folder:
        train(run, Path(folder))
        return Output(files={name: Path(folder, name).read_bytes() for name in _POLICY_FILES})
