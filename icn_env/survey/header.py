"""Where a survey's readings start, and which lines above them name its columns."""

import collections
from itertools import zip_longest

from icn_env.survey.cells import is_number, is_text
from icn_env.survey.units import POWER_WORDS, UNIT_WORDS, unit_in, words
from icn_env.survey.vocabulary import names_a_label

Rows = list[list[str]]
_UNIT_ROW_WORDS = UNIT_WORDS | POWER_WORDS | {"m", "mm", "cm", "s", "ms", "ns", "unit", "units"}


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_named(cells: list[str]) -> bool:
    """Whether a row reads like column names."""
    telling = any(unit_in(cell) or names_a_label(cell) for cell in cells)
    return telling and _filled(cells) > 1 and not any(map(is_number, cells[1:]))


def _is_units(cells: list[str]) -> bool:
    found = {word for cell in cells for word in words(cell)} - {"in"}
    return bool(found) and found <= _UNIT_ROW_WORDS


def _numbers_its_columns(cells: list[str], below: Rows) -> bool:
    """A header whose APs have numbers for names, as pandas writes for an array."""
    if (names_a_label(cells[0]) or not cells[0]) and len(cells) > 1:
        return all(map(str.isdigit, cells[1:])) and (bool(cells[0]) or cells[1] in "01")
    counts = [[str(first + index) for index in range(len(cells))] for first in (0, 1)]
    return len(cells) > 1 and cells in counts and not all("".join(x).isdigit() for x in below)


def start_of_readings(rows: Rows) -> int:
    """The first row after any preamble and header; past the end if there are no numbers."""
    numbered = [cells for cells in rows if any(map(is_number, cells))]
    votes = collections.Counter[int]()
    for cells in numbered[len(numbered) // 2 :]:
        votes.update({c: is_number(cell) - is_text(cell) for c, cell in enumerate(cells)})
    start, readings = 0, 0
    for index, cells in enumerate(rows):
        present = [cell for column, cell in enumerate(cells) if votes[column] > 0]
        texts, numbers = sum(map(is_text, present)), sum(map(is_number, present))
        is_heading = texts > numbers or (texts and any(map(unit_in, present)))
        if start and _is_named(rows[start - 1]):
            # Under a full header, text among the numbers is a bad cell unless it names something.
            is_full = _filled(rows[start - 1]) >= _filled(cells) > 1
            names = _is_units(cells) or _is_named(cells) or any(map(unit_in, present))
            is_above = not readings and is_heading and (names or not is_full)
        else:
            is_above = (is_heading and _is_named(cells)) if readings else is_heading or not numbers
        if is_above or (not readings and _numbers_its_columns(cells, rows[index + 1 :])):
            start, readings = index + 1, 0
        else:
            readings += 1
    return start


def header_of(above: Rows, first: list[str]) -> list[str]:
    """The column names, joined with any row of units. `first` is the first row of readings."""
    rows = [x for x in above if not x[0].startswith("#") or _is_named(x)] or above
    rows = [x for x in rows if _filled(x) > 1 or _is_units(x)] or rows * (_filled(first) < 3)
    if not rows:
        return []
    header = [rows[-1][0].lstrip("#% "), *rows[-1][1:]]
    if rows[-1][0] in ("#", "%") and len(header) > len(first):
        header.pop(0)
    if len(rows) > 1 and _is_units(header) and _filled(rows[-2]) >= _filled(header):
        header = [" ".join(pair).strip() for pair in zip_longest(rows[-2], header, fillvalue="")]
    # R writes row names without a header cell.
    is_short = len(first) == len(header) + 1 and first[-1]
    has_row_names = is_short and (first[0] == "1" or not names_a_label(header[0]))
    return ["", *header] if has_row_names else header
