"""Scoring an agent while it trains, without a trace in its budget or its random numbers."""

import contextlib
import json
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from icn_env.task import METER
from icn_experiments.studies.suite.playing import play
from icn_experiments.studies.suite.protocol import CHECKPOINT_BLOCKS, SuiteTask
from icn_experiments.studies.suite.scoring import score_and_noise

_CURVE_FILE = "curve.jsonl"  # in the meter's folder, which a trainer's own workers can reach


def take_checkpoint(agent: object, env: object, task: SuiteTask) -> None:
    brief = replace(task, blocks=min(CHECKPOINT_BLOCKS, task.blocks))
    with METER.paused(), _streams_kept():
        score, _ = score_and_noise(play(agent, env, brief)[0], brief)
    if METER.folder:
        with Path(METER.folder, _CURVE_FILE).open("a") as file:
            file.write(json.dumps([METER.read().spent, score]) + "\n")


def read_curve() -> list[list[float]]:
    """The steps spent and the score, at each checkpoint of the training that the meter counts."""
    file = Path(str(METER.folder), _CURVE_FILE)
    return list(map(json.loads, file.read_text().splitlines())) if file.exists() else []


@contextlib.contextmanager
def _streams_kept() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        if torch := sys.modules.get("torch"):
            stack.enter_context(torch.random.fork_rng(devices=[]))
        yield
