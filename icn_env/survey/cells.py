"""What one cell of a survey says."""

import functools
import math
import re

from icn_env.base import DASHES

_NOTHING = {
    "", "-", "--", "---", ".", "?", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "null",
    "none", "nil", "\\n", "missing", "no link", "no signal", "no data", "not heard", "-inf",
    "-infinity", "-∞",
}  # fmt: skip
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<open>\(?)(?P<digits>(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\)?"
    r"(?P<late>-?) ?(?P<unit>dbm|dbw|db|mw|m)?",
    re.ASCII,
)
_MINUS = str.maketrans(dict.fromkeys(DASHES, "-"))


@functools.lru_cache(maxsize=2**16)
def parse(cell: str) -> tuple[float | None, str]:
    """The number in a cell, NaN if it says that there is none, or None for text; and its unit.

    >>> parse("−67,1 dBm")
    (-67.1, 'dbm')
    """
    text = cell.translate(_MINUS).lower().lstrip("='\"").rstrip("'\"").strip()
    if text in _NOTHING:
        return math.nan, ""
    if text in ("inf", "+inf", "infinity", "∞"):
        return math.inf, ""
    match = _NUMBER.fullmatch(text)
    if not match or bool(match["open"]) != (")" in text):
        return None, ""
    minus = [match["sign"] == "-", bool(match["open"]), bool(match["late"])]
    if sum(minus) > 1:
        return None, ""
    value = float(match["digits"].replace(",", "."))
    return -value if any(minus) else value, match["unit"] or ""


def is_number(cell: str) -> bool:
    return not is_text(cell) and not says_nothing(cell)


def says_nothing(cell: str) -> bool:
    return parse(cell)[0] is math.nan


def is_text(cell: str) -> bool:
    return parse(cell)[0] is None
