"""Times between stops, from seconds to years, as text and back."""

import re

from icn_env import InputError
from icn_experiments.reporting.tables import factor

YEAR_S = 31_557_600
_UNITS = {"years": YEAR_S, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_SPELLINGS = {
    "y": YEAR_S, "yr": YEAR_S, "year": YEAR_S, "month": 2_629_800, "w": 604_800,
    "week": 604_800, "d": 86_400, "day": 86_400, "h": 3600, "hr": 3600, "hour": 3600, "min": 60,
    "minute": 60, "": 1, "sec": 1, "second": 1,
}  # fmt: skip


def duration(seconds: float, low: float | None = None, high: float | None = None) -> str:
    """
    >>> duration(2e5, 1.5e5, 2.5e5)
    '2.31 [1.74, 2.89] days'
    """
    name = next((name for name, size in _UNITS.items() if seconds >= size), "seconds")
    value, least, most = (x and x / _UNITS[name] for x in (seconds, low, high))
    return f"{factor(value, least, most)} {name}"


def seconds_in(text: str, name: str = "time_between_stops") -> float:
    """
    >>> seconds_in("1.5 hours"), seconds_in("90s")
    (5400.0, 90.0)
    """
    match = re.fullmatch(r"(\d+\.?\d*(?:e\d+)?) ?([a-z]+)", text.strip().lower())
    unit = match and _SPELLINGS.get(match[2].removesuffix("s"))
    if not match or not unit or not float(match[1]):
        raise InputError(
            f"{name}={text!r} is not a time; give a number and one of s, min, h, d, "
            "week, month and y, as in 30d"
        )
    return float(match[1]) * unit
