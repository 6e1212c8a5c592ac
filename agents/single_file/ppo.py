"""PPO in one file, in CleanRL's manner: copy it, change it, and run `icn suite ppo.py:train`.

It needs only torch and Gymnasium, and knows nothing of radio.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Normal


@dataclass(frozen=True)
class Args:
    num_envs: int = 32
    rollout_steps: int = 32
    """Of each environment, between two updates."""
    epochs: int = 4
    minibatches: int = 4
    learning_rate: float = 1e-3
    """At the start; it falls linearly to zero."""
    discount: float = 0.8
    gae_lambda: float = 0.9
    clip_range: float = 0.2
    max_gradient_norm: float = 0.5
    log_std: float = -1.5
    """Of exploration, at the start."""
    checkpoint_every: int = 16
    """Updates."""


class Standardise(nn.Module):
    """By the mean and deviation of all observations so far."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.count, self.mean, self.squares = 0, torch.zeros(size), torch.zeros(size)

    def update(self, batch: Tensor) -> None:
        self.count += len(batch)
        before = batch - self.mean
        self.mean = self.mean + before.sum(0) / self.count
        self.squares = self.squares + (before * (batch - self.mean)).sum(0)

    def forward(self, observations: Tensor) -> Tensor:
        deviation = (self.squares / self.count + 1e-4).sqrt()
        return ((observations - self.mean) / deviation).clamp(-10, 10)


class Agent(nn.Sequential):
    # These promises let the evaluator play it in batches; see docs/evaluation.md.
    icn_episodic = icn_batches = True


def perceptron(inputs: int, outputs: int, last_gain: float) -> nn.Sequential:
    layers = [nn.Linear(inputs, 64), nn.Linear(64, 64), nn.Linear(64, outputs)]
    for layer, gain in zip(layers, (2**0.5, 2**0.5, last_gain), strict=True):
        nn.init.orthogonal_(layer.weight, gain)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(layers[0], nn.Tanh(), layers[1], nn.Tanh(), layers[2])


def train(make_env: Any, steps: int, seed: int, args: Args = Args()) -> Agent:
    torch.manual_seed(seed)
    envs = make_env(args.num_envs, autoreset_mode="SameStep")
    inputs, outputs = envs.single_observation_space.shape[0], envs.single_action_space.shape[0]
    standardise = Standardise(inputs)
    actor, critic = perceptron(inputs, outputs, 0.01), perceptron(inputs, 1, 1.0)
    log_std = nn.Parameter(torch.full((outputs,), args.log_std))
    parameters = [*actor.parameters(), *critic.parameters(), log_std]
    optimiser = torch.optim.Adam(parameters, args.learning_rate, eps=1e-5)

    # Sub-environment i takes this seed plus i, so runs must start far apart.
    observations = torch.tensor(envs.reset(seed=seed * args.num_envs)[0])
    standardise.update(observations)
    updates = steps // (args.num_envs * args.rollout_steps)
    agent = Agent(standardise, actor)
    for update in range(updates):
        if update % args.checkpoint_every == 0:
            make_env.checkpoint(agent)  # for the learning curve; it costs no steps
        rollout = []
        with torch.no_grad():
            for _ in range(args.rollout_steps):
                seen = standardise(observations)
                policy = Normal(actor(seen), log_std.exp())
                actions = policy.sample()
                following, rewards, _, ended, info = envs.step(actions.numpy())
                observations = torch.tensor(following)
                # Episodes are only truncated, so the value of their last observation counts.
                if ended.any():
                    following[ended] = np.stack(info["final_obs"][ended])
                values = critic(seen)[:, 0]
                later = critic(standardise(torch.tensor(following)))[:, 0]
                errors = torch.tensor(rewards).float() + args.discount * later - values
                log_chances = policy.log_prob(actions).sum(1)
                rollout.append((seen, actions, log_chances, values, errors, torch.tensor(ended)))
                standardise.update(observations)
        seen, actions, log_chances, values, advantages, ends = map(
            torch.stack, zip(*rollout, strict=True)
        )
        for step in reversed(range(args.rollout_steps - 1)):
            carried = args.discount * args.gae_lambda * ~ends[step]
            advantages[step] += carried * advantages[step + 1]
        batch = [x.flatten(0, 1) for x in (seen, actions, log_chances, values, advantages)]

        optimiser.param_groups[0]["lr"] = args.learning_rate * (1 - update / updates)
        for _ in range(args.epochs):
            for rows in torch.randperm(len(batch[0])).chunk(args.minibatches):
                seen, actions, log_chances, values, advantages = (x[rows] for x in batch)
                value_loss = (critic(seen)[:, 0] - values - advantages).square().mean()
                advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
                policy = Normal(actor(seen), log_std.exp())
                ratios = (policy.log_prob(actions).sum(1) - log_chances).exp()
                clipped = ratios.clamp(1 - args.clip_range, 1 + args.clip_range)
                gain = torch.minimum(ratios * advantages, clipped * advantages).mean()
                optimiser.zero_grad()
                (0.5 * value_loss - gain).backward()
                nn.utils.clip_grad_norm_(parameters, args.max_gradient_norm)
                optimiser.step()
    make_env.checkpoint(agent)
    return agent
