"""What an evaluation found."""

from dataclasses import asdict, dataclass, field

from icn_env import __version__
from icn_env.base import Record

FORMAT_VERSION = 1
STOP_FIELDS = (
    "availability", "availability_low", "availability_high", "stop_starts", "stop_starts_low",
    "stop_starts_high", "mtbf_s", "mtbf_low_s", "mtbf_high_s",
)  # fmt: skip
AIRTIME_FIELDS = ("occupancy", "occupancy_low", "occupancy_high", "verdict")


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
    """For an agent that maps observations: `known`, `promised` or `plain`."""
    few_samples: bool = None  # type: ignore[assignment]
    """A few episodes, or a few of a recording's samples, dominate the estimate, so its interval may
    be too low."""
    few_outage_samples: bool = None  # type: ignore[assignment]
    """The same for the outage alone, where `few_samples` may be due to the stop starts."""
    mean_time_between_stops_s: float | None = None
    """The cycle's length over the outage. Each cycle in outage counts as a stop."""
    mean_time_between_stops_low_s: float | None = None
    mean_time_between_stops_high_s: float | None = None
    availability: float = None  # type: ignore[assignment]
    """One minus the outage."""
    availability_low: float = None  # type: ignore[assignment]
    availability_high: float = None  # type: ignore[assignment]
    stop_starts: float | None = None
    """P[an outage now, and none in the cycle before]. With too few events, its low end is 0."""
    stop_starts_low: float | None = None
    stop_starts_high: float | None = None
    mtbf_s: float | None = None
    """3GPP's mean time between failures: the time without a stop, over the stops that start."""
    mtbf_low_s: float | None = None
    mtbf_high_s: float | None = None
    occupancy: float | None = None
    """The mean share of a cycle that overhead, pilots and data take, if it was stored."""
    occupancy_low: float | None = None
    occupancy_high: float | None = None
    verdict: str | None = None
    """With an `outage_limit`: `meets`, `misses` or `undecided`."""
    rank: int | None = None
    """By occupancy, from 1, among the policies of a comparison that meet the limit."""
    package_version: str = __version__
    format_version: int = field(default=FORMAT_VERSION)

    def __post_init__(self) -> None:
        if self.few_samples is None:  # a stored result without the field says it in a warning
            said = any(each.startswith("a few samples") for each in self.warnings)
            object.__setattr__(self, "few_samples", said)
        if self.few_outage_samples is None:
            object.__setattr__(self, "few_outage_samples", self.few_samples)
        outages = {"": self.outage, "_low": self.ci_high, "_high": self.ci_low}
        for end, outage in outages.items():
            if vars(self)[f"availability{end}"] is None:
                object.__setattr__(self, f"availability{end}", 1 - outage)

    def to_dict(self) -> Record:
        """JSON values. `Result(**values)` reads them back."""
        return asdict(self)
