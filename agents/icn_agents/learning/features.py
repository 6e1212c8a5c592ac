"""The device features, as Stable-Baselines3's feature extractors."""

from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor

from icn_agents.inference import HEADS, device_features, head_name
from icn_env import InputError, Scenario, to_estimates
from icn_env.base import Record
from icn_env.task import observation_size


def feature_kwargs(scenario: Scenario, action: str) -> Record:
    bits = scenario.payload_bits.tolist()
    known = {"aps": scenario.aps, "payload_bits": bits, "symbols": scenario.symbols}
    settings = {
        name: vars(scenario)[name] for name in ("allowance_db", "coding_gap_db", "survival_cycles")
    }
    if action == "adaptive":
        settings["delay_share"] = scenario.data_delay_ms / scenario.cycle_ms
    if scenario.interferers:  # only the width of the observation depends on them
        settings["interferers"] = [{"level_db": 0}]
    return known | settings | {"action": action}


class DeviceFeatures(BaseFeaturesExtractor):
    """An environment's observations to (batch, devices, features). It has no weights."""

    def __init__(
        self,
        observation_space: spaces.Box,
        aps: int,
        payload_bits: list[float],
        symbols: float,
        action: str = "margin",
        delay_share: float | None = None,
        **settings: Any,
    ) -> None:
        # The features read no more of a scenario than this.
        still = Scenario(
            aps=aps, payload_bytes=tuple(bits / 8 for bits in payload_bits), pilots=1,
            bandwidth_hz=1e6, cycle_ms=symbols / 1e3, **settings,
        )  # fmt: skip
        head = head_name(action, still)
        super().__init__(observation_space, len(payload_bits) * HEADS[head].features)
        self._head = head
        if delay_share is not None:
            still = still.replace(top_speed_mps=0, delay_ms=delay_share * still.cycle_ms)
        tracked = observation_space.shape != (observation_size(still, action == "adaptive"),)
        self.scenario = still.replace(speed_mps=1) if tracked else still

    def forward(self, observations: Tensor) -> Tensor:
        if not torch.jit.is_tracing():
            return self.through_numpy(observations)
        if torch.onnx.is_in_onnx_export():
            raise InputError("ONNX cannot hold SharedPolicy's features; export an 'MlpPolicy'")
        return _PythonCall.apply(observations, self)

    def through_numpy(self, observations: Tensor) -> Tensor:
        estimates = to_estimates(observations.detach().cpu().numpy(), self.scenario)
        return torch.from_numpy(device_features(estimates, self._head)).to(observations.device)


class _PythonCall(torch.autograd.Function):
    """A trace calls this again for each input. It would keep NumPy's result as a constant."""

    @staticmethod
    def forward(_: object, observations: Tensor, features: DeviceFeatures) -> Tensor:
        return features.through_numpy(observations)


class GivenFeatures(BaseFeaturesExtractor):
    """For observations that are the device features already, as in `icn train`."""

    def __init__(self, observation_space: spaces.Box) -> None:
        super().__init__(observation_space, spaces.flatdim(observation_space))

    def forward(self, observations: Tensor) -> Tensor:
        return observations
