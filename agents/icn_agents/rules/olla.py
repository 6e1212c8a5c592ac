"""The one rule that learns from acknowledgements."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from icn_agents.policy import Traits
from icn_agents.rules.analytic import Rule
from icn_env import Decision, Estimates, Outcome


@dataclass
class Olla(Rule):
    """Outer-loop link adaptation: an SNR offset for each device, steered by acknowledgements."""

    step_db: float = 1.0
    target: float = 1e-3
    start_db: float = 3.0
    bound_db: float = 20.0
    warmup_cycles: int = 5000
    usual: ClassVar = Traits(actions=(), cost_us=0.1)

    @property
    def traits(self) -> Traits:
        return replace(super().traits, warmup_cycles=self.warmup_cycles)

    def reset(self, networks: int) -> None:
        self.offsets_db = np.full((networks, 1), self.start_db)

    def decide(self, estimates: Estimates) -> Decision:
        snr = np.einsum("nda->nd", estimates.estimated_snr)
        return Decision(np.log2(1 + snr * np.exp(self.offsets_db * (-np.log(10) / 10))))

    def observe(self, outcome: Outcome) -> None:
        relief_db = self.step_db * self.target / (1 - self.target)
        moved = self.offsets_db + np.where(outcome.device_failed, self.step_db, -relief_db)
        self.offsets_db = moved.clip(-self.bound_db, self.bound_db)
