"""From a text file to a header and rows, past titles, comments, footers and empty lines."""

import collections
import csv
import operator
import re
import statistics
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path

from icn_env.base import InputError
from icn_env.survey.cells import is_number, is_text, parse
from icn_env.survey.source import MOST_COLUMNS, Source
from icn_env.survey.units import POWER_WORDS, UNIT_WORDS, unit_in, words
from icn_env.survey.vocabulary import has, names_a_label

_SAMPLE, _SPREAD = 300, 2000
_UNIT_ROW_WORDS = UNIT_WORDS | POWER_WORDS | {"m", "mm", "cm", "s", "ms", "ns"}
_UNIT_ROW_WORDS |= {"unit", "units", "in"}
_FOOTER = re.compile(r"(?i)(grand |sub)?(totals?|sum|means?|averages?|avg|median|min|max|count)\W*")
is_summary = _FOOTER.fullmatch
_REMARK = re.compile(
    r"(?i)\W*(end|generated|exported|created|source|notes?|page|total|\d+ rows?)\b"
)
Columns = list[int]
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    path: Path
    title: str
    header: list[str]
    """Empty strings where columns have no name."""
    lines: Sequence[int]
    rows: list[list[str]]
    written: list[int]
    """How many of each row's cells the file has; the others are padding."""
    delimiter: str

    def name(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def where(self, row: int, column: int) -> str:
        name = f" ({self.header[column]!r})" if self.header[column] else ""
        return f"{self.path}, row {self.lines[row]}, column {column + 1}{name}"

    def listed(self, columns: Iterable[int]) -> str:
        names = [repr(self.name(column)) for column in columns]
        return ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")

    def column(self, column: int) -> list[str]:
        return list(map(operator.itemgetter(column), self.rows))

    def distinct(self, columns: Sequence[int]) -> int:
        return len({tuple(row[c].casefold() for c in columns) for row in self.rows})

    def repeats(self, columns: Sequence[int]) -> bool:
        return self.distinct(columns) < len(self.rows)

    def follows(self, columns: Columns, from_columns: Columns) -> bool:
        return self.distinct(columns + from_columns) == self.distinct(from_columns)

    def splitting(self, link: Columns, columns: Columns) -> Columns:
        return [column for column in columns if not self.follows([column], link)]

    def having(self, columns: Columns, vocabulary: Set[str]) -> Columns:
        return [column for column in columns if has(self.header[column], vocabulary)]

    @property
    def spread(self) -> list[list[str]]:
        return self.rows[:: -(-len(self.rows) // _SPREAD)]

    def is_numeric(self, column: int) -> bool:
        return sum(is_number(row[column]) - is_text(row[column]) for row in self.spread) >= 0


def read_table(source: Source, lines: list[str]) -> Table:
    """From the first lines of a survey, or all of them."""
    path = source.path
    if any(max(map(x.count, "\t;|,")) > MOST_COLUMNS for x in lines if len(x) > MOST_COLUMNS):
        raise source.too_wide()
    declared = re.fullmatch(r'(?i)"?sep=(.)"?', lines[0].strip(" "))
    if declared:
        lines = ["", *lines[1:]]
    try:
        delimiter = "\t" if source.is_workbook else declared[1] if declared else _delimiter(lines)
        rows = _split(lines, delimiter)
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error}); check its quotes") from None
    if any(len(cells) > MOST_COLUMNS for _, cells in rows):
        raise source.too_wide()
    start = _first_data_row(rows)
    empty = InputError(f"{path} holds no readings; give a header and rows of numbers")
    if start is None:
        raise empty
    body = [row for row in rows[start:] if not _is_comment(row[1], rows[start][1])]
    header, title = _header(rows[:start], (body or rows)[0][1])
    if not header and body and _numbers_the_columns(body):
        header = body.pop(0)[1]
    body = [row for row in body if row[1] != header and not is_summary(row[1][0])]
    while body and _is_remark(body[-1][1], body[0][1]):
        body.pop()
    if not body:
        raise empty
    return _rectangle(path, title, header, body, delimiter)


def continued(table: Table, lines: list[str], before: int, last: bool) -> Table:
    """More rows of a table, from lines that follow `before` others."""
    try:
        rows = [(line + before, cells) for line, cells in _split(lines, table.delimiter)]
    except csv.Error as error:
        raise InputError(f"{table.path} is not a table after row {before} ({error})") from None
    first, named = table.rows[0], [name for name in table.header if name]
    body = [row for row in rows if not (_is_comment(row[1], first) or is_summary(row[1][0]))]
    body = [row for row in body if [*filter(None, row[1])] != named]
    while last and body and _is_remark(body[-1][1], first):
        body.pop()
    return _fitted(table, body)


def _split(lines: list[str], delimiter: str) -> list[Row]:
    """The rows that hold anything, each with its line number."""
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    for cells in reader:
        if any("\n" in cell and cell.count(delimiter) > 8 for cell in cells):
            raise csv.Error(f"a quote in row {line} swallows the rows below")
        cells = [" ".join(cell.split()) for cell in cells]
        if any(cell.strip("-=:") for cell in cells):
            rows.append((line, cells))
        line = reader.line_num + 1
    return rows


def _delimiter(lines: list[str]) -> str:
    """The one that makes most cells numbers. A comma loses ties, as it may be a decimal mark."""
    sample = [line for line in lines[: 20 * _SAMPLE] if line.strip()][:_SAMPLE]
    worded = [line for line in sample if re.search(r"[^\W\d_eE]", line)]

    def numbers(delimiter: str) -> int:
        if worded and not any(delimiter in line for line in worded):
            return 0  # a single column, perhaps with decimal commas
        rows = [cells for _, cells in _split(sample, delimiter)]
        widths = collections.Counter(map(len, rows + rows[-1:]))  # a title's width is its own
        rows = [cells for cells in rows if len(cells) > 1 and widths[len(cells)] > 1]
        return sum(is_number(cell) for cells in rows for cell in cells)

    counts = {delimiter: numbers(delimiter) for delimiter in "\t;|,"}
    best = max(counts, key=lambda delimiter: counts[delimiter])
    if counts[best] < len(sample) / 2 and numbers(" ") > counts[best]:
        single = sum(is_number(line.strip()) for line in sample)
        return "\t" if single >= numbers(" ") else " "
    return best


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _first_data_row(rows: list[Row]) -> int | None:
    """The first row of readings: after the last heading among those that look like a preamble."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    lower = [cells for cells in sample[len(sample) // 2 :] if any(map(is_number, cells))]
    lower = lower or [cells for cells in sample if any(map(is_number, cells))]
    votes = collections.Counter[int]()
    for cells in lower:
        for column, cell in enumerate(cells):
            votes[column] += is_number(cell) - is_text(cell)
    numeric = [column for column, vote in votes.items() if vote > 0]
    if not numeric:
        return None
    start, readings = 0, 0
    for index, cells in enumerate(sample):
        present = [cells[column] for column in numeric if column < len(cells)]
        texts, numbers = sum(map(is_text, present)), sum(map(is_number, present))
        heading = texts > numbers or (texts and any(unit_in(cell) for cell in present))
        headed = start > 0 and _is_named(sample[start - 1])
        # Under a full header, text among the numbers is a bad cell unless it names or gives units.
        faulty = headed and _filled(sample[start - 1]) >= _filled(cells) > 1
        faulty = faulty and not (_is_units(cells) or any(map(unit_in, present)) or _is_named(cells))
        if not readings and (heading or not numbers) and not (headed and (faulty or not texts)):
            start = index + 1
        elif heading and _is_named(cells) and not headed:
            start, readings = index + 1, 0  # what came before was a preamble with numbers in it
        elif not readings and _numbers_follow_label(cells):
            start = index + 1
        else:
            readings += 1
    return start if start < len(rows) else None


def _is_named(cells: list[str]) -> bool:
    """Whether a row reads like column names."""
    telling = any(unit_in(cell) or names_a_label(cell) for cell in cells)
    return telling and _filled(cells) > 1 and not any(map(is_number, cells[1:]))


def _numbers_follow_label(cells: list[str]) -> bool:
    """A header whose APs have numbers for names."""
    return names_a_label(cells[0]) and len(cells) > 1 and all(cell.isdigit() for cell in cells[1:])


def _numbers_the_columns(body: list[Row]) -> bool:
    """Whether the first row only counts the columns, as pandas writes for an array."""
    cells = body[0][1]
    names = cells[1:] if cells[0] == "" else cells
    counts = [[str(first + index) for index in range(len(names))] for first in (0, 1)]
    others_differ = any(not cell.isdigit() for _, row in body[1:_SAMPLE] for cell in row)
    return names in counts and (cells[0] == "" or (len(names) > 1 and others_differ))


def _header(above: list[Row], first: list[str]) -> tuple[list[str], str]:
    """The column names, joined with any row of units, and the text above them."""
    rows = [cells for _, cells in above]
    plain = [cells for cells in rows if not cells[0].startswith("#") or _is_named(cells)]
    rows = plain or rows
    while len(rows) > 1 and _filled(rows[-1]) == 1 < _filled(first) and not _is_units(rows[-1]):
        rows.pop()
    if not rows or (_filled(rows[-1]) == 1 and _filled(first) > 2 and not _is_units(rows[-1])):
        return [], " ".join(cell for _, cells in above for cell in cells)
    header = [rows[-1][0].lstrip("#% "), *rows[-1][1:]]
    if rows[-1][0] in ("#", "%") and len(header) > len(first):
        header.pop(0)
    if len(rows) > 1 and _is_units(header) and _filled(rows[-2]) >= _filled(header):
        rows.pop()
        units = header + [""] * len(rows[-1])
        header = [f"{name} {unit}".strip() for name, unit in zip(rows[-1], units, strict=False)]
    return header, " ".join(cell for cells in rows[:-1] for cell in cells)


def _is_units(cells: list[str]) -> bool:
    found = {word for cell in cells for word in words(cell)}
    return bool(found) and found <= _UNIT_ROW_WORDS


def _is_comment(cells: list[str], first: list[str]) -> bool:
    """A device may be called #1, so a comment must also not look like a row of readings."""
    if not cells[0].startswith(("#", "//")) or not is_text(cells[0]):
        return False
    labels_have_marks = re.fullmatch(r"#\d+", cells[0]) and re.fullmatch(r"#\d+", first[0])
    return not labels_have_marks


def _is_remark(cells: list[str], first: list[str]) -> bool:
    """A closing line of prose, unlike a last device that no AP reaches."""
    if any(map(is_number, cells[1:])) and not _REMARK.match(cells[0]):
        return False
    wordier = len(cells[0].split()) > len(first[0].split()) + 1
    return is_text(cells[0]) and (bool(_REMARK.match(cells[0])) or wordier)


def _used(cells: list[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def _rectangle(path: Path, title: str, header: list[str], body: list[Row], delimiter: str) -> Table:
    lengths = {len(cells) for _, cells in body}
    if header and header[0] and lengths == {len(header) + 1} and body[0][1][-1]:
        counted = [parse(cells[0])[0] for _, cells in body]
        if counted == list(range(1, len(body) + 1)) or not names_a_label(header[0]):
            header = ["", *header]  # R writes row names without a header cell
    width = _used(header) if header else statistics.mode(len(cells) for _, cells in body)
    width = max(width, min(len(header), max(_used(cells) for _, cells in body)))
    return _fitted(Table(path, title, (header + [""] * width)[:width], [], [], [], delimiter), body)


def _fitted(table: Table, body: list[Row]) -> Table:
    """Between tabs, a short row has only lost empty cells, as editors remove trailing tabs."""
    width = len(table.header)
    written = [width if table.delimiter == "\t" else len(cells) for _, cells in body]
    for line, cells in body:
        if _used(cells) > width or (not any(table.header) and len(cells) < width):
            raise InputError(
                f"{table.path}, row {line} has {len(cells)} cells where the table has {width}; "
                "check its separators, and quote decimal commas"
            )
        cells[width:] = []
        cells += [""] * (width - len(cells))
    return replace(table, lines=[x for x, _ in body], rows=[x for _, x in body], written=written)
