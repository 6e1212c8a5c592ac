"""Each device's features, from the observation. They do not depend on the number of devices or APs.

Saved policies were trained on exactly these, so a change here needs a new policy format version.
"""

import math

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor

from icn_env.task import LOG_PILOTS_PER_UNIT, LOG_SNR_PER_UNIT, split_observation

# The first SLOW features depend on the layout alone.
SLOW, FEATURES = 4, 13
WEAKNESS, SLOW_SHARE, LOG_SHARE, LOG_LOAD, LOG_EFFICIENCY = 1, 2, 4, 5, 6


class DeviceFeatures(BaseFeaturesExtractor):
    """Observations to (batch, devices, FEATURES). It has no weights."""

    cycle_shares: Tensor

    def __init__(
        self, observation_space: spaces.Space, aps: int, payload_bits: list[float], symbols: float
    ) -> None:
        super().__init__(observation_space, len(payload_bits) * FEATURES)
        self._devices, self._aps, self._symbols = len(payload_bits), aps, symbols
        shares = torch.tensor(payload_bits, dtype=torch.float32) / symbols
        self.register_buffer("cycle_shares", shares, persistent=False)

    @torch.no_grad()
    def forward(self, observations: Tensor) -> Tensor:
        log_s, log_mean, log_pilots, log_v = split_observation(
            observations, self._devices, self._aps
        )

        def linear(stored: Tensor) -> Tensor:
            # APs before devices, because torch sums a short last axis slowly.
            return (stored.transpose(1, 2).contiguous() * LOG_SNR_PER_UNIT).clamp_(min=-18).exp_()

        s, mean_snr = linear(log_s), linear(log_mean)
        pilots = torch.expm1(log_pilots * LOG_PILOTS_PER_UNIT)
        v = mean_snr / (1 + mean_snr * pilots[:, None]) if log_v is None else linear(log_v)
        estimate, error, total_mean = s.sum(1), v.sum(1), mean_snr.sum(1)
        mean = estimate + error
        unit = (v * (2 * s + v)).sum(1).sqrt() / mean

        slow_times = self.cycle_shares * math.log(2) / total_mean.log1p()
        weakness = total_mean.rsqrt()
        phase = (1 - pilots.sum(1, keepdim=True) / self._symbols).clamp(min=1e-6)
        efficiency = estimate.log1p() / math.log(2)
        times = self.cycle_shares / (efficiency * phase)
        load = times.sum(1, keepdim=True)

        # About the margin, in units k, that every device could have in this cycle.
        nats = mean.log1p()
        mean_times = self.cycle_shares * math.log(2) / (nats * phase)
        growth = (mean_times * unit * mean / ((1 + mean) * nats)).sum(1, keepdim=True)
        margin = (1 - mean_times.sum(1, keepdim=True)) / growth

        columns = (
            (total_mean.log() - 6) / 3,
            (weakness / weakness.mean(1, keepdim=True)).log(),
            (slow_times / slow_times.mean(1, keepdim=True)).log(),
            slow_times.sum(1, keepdim=True).log() + 1,
            (times * self._devices / load).log(),
            load.log(),
            efficiency.log(),
            (mean.log() - 4) / 3,
            (error.log() + 2.5) / 2,
            (unit.log() + 3) / 1.5,
            unit.clamp(max=1) * 3,
            torch.asinh(margin / 2) - 2,
            (log_pilots * LOG_PILOTS_PER_UNIT - 3) / 2,
        )
        return torch.stack(torch.broadcast_tensors(*columns), dim=-1).clamp_(-20, 20)


def pooled(features: Tensor) -> Tensor:
    """(batch, FEATURES): the mean over devices, weighted towards those that take most airtime."""
    weights = torch.softmax(2 * features[..., LOG_SHARE], dim=1)
    return (weights[:, None] @ features)[:, 0]


def pooled_slow(features: Tensor) -> Tensor:
    """(batch, SLOW): the same for the features, and with weights, that the layout fixes."""
    weights = torch.softmax(4 * features[..., SLOW_SHARE], dim=1)
    return (weights[:, None] @ features[..., :SLOW])[:, 0]
