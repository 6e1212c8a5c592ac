"""Training into a folder, with checkpoints, a learning curve and a clean stop on Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from icn_agents.adapters import one_thread
from icn_agents.inference import (
    DESCRIPTION,
    WEIGHTS,
    LearnedPolicy,
    read_description,
    read_tensors,
    save_policy,
)
from icn_agents.learning.checkpoint import CHECKPOINT, Curve, restore_checkpoint, save_checkpoint
from icn_agents.learning.networks import Actor, weights_of
from icn_agents.learning.recipes import build_model
from icn_agents.learning.run import Run
from icn_agents.rules import ModifiedVr
from icn_agents.search import mean_outage, sample_of
from icn_env import InputError
from icn_env.base import RECORDS

RUN_FILES = (DESCRIPTION, WEIGHTS, CHECKPOINT)
_CURVE_POINTS, _MOST_STEPS_UNSAVED = 12, 200_000
_ONE_AT_A_TIME = threading.Lock()  # torch and SB3 seed one random stream a process


class _Keeper(BaseCallback):
    """Scores the deterministic policy on fixed episodes now and then, and saves it."""

    def __init__(
        self, run: Run, folder: Path, curve: Curve, on_step: Callable[[int], None]
    ) -> None:
        super().__init__()
        self._run, self._folder, self._curve, self._on_progress = run, folder, curve, on_step
        self._every = min(max(run.steps // _CURVE_POINTS, 10_000), _MOST_STEPS_UNSAVED)
        self._due = 0
        self.interrupted = threading.Event()
        self._episodes = run.validation_episodes()
        self._reference = mean_outage(sample_of(ModifiedVr(), self._episodes))

    def _on_training_start(self) -> None:
        self.keep()

    def _on_step(self) -> bool:
        self._on_progress(self.num_timesteps)
        if self._due <= self.num_timesteps < self._run.steps:
            self.keep()
        return not self.interrupted.is_set()

    def keep(self) -> None:
        run, steps = self._run, self.model.num_timesteps
        whole = self.model.policy
        weights = weights_of(whole if run.network == "mlp" else cast(Actor, whole.network))
        if not self._curve or self._curve[-1][0] < steps:
            policy = LearnedPolicy(run.description(), weights, run.scenario)
            self._curve.append((steps, mean_outage(sample_of(policy, self._episodes))))
            self.logger.record("validation/outage", self._curve[-1][1])
            self.logger.dump(steps)
        self._due = steps + self._every
        save_checkpoint(self._folder, self.model, self._curve)
        progress = {"steps_done": steps, "curve": self._curve, "curve_mvr": self._reference}
        # SAC's and DQN's scores swing from one check to the next, so their best is what is kept.
        trained = [point for point in self._curve if point[0]] or self._curve
        kept = steps if run.algo == "ppo" else min(trained, key=lambda point: point[1])[0]
        description = run.description() | progress | {"steps_kept": kept}
        save_policy(self._folder, weights if kept == steps else None, description)


def has_begun(folder: Path) -> bool:
    """Whether there is anything to resume. The description is the last file of a checkpoint."""
    if (folder / DESCRIPTION).exists():
        return True
    return (folder / CHECKPOINT).exists() and bool(read_tensors(folder / CHECKPOINT).get("steps"))


def check_folder(run: Run, folder: Path, resume: bool, overwrite: bool) -> None:
    if resume and overwrite:
        raise InputError("--resume and --overwrite contradict each other; give one")
    if resume and not has_begun(folder):
        return
    if resume:
        saved = read_description(folder)
        wanted = dict.fromkeys(("observation", "payload_range", "across")) | run.description()
        for name, value in wanted.items():
            # An ID only names settings, and those are compared. A run may outlive its ID.
            if name not in ("steps", "package_version", "env") and saved.get(name) != value:
                if isinstance(value, dict) and isinstance(saved.get(name), dict):
                    saved = saved[name]
                    name = next(k for k in {**saved, **value} if saved.get(k) != value.get(k))
                    value = value.get(name)
                raise InputError(
                    f"{folder} was trained with {name}={saved.get(name)!r}, not {value!r}; "
                    "resume with the flags that began it"
                )
    elif not overwrite and any(each.name != RECORDS for each in folder.glob("*")):
        raise InputError(
            f"{folder} is not empty; choose another --out, or add --resume or --overwrite"
        )


@contextlib.contextmanager
def _stopping_gently(stop: threading.Event) -> Iterator[None]:
    """The first Ctrl-C ends training between two steps, so that no update is half applied."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def train(
    run: Run,
    folder: Path,
    resume: bool = False,
    overwrite: bool = False,
    on_step: Callable[[int], None] = lambda _: None,
) -> bool:
    """Train and save. Returns False if Ctrl-C ended it early, with the policy so far saved."""
    check_folder(run, folder, resume, overwrite)
    resume = resume and has_begun(folder)
    with _ONE_AT_A_TIME, one_thread():
        done = read_description(folder).get("steps_done", 0) if resume else 0
        model = build_model(run, seed=(run.seed + 7919 * done) % 2**32)
        curve = restore_checkpoint(folder, model) if resume else []
        if model.num_timesteps >= run.steps:
            return True
        keeper = _Keeper(run, folder, curve, on_step)
        if overwrite:
            old = [folder / name for name in RUN_FILES]
            for path in [*old, *folder.glob("tensorboard/events.out.tfevents.*")]:
                path.unlink(missing_ok=True)
        logs = str(folder / "tensorboard")
        with _stopping_gently(keeper.interrupted):
            model.set_logger(Logger(logs, [TensorBoardOutputFormat(logs)]))
            model.learn(run.steps - model.num_timesteps, keeper, 10, reset_num_timesteps=False)
            keeper.keep()
        model.logger.close()
        return not keeper.interrupted.is_set()
