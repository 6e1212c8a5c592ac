"""The layers of saved networks, in NumPy."""

import gymnasium
import numpy as np
from gymnasium import spaces

from icn_env import InputError
from icn_env.base import Actions, Floats32

Weights = dict[str, Floats32]


class Layers:
    """Hands out the tensors of a saved network by name, and checks their shapes."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights

    def matrix(self, name: str, inputs: int, outputs: int) -> Floats32:
        return np.ascontiguousarray(self._take(f"{name}.weight", outputs, inputs).T)

    def linear(self, name: str, inputs: int, outputs: int) -> tuple[Floats32, Floats32]:
        return self.matrix(name, inputs, outputs), self._take(f"{name}.bias", outputs)

    def _take(self, name: str, *shape: int) -> Floats32:
        if self._weights[name].shape != shape:
            raise KeyError(name)
        return self._weights[name].astype(np.float32)


class Perceptron:
    """Two tanh layers and a linear one."""

    def __init__(self, layers: Layers, hidden: str, last: str, sizes: tuple[int, int, int]) -> None:
        inputs, width, outputs = sizes
        self._hidden = (
            layers.linear(f"{hidden}.0", inputs, width),
            layers.linear(f"{hidden}.2", width, width),
        )
        self._last = layers.linear(last, width, outputs)

    def __call__(self, values: Floats32) -> Floats32:
        for matrix, bias in self._hidden:
            values = values @ matrix
            values += bias
            np.tanh(values, out=values)
        return values @ self._last[0] + self._last[1]


class SavedTower(Perceptron):
    """The same with a linear map added, as `learning.networks.Tower` has it."""

    def __init__(self, layers: Layers, name: str, sizes: tuple[int, int, int]) -> None:
        super().__init__(layers, f"{name}.hidden", f"{name}.last", sizes)
        self._direct = layers.matrix(f"{name}.direct", sizes[0], sizes[2])

    def __call__(self, values: Floats32) -> Floats32:
        outputs = super().__call__(values) + values @ self._direct
        return outputs[..., 0] if outputs.shape[-1] == 1 else outputs


class SavedMlp(Perceptron):
    """The deterministic action of Stable-Baselines3's default `MlpPolicy`."""

    def __init__(self, layers: Layers, inputs: int, space: gymnasium.Space) -> None:
        self._space, sizes = space, (inputs, 64, spaces.flatdim(space))
        super().__init__(layers, "mlp_extractor.policy_net", "action_net", sizes)

    def best(self, observations: Floats32) -> Actions:
        if observations.shape[1:] != (len(self._hidden[0][0]),):
            raise InputError(
                f"the observation has shape {observations.shape}; pass the environment's own"
            )
        outputs = self(observations)
        if isinstance(self._space, spaces.MultiDiscrete):
            parts = np.split(outputs, self._space.nvec.cumsum()[:-1], axis=1)
            return np.column_stack([part.argmax(1) for part in parts])
        return outputs.clip(-1, 1) if isinstance(self._space, spaces.Box) else outputs.argmax(1)
