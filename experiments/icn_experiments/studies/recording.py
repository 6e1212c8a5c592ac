"""A policy's episodes as a Minari dataset."""

import contextlib
import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import gymnasium
import h5py  # noqa: F401  (Minari would find it missing only after the episodes were played)
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_dataset import parse_dataset_id
from minari.namespace import create_namespace, list_local_namespaces
from minari.storage import get_dataset_path

from icn_agents.predictor import Predictor, make_policy
from icn_env import InputError, __version__
from icn_env.base import Progress, whole_number
from icn_env.config import PRESETS
from icn_env.task import EnvConfig

_VARIABLE, _EPISODES_AT_ONCE = "MINARI_DATASETS_PATH", 50


@contextlib.contextmanager
def _datasets_in(folder: Path | None) -> Iterator[None]:
    previous = os.environ.get(_VARIABLE)
    if folder:
        os.environ[_VARIABLE] = str(folder.absolute())
    try:
        yield
    finally:
        os.environ.pop(_VARIABLE, None)
        os.environ.update({_VARIABLE: previous} if previous else {})


def _make_env(env_id: str, config: EnvConfig) -> gymnasium.Env:
    """With any survey inside its settings, so that the dataset recovers it on any machine."""
    scenario = config.scenario
    if scenario.links:
        scenario = scenario.replace(links=scenario.links.only(list(range(scenario.aps))))
    settings = {name: value for name, value in vars(config).items() if name != "scenario"}
    unset = dict.fromkeys(PRESETS[env_id].settings)  # or the ID's own would come back
    return gymnasium.make(env_id, **unset | scenario.settings() | settings)


def _episode(env: gymnasium.Env, policy: Predictor, seed: int) -> EpisodeBuffer:
    observations, actions, steps, truncated = [env.reset(seed=seed)[0]], [], [], False
    while not truncated:
        actions.append(policy.predict(observations[-1])[0])
        observation, reward, terminated, truncated, info = env.step(actions[-1])
        observations.append(observation)
        steps.append((reward, terminated, truncated, info))
    rewards, terminations, truncations, infos = map(list, zip(*steps, strict=True))
    # Minari pairs infos with observations, so the reset gets an entry of zeros.
    columns = {
        key: np.array([type(infos[0][key])(), *(info[key] for info in infos)]) for key in infos[0]
    }
    return EpisodeBuffer(
        seed=seed, observations=np.array(observations), actions=np.array(actions), rewards=rewards,
        terminations=terminations, truncations=truncations, infos=columns,
    )  # fmt: skip


def record(
    name: str,
    env_id: str,
    config: EnvConfig,
    dataset_id: str | None,
    episodes: int,
    seed: int,
    root: Path | None,
    on_progress: Progress,
) -> str:
    """Returns the dataset's ID. The dataset appears whole or not at all."""
    whole_number("episodes", episodes, 1)
    whole_number("seed", seed, 0)
    label = re.sub(r"[^\w-]+", "-", Path(name).name).strip("-")
    dataset_id = dataset_id or f"icn/{env_id.removesuffix('-v0').lower()}/{label}-v0"
    try:
        namespace = parse_dataset_id(dataset_id)[0]
    except (ValueError, TypeError):
        raise InputError(
            f"dataset={dataset_id!r} is not a Minari ID; write one like icn/mvr-v0"
        ) from None
    with _datasets_in(root):
        target = get_dataset_path(dataset_id)
        if target.exists():
            raise InputError(f"the dataset {dataset_id} exists in {target}; give another --dataset")
        env = _make_env(env_id, config)
        policy = make_policy(name, env)
        with tempfile.TemporaryDirectory(prefix=".", dir=get_dataset_path()) as scratch:
            with _datasets_in(Path(scratch)), warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore", r".*is set to None", UserWarning
                )  # author and the like
                dataset = minari.create_dataset_from_buffers(
                    dataset_id, [], env, eval_env=env, algorithm_name=name,
                    description=f"{name} on {env_id}, recorded with icn-env {__version__}",
                )  # fmt: skip
                for start in range(0, episodes, _EPISODES_AT_ONCE):
                    numbers = range(start, min(start + _EPISODES_AT_ONCE, episodes))
                    dataset.update_dataset_from_buffer(
                        [_episode(env, policy, seed + i) for i in numbers]
                    )
                    on_progress(f"{numbers.stop} of {episodes} episodes", numbers.stop / episodes)
            if namespace and namespace not in list_local_namespaces():
                create_namespace(namespace)
            Path(scratch, dataset_id).rename(target)
    return dataset_id
