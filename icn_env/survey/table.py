"""Some rows of a survey under its header, and questions about their columns."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from pathlib import Path

from icn_env.base import InputError, some_of
from icn_env.survey.cells import is_number, is_text
from icn_env.survey.vocabulary import has

_SPREAD, _MOST_SHOWN = 2000, 20
Columns = list[int]


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    """Empty strings where columns have no name."""
    lines: Sequence[int]
    rows: list[list[str]]

    def name(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def doubt(self, problem: str, where: str = "") -> InputError:
        """It shows the columns, each with its first few different values."""
        count, shown = len(self.header), []
        for column in range(min(count, _MOST_SHOWN)):
            values = [repr(x.strip()[:24]) for x in dict.fromkeys(self.column(column)[:_SPREAD])]
            name = f"{column + 1} {self.header[column][:40]}".strip()
            shown.append(f"\n  {name}: {', '.join(values[:3])}")
        shown += [f"\n  and {count - _MOST_SHOWN:,} more"] * (count > _MOST_SHOWN)
        return InputError(f"{self.path}{where}: {problem}. Its columns are{';'.join(shown)}")

    def doubt_at(self, row: int, column: int, problem: str) -> InputError:
        name = f" ({self.header[column]!r})" if self.header[column] else ""
        return self.doubt(problem, f", row {self.lines[row]}, column {column + 1}{name}")

    def listed(self, columns: Iterable[int]) -> str:
        return some_of((repr(self.name(column)) for column in columns), 6)

    def column(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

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
