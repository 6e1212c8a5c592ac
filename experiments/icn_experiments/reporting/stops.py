"""Availability, stop starts and the mean time between failures, as text."""

import math

from icn_env.base import Record
from icn_experiments.reporting import tables
from icn_experiments.reporting.durations import duration

_MOST_NINES = 7


def availability(outage: float) -> str:
    """
    >>> availability(0.0312), availability(4.56e-6), availability(5.4e-12)
    ('96.9%', '99.99954%', '1 − 5.40e-12')
    """
    if outage < 10**-_MOST_NINES:
        return f"1 − {tables.probability(outage)}"
    return f"{1 - outage:.{max(-math.floor(math.log10(outage)) - 1, 1)}%}"


def mtbf(row: Record) -> str:
    if row["mtbf_low_s"] is None:  # a stored result may be without it
        return "not measured"
    if row["mtbf_s"] is None:
        return f"too few starts (over {duration(row['mtbf_low_s'])})"
    return duration(row["mtbf_s"], row["mtbf_low_s"], row["mtbf_high_s"])


def stop_cells(row: Record) -> Record:
    """From a result's fields."""
    value, high, low = (availability(row[name]) for name in ("outage", "ci_low", "ci_high"))
    starts = [row[f"stop_starts{end}"] for end in ("", "_low", "_high")]
    return {
        "availability [95%]": f"{value} [{low}, {high}]" if row["ci_low"] else f"over {low}",
        "stop starts [95%]": "not measured" if None in starts else tables.estimate(*starts),
        "MTBF [95%]": mtbf(row),
    }
