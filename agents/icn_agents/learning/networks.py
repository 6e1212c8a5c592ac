"""Networks whose weights all devices share, so that one policy runs on any number of them."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from icn_agents.inference import (
    AGEING,
    FEATURES,
    GUARD,
    HEADS,
    INTERFERENCE_FEATURES,
    LOG_LOAD,
    LOG_SHARE,
    SKEW,
    SLOW_SHARE,
    URGENT,
    WEAKNESS,
    AdaptiveHead,
    Head,
    InterferenceHead,
    MarginHead,
    PriorityHead,
    Weights,
    pooled,
)
from icn_env.base import LEAST_BACKOFF, MOST_BACKOFF, Record


class _NumpyTanh(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, inputs: Tensor) -> Tensor:
        outputs = torch.from_numpy(np.tanh(inputs.detach().numpy()))
        context.save_for_backward(outputs)
        return outputs

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:  # type: ignore[override]
        return torch.ops.aten.tanh_backward(gradient, *context.saved_tensors)


class _QuickTanh(nn.Module):
    """On a CPU, torch's tanh takes three times as long as NumPy's, and a fifth of training."""

    def forward(self, inputs: Tensor) -> Tensor:
        return _NumpyTanh.apply(inputs) if inputs.is_cpu else inputs.tanh()


class Tower(nn.Module):
    """A linear map plus a two-layer network. Its output starts at zero."""

    def __init__(self, inputs: int, width: int = 24, outputs: int = 1) -> None:
        super().__init__()
        self.hidden = nn.Sequential(
            nn.Linear(inputs, width), _QuickTanh(), nn.Linear(width, width), _QuickTanh()
        )
        self.last, self.direct = nn.Linear(width, outputs), nn.Linear(inputs, outputs, bias=False)
        for weights in (*self.last.parameters(), self.direct.weight):
            nn.init.zeros_(weights)

    def forward(self, inputs: Tensor) -> Tensor:
        return (self.last(self.hidden(inputs)) + self.direct(inputs)).squeeze(-1)


class Actor(nn.Module):
    """The weights of a head, and of the spread that it explores with."""

    def __init__(self, spec: Record, head: type[Head] | None = None) -> None:
        super().__init__()
        head = head or HEADS[spec.get("head") or spec["action"]]
        towers = {name: Tower(*sizes) for name, sizes in head.sizes(spec).items()}
        for name, tower in towers.items():
            self.add_module(name, tower)
        self.spec, self.head = spec, head(spec, torch, towers)
        if head.initial_log_std:
            self.log_std = nn.Parameter(torch.tensor(head.initial_log_std))

    def forward(self, features: Tensor) -> Tensor:
        return self.head.centre(features)

    def sharpness(self) -> Tensor:
        """The factors on the logits of ordered choices: inverse variances."""
        return (-2 * self.log_std).exp()

    def log_stds(self, actions: int) -> Tensor:
        if isinstance(self.head, MarginHead | PriorityHead):
            return self.log_std[:2].repeat_interleave(actions // 2)
        return torch.cat(
            [self.log_std[0].expand(actions + 1 - len(self.log_std)), self.log_std[1:]]
        )

    def shared_noise(self, features: Tensor) -> Tensor:
        """Directions in which all devices' pilots explore together, (batch, actions, directions).

        One strong device's pilots hardly change the risk; those of all strong devices do.
        """
        if isinstance(self.head, PriorityHead):
            return self._priority_noise(features)
        if isinstance(self.head, AdaptiveHead):
            return self._adaptive_noise(features)
        columns = [torch.ones_like(features[..., 0]), features[..., WEAKNESS]]
        if self.spec["tracks"]:
            columns += [features[..., LOG_SHARE] * 2]
        pilots = torch.stack(columns, dim=-1) * self.log_std[2].exp()
        return torch.cat([torch.zeros_like(pilots), pilots], dim=1)

    def _priority_noise(self, features: Tensor) -> Tensor:
        """The order of service leans on the mean SNR; urgent devices give way where they crowd the
        phase; margins move by urgency and by fade."""
        urgent, none = features[..., URGENT], torch.zeros_like(features[..., 0])
        pairs = [
            (features[..., SLOW_SHARE] * (1 - urgent), none),
            (3 * features[..., URGENT + 4], none),
            (3 * features[..., URGENT + 5], none),
            (none, urgent),
            (none, 1 - urgent),
            (none, features[..., URGENT + 1]),
        ]
        return self._directions(pairs)

    def _adaptive_noise(self, features: Tensor) -> Tensor:
        """Pilots move together by weakness and by speed; margins by speed and by skewness."""
        ageing, skew = features[..., FEATURES + AGEING], features[..., FEATURES + SKEW]
        none = torch.zeros_like(ageing)
        pilots = [(none, each) for each in (none + 1, features[..., WEAKNESS], ageing)]
        if isinstance(self.head, InterferenceHead):  # by exposure and by the present SNR instead
            guard = features[..., GUARD - INTERFERENCE_FEATURES]
            return self._directions(
                [*pilots[:2], (guard, none), (2 * features[..., LOG_SHARE], none)]
            )
        return self._directions([*pilots, (ageing / 4, none), (skew / 2, none)])

    def _directions(self, pairs: list[tuple[Tensor, Tensor]]) -> Tensor:
        """From each direction's part in the first and in the second half of an action."""
        directions = torch.stack([torch.cat(pair, dim=1) for pair in pairs], dim=-1)
        return directions * self.log_std[2].exp()


class Critic(nn.Module):
    """SAC's value of features and Box actions."""

    def __init__(self, spec: Record) -> None:
        super().__init__()
        head, self._backoff = HEADS[spec["action"]], spec["backoff"]
        self._margins = issubclass(head, MarginHead)
        self.each = nn.Sequential(
            nn.Linear(head.features + 3, 24), nn.SiLU(), nn.Linear(24, 12), nn.SiLU()
        )
        airtime_inputs = 0 if self._margins else 2
        self.whole = Tower(head.features + 24 + airtime_inputs, 48)

    def forward(self, features: Tensor, actions: Tensor) -> Tensor:
        devices = features.shape[1]
        split = devices if self._margins else -1
        rates, pilots = (
            part.expand(-1, devices) for part in (actions[:, :split], actions[:, split:])
        )
        taken = 3 * torch.stack([rates, rates - rates.mean(1, keepdim=True), pilots], dim=-1)
        hidden = self.each(torch.cat([features, taken], dim=-1))
        weights = torch.softmax(2 * features[..., LOG_SHARE], dim=1)
        summary = [pooled(torch, features), hidden.mean(1), (weights[:, None] @ hidden)[:, 0]]
        if not self._margins:  # overflow is a cliff in total airtime, hard to see device by device
            spans = torch.where(
                rates > 0, MOST_BACKOFF - self._backoff, self._backoff - LEAST_BACKOFF
            )
            shares = (features[..., LOG_SHARE] + features[..., LOG_LOAD]).exp()
            log_airtime = (shares / (self._backoff + rates * spans)).mean(1, keepdim=True).log()
            summary += [log_airtime, torch.tanh(300 * log_airtime)]
        return self.whole(torch.cat(summary, dim=1))[:, None]


def weights_of(network: nn.Module) -> Weights:
    return {name: value.numpy().copy() for name, value in network.state_dict().items()}
