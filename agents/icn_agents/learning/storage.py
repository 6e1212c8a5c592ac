"""Saved policies: `policy.json` and `policy.safetensors` in a folder. Nothing is ever unpickled."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.torch
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from icn_agents.learning.features import DeviceFeatures
from icn_agents.learning.networks import ACTORS, GridValues
from icn_agents.learning.policies import actor_spec, feature_kwargs
from icn_agents.policy import Declared, Traits
from icn_env import Decision, Estimates, InputError, Scenario
from icn_env.base import (
    Actions,
    Floats32,
    Record,
    check_version,
    read_text,
    write_bytes,
    write_json,
)
from icn_env.task import observation_space, to_observation
from icn_env.task.actions import ACTIONS, ActionChecker, make_action_mode

FORMAT, FORMAT_VERSION = "icn-policy", 1
DESCRIPTION, WEIGHTS = "policy.json", "policy.safetensors"
NETWORKS = ("shared", "values", "mlp")
_DEVICES_AT_ONCE = 12_800  # larger batches fall out of the processor's cache


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Our networks are tiny. More threads are far slower on a busy machine, and change digits."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class LearnedPolicy(Declared):
    """Encode the estimates, run a network, decode its action."""

    def __init__(self, network: nn.Module, action: str, scenario: Scenario) -> None:
        self.network = network
        self._mode = make_action_mode(action, scenario)
        self._check = ActionChecker(self._mode.space)
        self._features = DeviceFeatures(observation_space(scenario), **feature_kwargs(scenario))
        self._step = max(_DEVICES_AT_ONCE // scenario.devices, 1)
        self._flat = isinstance(network, ActorCriticPolicy)
        steady = not self._flat and not network.spec["tracks"]  # type: ignore[index]
        self._traits = Traits(steady=steady, actions=(action,))

    @property
    def traits(self) -> Traits:
        return self._traits

    @torch.no_grad()
    @one_thread()
    def act(self, observations: Floats32) -> Actions:
        network: Any = self.network
        if self._flat:
            return network.predict(observations, deterministic=True)[0]
        parts = torch.tensor(observations).split(self._step)
        return np.concatenate([network.best(self._features(part)).numpy() for part in parts])

    def decide(self, estimates: Estimates) -> Decision:
        actions = self.act(to_observation(estimates))
        return self._mode.decode(self._check(actions, (len(actions),)), estimates)


def save_policy(folder: Path, network: nn.Module | None, description: Record) -> None:
    """Without a network, the weights in the folder stay."""
    if network is not None:
        write_bytes(folder / WEIGHTS, safetensors.torch.save(network.state_dict()))
    write_json(folder / DESCRIPTION, {"format": FORMAT, "version": FORMAT_VERSION, **description})


def read_description(folder: Path) -> Record:
    path = folder / DESCRIPTION
    if not path.is_file():
        raise InputError(f"{folder} has no {DESCRIPTION}; give a folder that icn train wrote")
    try:
        description = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is truncated or not JSON ({error}); restore it or retrain"
        ) from None
    if not isinstance(description, dict) or description.get("format") != FORMAT:
        raise InputError(f"{path} is not an icn-env policy; give a folder that icn train wrote")
    check_version(path, description.get("version"), FORMAT_VERSION)
    for name, allowed in (("action", ACTIONS), ("network", NETWORKS), ("tracks", (True, False))):
        if description.get(name) not in tuple(allowed):
            raise InputError(f"{path} has {name}={description.get(name)!r}; restore it or retrain")
    return description


def read_tensors(path: Path) -> dict[str, torch.Tensor]:
    try:
        tensors = safetensors.torch.load(path.read_bytes())
    except (OSError, safetensors.SafetensorError) as error:
        raise InputError(
            f"{path} is missing, truncated or not safetensors ({error}); restore it or retrain"
        ) from None
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"{path} holds numbers that are not finite; restore it or retrain")
    return tensors


def load_learned(folder: Path, scenario: Scenario) -> LearnedPolicy:
    """A saved policy, fitted to a scenario that need not be the one it was trained on."""
    if folder.name in (DESCRIPTION, WEIGHTS):
        folder = folder.parent
    description = read_description(folder)
    action, kind = description["action"], description["network"]
    spec = actor_spec(action, scenario, description["tracks"])
    network: nn.Module
    with torch.random.fork_rng(devices=[]):  # loading must not move a user's random stream
        if kind == "mlp":
            spaces = observation_space(scenario), make_action_mode(action, scenario).space
            network = ActorCriticPolicy(*spaces, lr_schedule=lambda _: 0.0)
        else:
            network = GridValues(spec) if kind == "values" else ACTORS[action](spec)
    tensors = read_tensors(folder / WEIGHTS)
    try:
        network.load_state_dict(tensors)
    except RuntimeError:
        advice = "an MLP runs only on the devices and APs it was trained on"
        raise InputError(
            f"{folder / WEIGHTS} does not fit a {kind} network for action {action!r}; "
            + (advice if kind == "mlp" else "it comes from another run or program")
        ) from None
    return LearnedPolicy(network, action, scenario)
