"""What an evaluation found."""

from dataclasses import asdict, dataclass, field

from icn_env import __version__
from icn_env.base import Record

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
    runs: Record | None
    parameters: Record
    env: str
    seed: int
    scenario: Record
    survey_sha256: str | None
    recording_sha256: str | None = None
    played: str | None = None
    """For an agent that maps observations: `known`, `promised`, `checked` or `plain`."""
    few_samples: bool = None  # type: ignore[assignment]
    """A few episodes, or a few of a recording's samples, carry the estimate, so its interval may
    be too low."""
    mean_time_between_stops_s: float | None = None
    """The cycle's length over the outage. Each cycle in outage counts as a stop."""
    mean_time_between_stops_low_s: float | None = None
    mean_time_between_stops_high_s: float | None = None
    package_version: str = __version__
    format_version: int = field(default=FORMAT_VERSION)

    def __post_init__(self) -> None:
        if self.few_samples is None:  # a stored result without the field says it in a warning
            said = any(each.startswith("a few samples") for each in self.warnings)
            object.__setattr__(self, "few_samples", said)

    def to_dict(self) -> Record:
        """JSON values. `Result(**values)` reads them back."""
        return asdict(self)
