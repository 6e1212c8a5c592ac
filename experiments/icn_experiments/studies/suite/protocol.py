"""The tasks, the budget and the scored episodes. A change to any needs a new protocol version."""

from dataclasses import dataclass, field

from icn_agents.policy import Policy
from icn_agents.rules import Adaptive, AdaptiveMargin, ModifiedVr, Robust, Triage
from icn_env.base import Record, Settings, unknown
from icn_env.config import PRESETS
from icn_env.task import EnvConfig, make_config

PROTOCOL_VERSION = 1
BUDGET = 98_304  # 48 · 2,048, so that PPO's rollouts fit it for the usual numbers of environments
GRACE = 0.02  # of the budget, to finish a rollout
SEEDS, EVALUATION_SEED = 5, 1000
QUICK_TASKS, QUICK_SEEDS = ("paper", "control"), 2
LEAST_SCORE, MOST_NOISE, MOST_BLOCKS = -1.0, 0.05, 8


@dataclass(frozen=True)
class SuiteTask:
    name: str
    question: str
    start: str
    """The rule that the zero action is."""
    goal: str
    goal_rules: tuple[Policy, ...]
    """It, on each scored channel, with the settings that tuning found there. They are fixed, so
    that a better tuner cannot move the scale."""
    episodes: int
    """In a block, on each channel."""
    method: str = "importance"
    channels: tuple[Settings, ...] = field(default_factory=lambda: ({},))
    """The settings that may be trained on."""
    scored_on: tuple[Settings, ...] = field(default_factory=lambda: ({},))

    @property
    def env_id(self) -> str:
        return f"ICN-Suite-{self.name.title()}-v0"

    def on(self, channel: Settings) -> EnvConfig:
        return make_config(self.env_id, channel)

    def identity(self) -> Record:
        """What the scale of its scores depends on."""
        return {
            "protocol_version": PROTOCOL_VERSION,
            "scenarios": [self.on(each).scenario.settings() for each in self.scored_on],
            "effort": [self.method, self.episodes, PRESETS[self.env_id].cycles],
            "rules": [self.start, repr(self.goal_rules)],
        }


_AT_200_BYTES, _FASTER = (Robust(11, 0.7, -25.0),), {"top_speed_mps": 6}
_TASKS = (
    SuiteTask("paper", "Rediscover the paper's rule", "vr", "mvr-tuned", (ModifiedVr(42),), 4000),
    SuiteTask(
        "control", "A small continuous task", "robust-margin", "robust-tuned", _AT_200_BYTES, 8000
    ),
    SuiteTask(
        "rare", "Learn from events of under 1e-5", "robust-margin", "robust-tuned",
        (Robust(18, 0.8, -24.0),), 16_000,
    ),
    SuiteTask("wide", "A hundred actions", "robust-margin", "robust-tuned", _AT_200_BYTES, 8000),
    SuiteTask(
        "credit", "Actions with later costs", "urgent-first", "triage-tuned",
        (Triage(3.0, 2.0, 0.0, 1.0),), 16_000, "risk",
    ),
    SuiteTask(
        "memory", "Infer hidden speeds from history", "robust-margin", "adaptive-margin",
        (AdaptiveMargin(),), 4000, "risk",
    ),
    SuiteTask(
        "transfer", "Work on channels that training never showed", "robust-margin", "adaptive",
        (Adaptive(11, 0.7), Adaptive(11, 0.7), Adaptive(8, 0.7)), 2000,
        channels=({}, {"ageing_db": -25}, {"ageing_db": -20}, {"ageing_db": -17}),
        scored_on=(
            _FASTER | {"fading": "smooth"},
            _FASTER | {"rician_k_db": 7, "rician_spread_db": 8},
            _FASTER | {"antennas": 2, "payload_bytes": 290},
        ),
    ),
)  # fmt: skip
SUITE_TASKS = {task.name: task for task in _TASKS}


def task_named(name: object) -> SuiteTask:
    if not isinstance(name, str) or name not in SUITE_TASKS:
        raise unknown("task", name, SUITE_TASKS)
    return SUITE_TASKS[name]
