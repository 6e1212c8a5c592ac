"""The suite's point: one training, with its scoring."""

import contextlib
import importlib.util
import random
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial

import cloudpickle
import numpy as np

from icn_agents.adapters import one_thread
from icn_env import InputError
from icn_env.base import Record, plugins
from icn_env.task import METER
from icn_experiments.execution import Output, Point
from icn_experiments.studies.suite.algorithm import Algorithm
from icn_experiments.studies.suite.checkpoints import read_curve
from icn_experiments.studies.suite.maker import EnvMaker
from icn_experiments.studies.suite.playing import play
from icn_experiments.studies.suite.protocol import SuiteTask
from icn_experiments.studies.suite.scoring import score_and_noise


def run_point(algorithm: Algorithm, task: SuiteTask, steps: int, seed: int) -> Point:
    identity = task.identity() | {"task": task.name, "steps": steps, "seed": seed}
    job = partial(_train_and_score, algorithm.packed, task, steps, seed)
    return Point(job, identity, algorithm.code)


def _seed_streams(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _train_and_score(packed: bytes, task: SuiteTask, steps: int, seed: int) -> Output:
    if importlib.util.find_spec("torch"):  # now, so that it is seeded and kept to one thread
        importlib.import_module("torch")
    with one_thread(), contextlib.redirect_stdout(sys.stderr):
        _seed_streams(seed)  # the user's modules may draw numbers as they are imported
        train, stage = cloudpickle.loads(packed), "training"
        try:
            began = time.perf_counter()
            agent, env, values = _train(train, task, steps, seed)
            trained, stage = time.perf_counter(), "scoring"
            _seed_streams(seed)
            costs, traits = play(agent, env, task)
            score_and_noise(costs, task)  # so that a refusal is this run's error
        except Exception as error:  # whatever a user's code raises is that run's result
            return Output(error=f"{stage} raised {_described(error)}{_advice(stage, error)}")
        times = {"training_s": trained - began, "scoring_s": time.perf_counter() - trained}
        found = {"costs": costs.tolist(), "played": traits.played, "notes": [*traits.notes]}
        return Output(values | times | found)


def _train(
    train: Callable, task: SuiteTask, steps: int, seed: int
) -> tuple[object, object, Record]:
    with METER.running(map(task.on, task.channels), seed):
        _seed_streams(seed)
        result = train(EnvMaker(task.name, seed), steps, seed)
        reading, curve = METER.read(), read_curve()
    agent, env = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
    if agent is None:
        raise InputError("train returned None; return the agent, or (agent, its environment)")
    stated = getattr(agent, "__dict__", {}).get("num_timesteps", 0)  # SB3's, also after loading
    counts = {"steps": reading.spent, "other_steps": reading.other, "stated_steps": int(stated)}
    return agent, env, counts | {"curve": curve}


def _described(error: Exception) -> str:
    """With the last line of the user's that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [each for each in frames if not plugins.is_installed(each.filename)]
    where = f" (line {own[-1].lineno}, in {own[-1].name})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


def _advice(stage: str, error: Exception) -> str:
    if stage == "scoring":
        return ". To choose its wrappers, return (agent, an open environment from make_env)"
    return ". For SB3, give make_env sb3=True" if "IcnVectorEnv" in str(error) else ""
