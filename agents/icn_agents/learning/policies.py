"""The shared networks as Stable-Baselines3 policies for PPO, SAC and DQN."""

from collections.abc import Callable
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy, ContinuousCritic
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import PyTorchObs
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from stable_baselines3.sac import policies as sac
from torch import Tensor, nn
from torch.distributions import Categorical, LowRankMultivariateNormal

from icn_agents.adapters import refuse_altering_wrappers, take_apart
from icn_agents.inference import (
    FEATURES,
    HEADS,
    GridHead,
    MarginHead,
    McsHead,
    PriorityHead,
    ValuesHead,
    actor_spec,
    pooled,
)
from icn_agents.learning.features import DeviceFeatures, feature_kwargs
from icn_agents.learning.networks import Actor, Critic, Tower
from icn_env import InputError
from icn_env.base import Record
from icn_env.channel import channel_traits
from icn_env.task import EnvCore, Links, view_name
from icn_env.task.actions import action_name


def policy_kwargs(env: object) -> Record:
    """The `policy_kwargs` with which `SharedPolicy` fits an environment."""
    stack = take_apart(env)
    refuse_altering_wrappers(stack, "SharedPolicy")
    core, scenario = EnvCore(stack.config, 1), stack.config.scenario
    action, mode = action_name(core.action_mode), type(core.action_mode).__name__
    if action is None or action not in HEADS:
        raise InputError(f"SharedPolicy has no network for the action mode {mode}; use 'MlpPolicy'")
    needed = "memory" if action == "adaptive" else "links"
    if view_name(core.view) != needed:
        raise InputError(f"SharedPolicy needs observation={needed!r}; set that, or use 'MlpPolicy'")
    return {
        "spec": actor_spec(action, scenario, channel_traits(scenario).is_tracked),
        "features_extractor_class": DeviceFeatures,
        "features_extractor_kwargs": feature_kwargs(scenario, action),
    }


class _Shared:
    """Keeps `spec` out of SB3's constructors, and in what SB3 saves."""

    def __init__(self, *args: object, spec: Record | None = None, **kwargs: object) -> None:
        if spec is None:
            raise InputError("this policy needs policy_kwargs=icn_agents.policy_kwargs(env)")
        self.spec = spec
        super().__init__(*args, **kwargs)

    def _get_constructor_parameters(self) -> Record:
        return super()._get_constructor_parameters() | {"spec": self.spec}  # type: ignore[misc]


class _Latents(nn.Module):
    latent_dim_pi = latent_dim_vf = FEATURES

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return features, pooled(torch, features)

    def forward_actor(self, features: Tensor) -> Tensor:
        return features

    def forward_critic(self, features: Tensor) -> Tensor:
        return pooled(torch, features)


class _McsDistribution:
    """SB3's multi-categorical loops over the devices; this one takes them all at once."""

    def __init__(self, mcs_logits: Tensor, pilot_logits: Tensor) -> None:
        self._parts = [
            Categorical(logits=x, validate_args=False) for x in (mcs_logits, pilot_logits)
        ]

    def log_prob(self, actions: Tensor) -> Tensor:
        mcs, pilots = self._parts
        return mcs.log_prob(actions[:, :-1]).sum(1) + pilots.log_prob(actions[:, -1:])[:, 0]

    def entropy(self) -> None:
        return None  # SB3 then estimates it from the log probabilities

    def get_actions(self, deterministic: bool = False) -> Tensor:
        def choose(part: Categorical) -> Tensor:
            if deterministic:
                return part.mode
            sums = part.probs.cumsum(-1)
            return (sums[..., :-1] < torch.rand_like(sums[..., :1]) * sums[..., -1:]).sum(-1)

        return torch.cat([choose(part) for part in self._parts], dim=1)


class _CorrelatedNormal:
    def __init__(self, centre: Tensor, directions: Tensor, log_stds: Tensor) -> None:
        variances = (2 * log_stds).exp()
        self._normal = LowRankMultivariateNormal(centre, directions, variances, validate_args=False)
        self.log_prob, self.entropy = self._normal.log_prob, self._normal.entropy

    def get_actions(self, deterministic: bool = False) -> Tensor:
        return self._normal.mean if deterministic else self._normal.sample()


class SharedPolicy(_Shared, ActorCriticPolicy):
    """For PPO and A2C: `PPO(SharedPolicy, env, policy_kwargs=policy_kwargs(env))`."""

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        self.mlp_extractor = _Latents()  # type: ignore[assignment]
        self.network = Actor(self.spec)
        self.value_net = nn.Sequential(Tower(self.network.head.features), nn.Unflatten(0, (-1, 1)))  # type: ignore
        options: Any = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Only rollouts come this way, so it sees wrappers added after `policy_kwargs`."""
        extractor = self.features_extractor
        if isinstance(extractor, DeviceFeatures):
            if not Links(extractor.scenario).is_raw(obs[:4].cpu().numpy()):
                raise InputError(
                    "SharedPolicy got altered observations, as from VecNormalize or "
                    "NormalizeObservation; remove that wrapper, or set norm_obs=False"
                )
            space = self.action_space
            if (
                isinstance(space, spaces.Box)
                and space.is_bounded()
                and (space.low.min(), space.high.max()) != (-1, 1)
            ):
                raise InputError(
                    f"SharedPolicy acts from -1 to 1, not in {space}; remove RescaleAction"
                )
        return super().forward(obs, deterministic)

    def _get_action_dist_from_latent(self, latent_pi: Tensor) -> Distribution:
        head = self.network.head
        if isinstance(head, McsHead):
            logits = head.logits(latent_pi, self.network.sharpness())
            return _McsDistribution(*logits)  # type: ignore[return-value]
        if isinstance(head, GridHead):
            return self.action_dist.proba_distribution(
                head.centre(latent_pi, self.network.sharpness())
            )
        centre = self.network(latent_pi)
        log_stds = self.network.log_stds(centre.shape[1])
        if isinstance(head, MarginHead | PriorityHead):
            directions = self.network.shared_noise(latent_pi)
            return _CorrelatedNormal(centre, directions, log_stds)  # type: ignore[return-value]
        return self.action_dist.proba_distribution(centre, log_stds)


class _SacActor(sac.Actor):
    def __init__(self, spec: Record, **kwargs: Any) -> None:
        kwargs.update(net_arch=[], features_dim=1)
        super().__init__(**kwargs)
        del self.mu, self.log_std
        self.network = Actor(spec)

    def get_action_dist_params(self, obs: PyTorchObs) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
        centre = self.network(self.extract_features(obs, self.features_extractor))
        inside = centre.clamp(-0.999, 0.999)
        # SAC squashes by tanh, which atanh undoes. The rest keeps a gradient outside the range.
        return inside.atanh() + (centre - inside), self.network.log_stds(centre.shape[1]), {}


class _SacCritics(ContinuousCritic):
    def __init__(self, spec: Record, **kwargs: Any) -> None:
        count, kwargs["n_critics"] = kwargs["n_critics"], 0
        super().__init__(**kwargs)
        self.n_critics = count
        self.critics = nn.ModuleList(Critic(spec) for _ in range(self.n_critics))

    def forward(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        features = self.extract_features(obs, self.features_extractor)
        return tuple(critic(features, actions) for critic in self.critics)


class SharedSacPolicy(_Shared, sac.SACPolicy):
    @property
    def network(self) -> nn.Module:
        return self.actor.network  # type: ignore[return-value]

    def make_actor(self, features_extractor: BaseFeaturesExtractor | None = None) -> sac.Actor:
        kwargs = self._update_features_extractor(self.actor_kwargs, features_extractor)
        return _SacActor(self.spec, **kwargs).to(self.device)

    def make_critic(
        self, features_extractor: BaseFeaturesExtractor | None = None
    ) -> ContinuousCritic:
        kwargs = self._update_features_extractor(self.critic_kwargs, features_extractor)
        return _SacCritics(self.spec, **kwargs).to(self.device)


class SharedDqnPolicy(_Shared, DQNPolicy):
    @property
    def network(self) -> nn.Module:
        return self.q_net.q_net

    def make_q_net(self) -> QNetwork:
        q_net = super().make_q_net()
        q_net.q_net = Actor(self.spec, ValuesHead)  # type: ignore[assignment]
        return q_net.to(self.device)
