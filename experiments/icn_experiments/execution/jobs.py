"""The points that sweeps, figures and the leaderboard are made of."""

import dataclasses
import hashlib
import io
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from icn_agents.adapters import load_zip
from icn_agents.catalog import PRETRAINED, RULES, check_name, load_for, shipped_folder
from icn_agents.learning import Run
from icn_env.base import Floats, Record, missing_extra, plugins
from icn_env.task import Task
from icn_experiments.evaluation import Effort, measure
from icn_experiments.execution.point import Output, Point

EPISODE_OUTAGES = "episodes.npy"
_POLICY_FILES = ("policy.json", "policy.safetensors")


def _source_digest(part: object) -> str | None:
    """A user's code counts by its content, so that an edit is never answered from the store."""
    if not plugins.is_reference(part):
        return None
    return hashlib.sha256(plugins.source_of(str(part))).hexdigest()


def _task_identity(task: Task) -> Record:
    scenario = task.scenario
    settings, hashes = scenario.settings(), scenario.hashes()
    identity = {
        "scenario": settings,
        "survey": hashes.pop("survey_sha256"),
        "code": [_source_digest(part) for part in (scenario.site, task.action, task.reward)],
    }
    # Only where they are set, which keeps the keys of points that were finished without them.
    fading = _source_digest(settings.get("fading"))
    return identity | hashes | ({"fading_code": fading} if fading else {})


def _loaded(task: Task) -> Task:
    """With the user's code as objects, which travel to workers that lack the file."""
    parts = {name: vars(task)[name] for name in ("action", "reward", "observation")}
    found = {
        name: plugins.find(name, v, {}) for name, v in parts.items() if plugins.is_reference(v)
    }
    return dataclasses.replace(task, **found)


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
        "effort": vars(effort),
        "episodes": keep_episodes,
    }
    identity |= {"env": env, "action": task.action}
    if task.observation is not None:
        identity["observation"] = _source_digest(task.observation) or task.observation
    identity |= {} if ageing_db is None else {"meets_ageing_db": ageing_db}
    thing: object = policy
    if plugins.is_reference(policy):
        thing, identity["source"] = plugins.find("policy", policy, {}), _source_digest(policy)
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
    return Point(
        partial(_evaluate, name, thing, env, _loaded(task), effort, keep_episodes, ageing_db),
        identity,
    )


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
    return Point(partial(_train, dataclasses.replace(run, task=_loaded(run.task))), identity)


def _train(run: Run) -> Output:
    try:
        from icn_agents.learning import train
    except ImportError as error:
        raise missing_extra("training", "train", error) from None
    with tempfile.TemporaryDirectory() as folder:
        train(run, Path(folder))
        return Output(files={name: Path(folder, name).read_bytes() for name in _POLICY_FILES})
