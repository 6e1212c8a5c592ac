"""What one cell of a survey says."""

import functools
import math
import re

from icn_env.base import DASHES

MISSING = "\n"
"""Stands for the cells that a short row lacks."""
_NOTHING = {
    "", "-", "--", "---", ".", "?", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "null",
    "none", "nil", "\\n", "missing", "no link", "no signal", "no data", "not heard", "-inf",
    "-infinity", "-∞",
}  # fmt: skip
_NUMBER = re.compile(r"(?a)([-+]? ?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?) ?(db[mw]?|mw?|)")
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
    text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)  # as accountants write a negative number
    if not (match := _NUMBER.fullmatch(text)):
        return None, ""
    return float(match[1].replace(",", ".").replace(" ", "")), match[2]


def is_number(cell: str) -> bool:
    return not is_text(cell) and not says_nothing(cell)


def says_nothing(cell: str) -> bool:
    return parse(cell)[0] is math.nan


def is_text(cell: str) -> bool:
    return parse(cell)[0] is None
