"""Saved policies: `policy.json` and `policy.safetensors` in a folder. Nothing is ever unpickled."""

import json
from pathlib import Path

import numpy as np
import safetensors.numpy

from icn_agents.inference.heads import HEADS
from icn_agents.inference.layers import Weights
from icn_agents.inference.learned import LearnedPolicy
from icn_env import InputError, Scenario
from icn_env.base import Record, as_json, check_version, read_text, write_output
from icn_env.task import OBSERVATIONS
from icn_env.task.actions import ACTIONS

FORMAT, FORMAT_VERSION = "icn-policy", 1
DESCRIPTION, WEIGHTS = "policy.json", "policy.safetensors"
NETWORKS = ("shared", "values", "mlp")


def save_policy(folder: Path, weights: Weights | None, description: Record) -> None:
    """Without weights, those in the folder stay."""
    if weights is not None:
        write_output(folder / WEIGHTS, safetensors.numpy.save(weights))
    stamp = {"format": FORMAT, "version": FORMAT_VERSION}
    write_output(folder / DESCRIPTION, as_json(stamp | description))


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
    if description.get("observation", "links") not in tuple(OBSERVATIONS):
        raise InputError(f"{path} has an unknown observation; restore it or retrain")
    return description


def read_tensors(path: Path) -> Weights:
    try:
        tensors = safetensors.numpy.load(path.read_bytes())
    except (OSError, KeyError, TypeError, safetensors.SafetensorError) as error:
        raise InputError(
            f"{path} is missing, truncated or not safetensors ({error}); restore it or retrain"
        ) from None
    if not all(np.isfinite(tensor).all() for tensor in tensors.values()):
        raise InputError(f"{path} holds numbers that are not finite; restore it or retrain")
    return tensors


def load_learned(folder: Path, scenario: Scenario) -> LearnedPolicy:
    """A saved policy, fitted to a scenario that need not be the one it was trained on."""
    if folder.name in (DESCRIPTION, WEIGHTS):
        folder = folder.parent
    description = read_description(folder)
    action, kind = description["action"], description["network"]
    if kind != "mlp" and action not in HEADS:
        raise InputError(f"{folder} has a {kind} network for action {action!r}; retrain it")
    try:
        return LearnedPolicy(description, read_tensors(folder / WEIGHTS), scenario)
    except KeyError:
        advice = "an MLP runs only on the devices and APs it was trained on"
        raise InputError(
            f"{folder / WEIGHTS} does not fit a {kind} network for action {action!r}; "
            + (advice if kind == "mlp" else "it comes from another run or program")
        ) from None
