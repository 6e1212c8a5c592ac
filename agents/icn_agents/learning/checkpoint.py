"""What resuming needs, in one safetensors file: all weights, the optimisers and the progress."""

from pathlib import Path

import safetensors.torch
import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from icn_agents.inference import read_tensors
from icn_env import InputError
from icn_env.base import check_version, write_output

CHECKPOINT, FORMAT_VERSION = "checkpoint.safetensors", 1
Curve = list[tuple[int, float]]


def _optimisers(model: BaseAlgorithm) -> dict[str, torch.optim.Optimizer]:
    owners = model.policy.named_modules()
    return {name: found for name, each in owners if (found := vars(each).get("optimizer"))}


def save_checkpoint(folder: Path, model: BaseAlgorithm, curve: Curve) -> None:
    tensors = {f"policy/{name}": value.clone() for name, value in model.policy.state_dict().items()}
    for owner, optimiser in _optimisers(model).items():
        for index, state in optimiser.state_dict()["state"].items():
            tensors |= {f"optimiser/{owner}/{index}/{name}": v for name, v in state.items()}
    tensors["version"] = torch.tensor(FORMAT_VERSION)
    tensors["steps"] = torch.tensor(model.num_timesteps)
    tensors["curve"] = torch.tensor(curve, dtype=torch.float64)
    write_output(folder / CHECKPOINT, safetensors.torch.save(tensors))


def restore_checkpoint(folder: Path, model: BaseAlgorithm) -> Curve:
    """SAC's and DQN's replay buffers are not stored; they fill again."""
    path = folder / CHECKPOINT
    tensors = {name: torch.tensor(value) for name, value in read_tensors(path).items()}
    check_version(path, tensors.get("version", torch.tensor(0)).item(), FORMAT_VERSION)

    def under(prefix: str) -> dict[str, torch.Tensor]:
        return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}

    try:
        model.policy.load_state_dict(under("policy/"))
    except RuntimeError:
        raise InputError(f"{path} belongs to another run; start again with --overwrite") from None
    for owner, optimiser in _optimisers(model).items():
        state: dict[int, dict[str, torch.Tensor]] = {}
        for key, value in under(f"optimiser/{owner}/").items():
            index, name = key.split("/")
            state.setdefault(int(index), {})[name] = value
        optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
    model.num_timesteps = int(tensors["steps"])
    return [(int(steps), outage) for steps, outage in tensors["curve"].tolist()]
