"""The tasks, the budget and the scored episodes. A change to any needs a new protocol version."""

from dataclasses import dataclass, field

from icn_agents.policy import Policy
from icn_agents.rules import MinAirtime, ModifiedVr, Robust, Triage
from icn_env.base import Record, Settings, unknown
from icn_env.config import PRESETS
from icn_env.task import OUTAGE_PRICE, EnvConfig, make_config

PROTOCOL_VERSION = 2
BUDGET = 98_304  # 48 · 2,048, so that PPO's rollouts fit it for the usual numbers of environments
GRACE = 0.02  # of the budget, to finish a rollout
SEEDS, EVALUATION_SEED = 5, 1000
QUICK_TASKS, QUICK_SEEDS = ("paper", "control"), 2
BLOCKS, CHECKPOINT_BLOCKS, MOST_NOISE = 40, 4, 0.05


@dataclass(frozen=True)
class SuiteTask:
    name: str
    question: str
    goal: str
    goal_rule: Policy
    """It, with the settings that tuning found. They are fixed, so that a better tuner cannot move
    the scale."""
    block_episodes: int
    """A multiple of 50, since an agent in the plain loop may remember across so many."""
    blocks: int = BLOCKS
    """Scored on each channel."""
    channels: tuple[Settings, ...] = field(default_factory=lambda: ({},))
    """The settings that may be trained on."""
    scored_on: tuple[Settings, ...] = field(default_factory=lambda: ({},))

    @property
    def env_id(self) -> str:
        return next(each for each in PRESETS if each.startswith(f"ICN-Suite-{self.name.title()}-"))

    @property
    def cycles(self) -> int:
        return PRESETS[self.env_id].cycles

    @property
    def measure(self) -> str:
        """The name of the scored figure, which is minus the mean reward."""
        return "cost" if PRESETS[self.env_id].config.get("reward") == "priced" else "outage"

    def on(self, channel: Settings) -> EnvConfig:
        return make_config(self.env_id, channel)

    def identity(self) -> Record:
        """What the scale of its scores depends on."""
        return {
            "protocol_version": PROTOCOL_VERSION,
            "scenarios": [self.on(each).scenario.settings() for each in self.scored_on],
            "effort": [self.block_episodes, self.blocks, self.cycles],
            "rule": repr(self.goal_rule),
        }


_TASKS = (
    SuiteTask("paper", "Rediscover the paper's rule", "mvr-tuned", ModifiedVr(5), 400),
    SuiteTask("control", "Share out a cycle among six devices", "robust", Robust(), 100),
    SuiteTask("rare", "Learn from rare events", "robust", Robust(), 250),
    SuiteTask("wide", "Act for 24 devices at once", "robust", Robust(), 50),
    SuiteTask(
        "credit", "Weigh an action's later costs", "triage-tuned", Triage(2.5, 1.5, 0.0, 1.1), 100
    ),
    SuiteTask("memory", "Remember a report that is seldom shown", "robust", Robust(), 250),
    SuiteTask(
        "transfer", "Work on channels that training never showed", "robust", Robust(), 50,
        channels=(
            {},
            {"snr_db": 8, "payload_bytes": 70},
            {"snr_db": 22, "payload_bytes": 255},
            {"aps": 3, "payload_bytes": 220},
        ),
        scored_on=(
            {"rician_k_db": 3, "snr_db": 10, "payload_bytes": 115},
            {"antennas": 2, "snr_db": 20, "payload_bytes": 345},
            {"subbands": 2, "snr_db": 5, "payload_bytes": 63},
        ),
    ),
    SuiteTask(
        "airtime", "Trade airtime against risk", "min-airtime", MinAirtime(OUTAGE_PRICE), 50
    ),
)  # fmt: skip
SUITE_TASKS = {task.name: task for task in _TASKS}


def task_named(name: object) -> SuiteTask:
    if not isinstance(name, str) or name not in SUITE_TASKS:
        raise unknown("task", name, SUITE_TASKS)
    return SUITE_TASKS[name]
