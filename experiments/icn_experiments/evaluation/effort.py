"""How to measure, and when to stop."""

from dataclasses import dataclass

from icn_env import InputError
from icn_env.base import number, unknown, whole_number

METHODS = ("importance", "risk", "count")


@dataclass(frozen=True)
class Effort:
    """Nothing here depends on a clock."""

    method: str = "importance"
    precision: float = 0.1
    max_cycles: int | None = None
    episodes: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        number("precision", self.precision, 1e-4, 0.99)
        whole_number("seed", self.seed, 0)
        for name in ("max_cycles", "episodes"):
            if vars(self)[name] is not None:
                object.__setattr__(self, name, whole_number(name, vars(self)[name], 2))
        if self.max_cycles and self.episodes:
            raise InputError(f"episodes={self.episodes} conflicts with max_cycles; give one")
