"""Times between stops, from seconds to years, as text."""

from icn_env.base import YEAR_S
from icn_experiments.reporting.tables import factor

_UNITS = {"years": YEAR_S, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}


def duration(seconds: float, low: float | None = None, high: float | None = None) -> str:
    """
    >>> duration(2e5, 1.5e5, 2.5e5)
    '2.31 [1.74, 2.89] days'
    """
    name = next((name for name, size in _UNITS.items() if seconds >= size), "seconds")
    value, least, most = (x and x / _UNITS[name] for x in (seconds, low, high))
    return f"{factor(value, least, most)} {name}"
