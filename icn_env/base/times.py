"""Times that users write with a unit."""

import re

from icn_env.base.checks import InputError

YEAR_S = 31_557_600
_SYMBOLS = {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}
_WORDS = {
    "y": YEAR_S, "yr": YEAR_S, "year": YEAR_S, "month": 2_629_800, "w": 604_800,
    "week": 604_800, "d": 86_400, "day": 86_400, "h": 3600, "hr": 3600, "hour": 3600, "min": 60,
    "minute": 60, "sec": 1, "second": 1, "millisecond": 1e-3,
}  # fmt: skip


def seconds_in(text: object, name: str) -> float:
    """
    >>> seconds_in("1.5 hours", "mtbf"), seconds_in("90s", "mtbf"), seconds_in("5ms", "duration")
    (5400.0, 90.0, 0.005)
    """
    match = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d\d?)?)\s?([^\W\d]+)", str(text).strip().lower())
    unit = match and (_SYMBOLS.get(match[2]) or _WORDS.get(match[2].removesuffix("s")))
    if not match or not unit or not float(match[1]):
        raise InputError(
            f"{name}={text!r} is not a time; give a number above 0 and one of ms, s, min, h, d, "
            "week, month and y, as in 30d"
        )
    return float(match[1]) * unit
