"""Numbers as text, and tables as CSV, Markdown, LaTeX or terminal output.

Users' text stays text.
"""

import csv
import io
import json
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

from icn_env.base import Record, write_output

Rows = Sequence[Record]
Format = Literal["markdown", "latex", "csv"]
_MARKUP = re.compile(
    r"[|<*`\\~&$]"
    r"|(?<![^\W_])_|_(?![^\W_])"  # one within a word is no emphasis
    r"|\](?=[(\[:])|:(?=//)|(?<=\bwww)\."  # links
)


def probability(value: float) -> str:
    return f"{value:#.3g}" if value >= 0.01 else re.sub(r"e-0*", "e-", f"{value:.2e}")


def estimate(value: float, low: float, high: float) -> str:
    """A probability with its interval. A lower end of 0 marks one that is only a bound."""
    if low == 0:
        return f"too few events (< {probability(high)})"
    return f"{probability(value)} [{probability(low)}, {probability(high)}]"


def factor(value: float | None, low: float | None, high: float | None) -> str:
    if value is None:
        return "too few events"
    if low is None or high is None or low == high:
        return three_digits(value)
    return f"{three_digits(value)} [{three_digits(low)}, {three_digits(high)}]"


def occupancy(row: Record) -> str:
    """Of a result's values."""
    value, low, high = (row.get(f"occupancy{end}") for end in ("", "_low", "_high"))
    if value is None or low is None:
        return ""
    return f"{value:.3f}" if low > 0.9995 else f"{value:.3f} [{low:.3f}, {high:.3f}]"


def three_digits(value: float) -> str:
    if 100 <= value < 1e6:
        return f"{float(f'{value:.3g}'):,.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:#.3g}").rstrip(".")


def write_csv(path: Path, rows: Rows) -> None:
    write_output(path, as_csv(rows).encode())


def as_csv(rows: Rows) -> str:
    stream = io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return stream.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, dict | list | tuple):
        return json.dumps(value, sort_keys=True)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # or a spreadsheet would run it as a formula
    return value


def escaped(text: object) -> str:
    """Text that Markdown shows as it is, on one line."""
    return _MARKUP.sub(r"\\\g<0>", plain(text))


def _tabulated(rows: Rows, style: str, text: Callable[[object], str]) -> str:
    from tabulate import tabulate

    head, *cells = ([*map(text, row)] for row in (rows[0], *(row.values() for row in rows)))
    return tabulate(cells, head, style, stralign=None, disable_numparse=True) + "\n"


def markdown(rows: Rows) -> str:
    head, _, body = _tabulated(rows, "github", escaped).split("\n", 2)
    return f"{head}\n|{'---|' * len(rows[0])}\n{body}"


def latex(rows: Rows) -> str:
    """For the package booktabs."""
    text = _tabulated(rows, "latex_booktabs", plain).replace("|", r"\textbar{}")
    return re.sub(r"(?m)^ ([\[*])", r" {\1}", text)  # or the line break before would take it


def formatted(style: Format, shown: Rows, numbers: Rows) -> str:
    """CSV is for programs, so it has each number in a column of its own."""
    return (
        as_csv(numbers) if style == "csv" else {"markdown": markdown, "latex": latex}[style](shown)
    )


def write_markdown(path: Path, rows: Rows) -> None:
    write_output(path, markdown(rows).encode())


def plain(cell: object) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(cell))


def show(rows: Rows, title: str = "") -> None:
    """Print a table. It is never cut to the terminal's width, which would cut digits."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in rows[0]:
        table.add_column(Text(name), no_wrap=True)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row.values()))
    for line in title.splitlines():
        print(plain(line))
    Console(file=sys.stdout, width=10_000).print(table)
