"""Networks whose weights all devices share, so that one policy runs on any number of them."""

import math

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from icn_agents.learning.features import (
    FEATURES,
    LOG_EFFICIENCY,
    LOG_LOAD,
    LOG_SHARE,
    SLOW,
    WEAKNESS,
    pooled,
    pooled_slow,
)
from icn_env.base import LEAST_BACKOFF, MOST_BACKOFF, Record
from icn_env.task.actions import GRID_BACKOFFS


class Tower(nn.Module):
    """A linear map plus a two-layer network. Its output starts at zero."""

    def __init__(self, inputs: int, width: int = 24, outputs: int = 1) -> None:
        super().__init__()
        self.hidden = nn.Sequential(
            nn.Linear(inputs, width), nn.Tanh(), nn.Linear(width, width), nn.Tanh()
        )
        self.last, self.direct = nn.Linear(width, outputs), nn.Linear(inputs, outputs, bias=False)
        for weights in (*self.last.parameters(), self.direct.weight):
            nn.init.zeros_(weights)

    def forward(self, inputs: Tensor) -> Tensor:
        return (self.last(self.hidden(inputs)) + self.direct(inputs)).squeeze(-1)


class Actor(nn.Module):
    """Features to the centre of the action distribution; `spec` is from `policies.actor_spec`.

    Without moving devices, this cycle's fading says nothing about the next, so the pilot tower
    sees only the layout.
    """

    initial_log_std: tuple[float, ...]  # of rate actions, and of pilot actions

    def __init__(self, spec: Record) -> None:
        super().__init__()
        self.spec = spec
        self.rates = Tower(FEATURES)
        self.pilots = Tower(FEATURES if spec["tracks"] else SLOW, 24 if spec["tracks"] else 12)
        self.log_std = nn.Parameter(torch.tensor(self.initial_log_std))

    def best(self, features: Tensor) -> Tensor:
        """The deterministic action."""
        return self(features).clamp(-1, 1)

    def log_stds(self, actions: int) -> Tensor:
        return torch.cat([self.log_std[0].expand(actions - 1), self.log_std[1:]])

    def common_pilots(self, features: Tensor) -> Tensor:
        """ln(L/scenario's L), (batch, 1)."""
        return self.pilots(pooled(features) if self.spec["tracks"] else pooled_slow(features))[
            :, None
        ]

    def pilot_actions(self, log_ratios: Tensor) -> Tensor:
        _, least, usual, most = self.spec["pilot_scale"]
        return log_ratios / torch.where(log_ratios > 0, max(most - usual, 1), max(usual - least, 1))

    def backoff_actions(self, backoffs: Tensor) -> Tensor:
        usual = self.spec["backoff"]
        spans = max(MOST_BACKOFF - usual, 1e-3), max(usual - LEAST_BACKOFF, 1e-3)
        return (backoffs - usual) / torch.where(backoffs > usual, *spans)


class MarginActor(Actor):
    """Untrained, it is `equal-margin`."""

    initial_log_std = (-3.5, -3.0, -2.5)

    def forward(self, features: Tensor) -> Tensor:
        log_ratios = 2 * self.pilots(features if self.spec["tracks"] else features[..., :SLOW])
        return torch.cat([self.rates(features), self.pilot_actions(log_ratios)], dim=1)

    def log_stds(self, actions: int) -> Tensor:
        return self.log_std[:2].repeat_interleave(actions // 2)

    def shared_noise(self, features: Tensor) -> Tensor:
        """Directions in which all devices' pilots explore together, (batch, actions, directions).

        One strong device's pilots hardly change the risk; those of all strong devices do.
        """
        columns = [torch.ones_like(features[..., 0]), features[..., WEAKNESS]]
        if self.spec["tracks"]:
            columns += [features[..., LOG_SHARE] * 2]
        pilots = torch.stack(columns, dim=-1) * self.log_std[2].exp()
        return torch.cat([torch.zeros_like(pilots), pilots], dim=1)


class BackoffActor(Actor):
    """Untrained, it is `vr`."""

    initial_log_std = (-3.0, -2.3)

    def backoff(self, features: Tensor) -> Tensor:
        return self.spec["backoff"] * self.rates(pooled(features)).clamp(-6, 2).exp()[:, None]

    def forward(self, features: Tensor) -> Tensor:
        pilots = self.pilot_actions(self.common_pilots(features))
        return torch.cat([self.backoff_actions(self.backoff(features)), pilots], dim=1)


class RatesActor(Actor):
    """Backoffs, scaled to fill a learned part of the phase. Untrained, it is near `mvr`."""

    initial_log_std = (-4.0, -2.3)

    def __init__(self, spec: Record) -> None:
        super().__init__(spec)
        self.slack = Tower(FEATURES, 12)

    def rates_filling(self, features: Tensor, least: Tensor, most: Tensor, slack: float) -> Tensor:
        efficiency = features[..., LOG_EFFICIENCY].exp()
        needs = (features[..., LOG_SHARE] + features[..., LOG_LOAD]).exp() * efficiency
        filled = 1 / (1 + slack * self.slack(pooled(features)).clamp(-8, 4).exp()[:, None])
        rates = efficiency * (0.5 * self.rates(features)).clamp(-5, 5).exp()
        rates = rates * (needs / rates).mean(1, keepdim=True) / filled
        for _ in range(4):  # devices held at an end of the range leave the rest to the others
            held = rates.clamp(least, most)
            times, free = needs / held, rates < most
            room = (filled - (times * ~free).mean(1, keepdim=True)).clamp(min=1e-3)
            rates = rates * ((times * free).mean(1, keepdim=True) / room).clamp(0.5, 2)
        return rates.clamp(least, most)

    def forward(self, features: Tensor) -> Tensor:
        efficiency = features[..., LOG_EFFICIENCY].exp()
        ends = LEAST_BACKOFF * efficiency, MOST_BACKOFF * efficiency
        backoffs = self.rates_filling(features, *ends, slack=0.01) / efficiency
        pilots = self.pilot_actions(self.common_pilots(features))
        return torch.cat([self.backoff_actions(backoffs), pilots], dim=1)


def _bell(choices: ArrayLike, centres: Tensor, log_std: Tensor) -> Tensor:
    """Logits over ordered choices, so that learning about one carries over to its neighbours."""
    distances = (centres.new_tensor(choices) - centres[..., None]) / log_std.exp()
    return -0.5 * distances.square()


class GridActor(BackoffActor):
    """Logits of the backoff × pilot grid. Untrained, its best action is `vr`."""

    initial_log_std = (-2.7, -0.7)

    def forward(self, features: Tensor) -> Tensor:
        backoffs = _bell(GRID_BACKOFFS, self.backoff(features), self.log_std[0])
        pilots = _bell(
            self.spec["log_pilot_choices"], self.common_pilots(features), self.log_std[1]
        )
        return (backoffs.transpose(1, 2) + pilots).flatten(1)

    def best(self, features: Tensor) -> Tensor:
        return self(features).argmax(1)


class McsActor(RatesActor):
    """Logits of each device's MCS index, then of the pilots. Untrained, it is near `mvr`."""

    initial_log_std = (-3.3, -1.0)

    def logits(self, features: Tensor) -> tuple[Tensor, Tensor]:
        table = self.spec["mcs_rates"]
        ends = features.new_tensor(min(table)), features.new_tensor(max(table))
        log_rates = self.rates_filling(features, *ends, slack=0.04).log()
        pilots = _bell(
            self.spec["log_pilot_choices"], self.common_pilots(features), self.log_std[1]
        )
        return _bell(np.log(table), log_rates, self.log_std[0]), pilots

    def best(self, features: Tensor) -> Tensor:
        return torch.cat([part.argmax(-1) for part in self.logits(features)], dim=1)


class GridValues(nn.Module):
    """DQN's value of each grid action, from one network that takes the action as an input."""

    def __init__(self, spec: Record) -> None:
        super().__init__()
        self.spec = spec
        self.now = Tower(FEATURES + 3, 32)
        self.later = Tower(SLOW, 16, len(spec["log_pilot_choices"]))

    def forward(self, features: Tensor) -> Tensor:
        state = pooled(features)[:, None].expand(-1, len(GRID_BACKOFFS), -1)
        log_backoffs = state.new_tensor(np.log(GRID_BACKOFFS)).expand(len(state), -1)
        headroom = log_backoffs - state[..., LOG_LOAD]
        action = torch.stack([log_backoffs / math.log(2), headroom, torch.sign(headroom)], dim=-1)
        now = self.now(torch.cat([state, action], dim=-1))
        # The backoff decides this cycle's reward and the pilots the next one's, so values add.
        return (now[:, :, None] + self.later(pooled_slow(features))[:, None]).flatten(1)

    def best(self, features: Tensor) -> Tensor:
        return self(features).argmax(1)


class Critic(nn.Module):
    """SAC's value of features and Box actions."""

    def __init__(self, spec: Record) -> None:
        super().__init__()
        self._margins, self._backoff = spec["action"] == "margin", spec["backoff"]
        self.each = nn.Sequential(
            nn.Linear(FEATURES + 3, 24), nn.SiLU(), nn.Linear(24, 12), nn.SiLU()
        )
        self.whole = Tower(FEATURES + 24 + 2 * (not self._margins), 48)

    def forward(self, features: Tensor, actions: Tensor) -> Tensor:
        devices = features.shape[1]
        split = devices if self._margins else -1
        rates, pilots = (
            part.expand(-1, devices) for part in (actions[:, :split], actions[:, split:])
        )
        taken = 3 * torch.stack([rates, rates - rates.mean(1, keepdim=True), pilots], dim=-1)
        hidden = self.each(torch.cat([features, taken], dim=-1))
        weights = torch.softmax(2 * features[..., LOG_SHARE], dim=1)
        summary = [pooled(features), hidden.mean(1), (weights[:, None] @ hidden)[:, 0]]
        if not self._margins:  # overflow is a cliff in total airtime, hard to see device by device
            spans = torch.where(
                rates > 0, MOST_BACKOFF - self._backoff, self._backoff - LEAST_BACKOFF
            )
            shares = (features[..., LOG_SHARE] + features[..., LOG_LOAD]).exp()
            log_airtime = (shares / (self._backoff + rates * spans)).mean(1, keepdim=True).log()
            summary += [log_airtime, torch.tanh(300 * log_airtime)]
        return self.whole(torch.cat(summary, dim=1))[:, None]


ACTORS = {
    "backoff": BackoffActor,
    "discrete": GridActor,
    "rates": RatesActor,
    "margin": MarginActor,
    "mcs": McsActor,
}
