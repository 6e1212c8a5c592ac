"""A training run's settings, checked without torch."""

from dataclasses import dataclass, replace

import numpy as np

from icn_agents.inference import HEADS, head_name
from icn_agents.learning.channels import check_drawable
from icn_agents.rollout import MORE_TO_COUNT, TUNING, Episodes
from icn_env import InputError, Scenario, __version__
from icn_env.base import Record, Settings, number, plugins, unknown, whole_number
from icn_env.channel import channel_traits
from icn_env.config import PRESETS, preset_name
from icn_env.core import USUAL_STRESS
from icn_env.numerics import seed_keys
from icn_env.task import CONFIG_SETTINGS, OBSERVATIONS, EnvConfig, EnvCore, make_config
from icn_env.task.actions import ACTIONS

ALGORITHMS = {
    "ppo": tuple(ACTIONS),
    "sac": ("backoff", "rates", "margin", "robust", "adaptive"),
    "dqn": ("discrete",),
}
USUAL_STEPS = 600_000
_LOADS = 4
# A weight covers one cycle, and a stop takes several; so little more than the bad layouts.
_SURVIVAL_STRESS = 0.05


def training_config(env: str, settings: Settings) -> EnvConfig:
    """Training shapes the plain risk by itself, on stressed draws; or else the soft outage.
    Under an outage limit, or with the reward `priced`, it saves airtime."""
    asked = make_config(env, settings)
    if asked.reward == "priced":
        return asked
    scenario = asked.scenario  # kept, so that its files are read once
    own = {name: value for name, value in settings.items() if name in CONFIG_SETTINGS}
    own["scenario"] = scenario
    if scenario.outage_limit and own.get("reward") in (None, "spare"):
        return make_config(env, own | {"reward": "spare"})
    if not channel_traits(scenario).has_risk:
        return make_config(env, {"reward": "soft_outage"} | own)
    config = make_config(env, {"stress": USUAL_STRESS, "reward": "risk"} | own)
    if scenario.interferers and "stress" not in settings:  # outages then need no deep fade
        return replace(config, stress=0.0)
    if config.scenario.survival_cycles and "stress" not in settings:
        return replace(config, stress=_SURVIVAL_STRESS)
    return config


def usual_network(config: EnvConfig) -> str:
    has_own_inputs = config.observation in ("compact", "devices", "intermittent")
    return "mlp" if config.action in ("ranked", "shares") or has_own_inputs else "shared"


@dataclass(frozen=True)
class Run:
    env: str
    config: EnvConfig
    algo: str = "ppo"
    steps: int = USUAL_STEPS
    seed: int = 0
    network: str = "shared"
    """`shared`, or `mlp` for SB3's stock MlpPolicy."""
    payload_range: tuple[float, float] | None = None
    """The least and most bytes to train over, in place of the scenario's one payload."""
    across: str | None = None
    """`channels` draws another channel for each episode."""

    def __post_init__(self) -> None:
        whole_number("steps", self.steps, 1)
        whole_number("seed", self.seed, 0, 2**32 - 1)
        if self.algo not in ALGORITHMS:
            raise unknown("algo", self.algo, ALGORITHMS)
        if self.network not in ("shared", "mlp"):
            raise unknown("network", self.network, ("shared", "mlp"))
        if self.network == "mlp" and self.algo != "ppo":
            raise InputError(f"network 'mlp' does not go with algo {self.algo!r}; use 'ppo'")
        if self.across not in (None, "channels"):
            raise unknown("value of --across", self.across, ("channels",))
        if self.across:
            check_drawable(self.scenario)
        if self.config.reward == "vector":
            raise InputError("icn train needs one reward, and 'vector' has three; use another")
        if self.config.reward == "spare" and not self.scenario.outage_limit:
            raise InputError("reward 'spare' alone would give up every cycle; set outage_limit")
        cycles = PRESETS[preset_name(self.env)].cycles
        for config in self.tasks():
            EnvCore(config, 1, cycles=cycles)  # checks the channel, action, reward and stress
        action = self.config.action
        if action not in ALGORITHMS[self.algo]:
            able = [name for name, actions in ALGORITHMS.items() if action in actions]
            raise InputError(
                f"algo {self.algo!r} cannot train action {plugins.describe(action)!r} "
                f"on {self.env}; "
                + (f"use {' or '.join(able)}" if able else "use SB3 itself, with make_sb3_env")
            )

        if self.network == "shared" and action not in HEADS:
            raise InputError(f"action {action!r} has no shared network; use network 'mlp'")
        usable: tuple[str, ...] = ("memory",) if action == "adaptive" else ("links",)
        usable = tuple(OBSERVATIONS) if self.network == "mlp" else usable
        if self.config.observation not in (None, *usable):
            raise InputError(
                f"network {self.network!r} cannot train on observation "
                f"{plugins.describe(self.config.observation)!r}; use {' or '.join(usable)}"
            )

    @property
    def scenario(self) -> Scenario:
        return self.config.scenario

    @property
    def remembers(self) -> bool:
        return self.config.action == "adaptive" or self.config.observation == "memory"

    def tasks(self) -> list[EnvConfig]:
        """One for each load that the run trains on."""
        if self.payload_range is None:
            return [self.config]
        least = number("payload_range", self.payload_range[0], 1, 1e9)
        most = number("payload_range", self.payload_range[1], least, 1e9)
        if self.network != "shared" or np.ptp(self.scenario.payload_bits):
            raise InputError("payload_range needs the shared network and equal payloads; drop it")
        sizes = np.linspace(least, most, _LOADS).tolist()
        return [
            replace(self.config, scenario=self.scenario.replace(payload_bytes=b)) for b in sizes
        ]

    def validation_episodes(self) -> Episodes:
        """Those of its learning curve, which neither training nor evaluation meets."""
        count = max(50_000 // max(self.scenario.fades, 250), 2)
        if not channel_traits(self.scenario).has_risk:
            count *= MORE_TO_COUNT
        cycles = PRESETS[preset_name(self.env)].cycles - 1 if self.remembers else 16
        return Episodes(self.scenario, "importance", cycles, seed_keys([1], TUNING), range(count))

    def description(self) -> Record:
        """What `policy.json` says of the run."""
        config = {name: value for name, value in vars(self.config).items() if name != "scenario"}
        del config["observation"]
        head = head_name(str(self.config.action), self.scenario)
        optional = {
            "observation": self.config.observation,
            "payload_range": self.payload_range and list(self.payload_range),
            "across": self.across,
            "head": self.network == "shared" and head != self.config.action and head,
        }
        return {
            "package_version": __version__,
            "env": self.env,
            "algo": self.algo,
            "network": "values" if self.algo == "dqn" else self.network,
            "tracks": channel_traits(self.scenario).is_tracked,
            "seed": self.seed,
            "steps": self.steps,
            **config,
            **{name: value for name, value in optional.items() if value},
            "reward": plugins.describe(self.config.reward),
            "scenario": self.scenario.settings(),
            **self.scenario.hashes(),
        }
