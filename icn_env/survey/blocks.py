"""A survey of any length as a sample to decide its columns on, and blocks of rows to add up."""

import collections
import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator
from dataclasses import replace

from icn_env.base import InputError
from icn_env.survey.cells import MISSING, is_number
from icn_env.survey.header import header_of, start_of_readings
from icn_env.survey.source import Source
from icn_env.survey.table import Table

_FIRST_ROWS, _HEAD_PIECES, _MOST_EXCERPTS, _MOST_COLUMNS = 300, 2, 200, 16_384
_SUMMARY = r"(grand |sub)?(totals?|sum|means?|averages?|avg|median|min|max|count)\W*$"
_ASIDE = re.compile(rf"(?i) *(//|#(?!\d+ *$|n/a|[a-z/0]+[!?])|{_SUMMARY})")
_REMARK = re.compile(r"(?i)\W*(end|generated|exported|created|source|notes?|page|total)\b")
Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


def _split(text: str, delimiter: str, before: int = 0) -> list[Row]:
    """The rows that hold anything. Their cells may keep outer spaces."""
    lines = map(str.strip, io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = [(before + reader.line_num, x) for x in reader if "".join(x).strip(" \t-=:")]
    for line, cells in rows if '"' in text else ():
        if any("\n" in cell and cell.count(delimiter) > 8 for cell in cells):
            raise csv.Error(f"a quote swallows the rows above row {line}")
    return rows


def _tidy(cells: list[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in cells]


def _delimiter(text: str) -> str:
    """The one that makes most cells numbers. A comma loses ties, as it may be a decimal mark."""
    lines = [line for line in text.split("\n") if line.strip()][:_FIRST_ROWS]
    worded = [line for line in lines if re.search(r"[^\W\d_eE]", line)]

    def numbers(delimiter: str) -> int:
        if worded and not any(delimiter in line for line in worded):
            return 0  # a single column, perhaps with decimal commas
        rows = [cells for _, cells in _split("\n".join(lines), delimiter)]
        widths = collections.Counter(map(len, rows + rows[-1:]))  # a title's width is its own
        return sum(sum(map(is_number, x)) for x in rows if len(x) > 1 and widths[len(x)] > 1)

    best = max("\t;|,", key=numbers)
    is_aligned = numbers(" ") > max(numbers(best), sum(map(is_number, lines)))
    return " " if is_aligned and numbers(best) < len(lines) / 2 else best


class Blocks:
    def __init__(self, source: Source) -> None:
        self._source, pieces = source, source.pieces()
        text = "".join(itertools.islice(pieces, _HEAD_PIECES))
        if declared := re.match(r'(?i) *"?sep=(.)"? *(?=\n)', text):
            text = text[declared.end() :]
        stated = "\t" if source.is_workbook else declared and declared[1]
        self._delimiter = stated or _delimiter(text)
        top = [(line, _tidy(cells)) for line, cells in _split(text, self._delimiter)[:_FIRST_ROWS]]
        if any(len(cells) > _MOST_COLUMNS for _, cells in top):
            raise InputError(f"{source.path} has over 16,384 columns; write one link per row")
        start = start_of_readings(rows := [cells for _, cells in top])
        if not (body := [cells for cells in rows[start:] if not _ASIDE.match(cells[0])]):
            raise InputError(f"{source.path} holds no readings; give a header and rows of numbers")
        header = header_of(rows[:start], body[0]) or [""] * statistics.mode(map(len, body))
        while not header[-1] and not any(any(cells[len(header) - 1 :]) for cells in body):
            header.pop()
        self._first, self._start = body[0], top[start][0]
        self._empty = Table(source.path, header, [], [])
        parts = [self._block(*each) for each in ((text, 0), *_excerpts(pieces, text.count("\n")))]
        lines, rows = [x for p in parts for x in p.lines], [_tidy(x) for p in parts for x in p.rows]
        self.sample = replace(self._empty, lines=lines, rows=rows)
        """The first rows, and others from all through the file: a log may be sorted."""

    def __iter__(self) -> Iterator[Table]:
        before = 0
        for piece in self._source.pieces():
            if (block := self._block(piece, before)).rows:
                yield block
            before += piece.count("\n")

    def _block(self, text: str, before: int) -> Table:
        """Without comments, summaries, repeated headers and closing remarks."""
        header, width = self._empty.header, len(self._empty.header)
        rows = [
            (line, cells)
            for line, cells in _split(text, self._delimiter, before)
            if line >= self._start and (cells[0].isdigit() or not _ASIDE.match(cells[0]))
            if cells[0].strip() != header[0] or _tidy(cells[:width]) != header
        ]
        while rows and self._is_remark(rows[-1][1]):
            rows.pop()
        for line, cells in (row for row in rows if len(row[1]) != width):
            if "".join(cells[width:]).strip() or (len(cells) < width and not any(header)):
                raise InputError(
                    f"{self._source.path}, row {line} has {len(cells)} cells where the table has "
                    f"{width}; check its separators, and quote decimal commas"
                )
            # Between tabs, a short row has only lost empty cells, as editors remove trailing tabs.
            cells[:] = (cells + ["" if self._delimiter == "\t" else MISSING] * width)[:width]
        return replace(self._empty, lines=[x for x, _ in rows], rows=[x for _, x in rows])

    def _is_remark(self, cells: list[str]) -> bool:
        """A line of prose, unlike a device that no AP reaches."""
        is_wordy = len(cells[0].split()) > len(self._first[0].split()) + 1
        return bool(is_wordy or _REMARK.match(cells[0])) and not any(map(is_number, cells))


def _excerpts(pieces: Iterator[str], before: int) -> list[tuple[str, int]]:
    """The first lines of evenly spread pieces, each with the count of lines before it."""
    taken, stride = list[tuple[str, int]](), 1
    for number, piece in enumerate(pieces):
        text = piece[: piece.find("\n", 1500) + 1 or None]
        if number % stride == 0 and text.count('"') % 2 == 0:
            taken.append((text, before))
        if len(taken) > _MOST_EXCERPTS:
            taken, stride = taken[::2], 2 * stride
        before += piece.count("\n")
    return taken
