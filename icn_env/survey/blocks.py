"""A survey of any length as a sample to decide its columns on, and blocks of rows to add up."""

import csv
import itertools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace

from icn_env.survey.source import Source
from icn_env.survey.table import Table, continued, is_summary, read_table

_HEAD_CHARACTERS, _SPREAD_CHARACTERS = 250_000, 150_000


class Blocks:
    def __init__(self, source: Source) -> None:
        self.source, pieces, head = source, source.pieces(), ""
        self._head_pieces = 0
        for piece in pieces:
            head, self._head_pieces = head + piece, self._head_pieces + 1
            if len(head) > _HEAD_CHARACTERS:
                break
        lines = head.split("\n")
        self._head, self._head_lines = read_table(source, lines), len(lines) - 1
        self.sample = self._with_rows_from(pieces)
        """The first rows, and others from all through the file: a log may be sorted."""

    def _with_rows_from(self, pieces: Iterator[str]) -> Table:
        head, before, stride = self._head, self._head_lines, 1
        taken: list[tuple[int, list[str]]] = []
        for number, piece in enumerate(pieces):
            if number % stride == 0:
                taken.append((before, piece[: piece.find("\n", 1500) + 1 or None].splitlines()))
            if sum(len(line) for _, lines in taken for line in lines) > 2 * _SPREAD_CHARACTERS:
                taken, stride = taken[::2], 2 * stride
            before += piece.count("\n")
        parts = [head]
        for start, lines in taken:
            if not sum(line.count('"') for line in lines) % 2:
                parts.append(continued(head, lines, start, last=True))
        names = "lines", "rows", "written"
        return replace(head, **{k: [x for p in parts for x in vars(p)[k]] for k in names})  # type: ignore[arg-type]

    def __iter__(self) -> Iterator[Table]:
        yield self._head
        before = self._head_lines
        pieces = itertools.islice(self.source.pieces(), self._head_pieces, None)
        for piece, following in itertools.pairwise(itertools.chain(pieces, [""])):
            lines = piece.split("\n")[:-1]
            regular = following and self._regular(piece, lines, before)
            block = regular or continued(self._head, lines, before, last=not following)
            if block.rows:
                yield block
            before += len(lines)

    def _regular(self, piece: str, lines: list[str], before: int) -> Table | None:
        """The quick way, for lines that are all plain rows. Their cells may keep outer spaces."""
        head, width = self._head, len(self._head.header)
        if head.delimiter == " " and '"' not in piece:
            rows = list(map(str.split, lines))
        else:
            try:
                rows = list(csv.reader(lines, delimiter=head.delimiter, skipinitialspace=True))
            except csv.Error:
                return None
        if len(rows) != len(lines):
            return None
        numbers: Sequence[int] = range(before + 1, before + 1 + len(rows))
        if "\n\n" in piece or piece[0] == "\n":
            numbers, rows = list(itertools.compress(numbers, rows)), list(filter(None, rows))
        lengths = set(map(len, rows))
        trailing = lengths == {width + 1} and not any(map(operator.itemgetter(-1), rows))
        if lengths != {width} and not trailing:
            return None
        block = replace(head, lines=numbers, rows=rows, written=[width] * len(rows))
        # Comments, summaries, repeated headers and empty rows show in the first cell. A cell that
        # starts with a digit is none of them.
        odd = {cell.strip() for cell in set(block.column(0)) if not cell[:1].isdigit()}
        marks = (x.startswith(("#", "//")) or is_summary(x) or not x.strip("-=:") for x in odd)
        return None if head.header[0] in odd or any(marks) else block
