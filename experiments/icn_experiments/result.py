"""What an evaluation found."""

from dataclasses import asdict, dataclass, field
from typing import Any

from icn_env import __version__

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Result:
    """Probabilities are per cycle, and intervals are 95%. docs/evaluation.md lists the fields."""

    policy: str
    outage: float
    ci_low: float
    ci_high: float
    resolved: bool
    """False if too few events were seen; then only `ci_high`, a bound, means anything."""
    transmission_error: float
    transmission_error_low: float
    transmission_error_high: float
    time_overflow: float
    time_overflow_low: float
    time_overflow_high: float
    gain: float | None
    gain_low: float | None
    gain_high: float | None
    cycles: int
    episodes: int
    method: str
    warnings: list[str]
    notes: list[str]
    runs: dict[str, Any] | None
    parameters: dict[str, Any]
    env: str
    seed: int
    scenario: dict[str, Any]
    survey_sha256: str | None
    package_version: str = __version__
    format_version: int = field(default=FORMAT_VERSION)

    def to_dict(self) -> dict[str, Any]:
        """JSON values. `Result(**values)` reads them back."""
        return asdict(self)
