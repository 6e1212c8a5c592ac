"""Copies stored tables into the README and the docs, between their include markers."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"(<!-- include: (\S+)((?: \S+)*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def filled(page: Path) -> str:
    """A marker names a table in experiments/results, and optionally the rows to keep."""

    def fill(match: re.Match[str]) -> str:
        lines = (ROOT / "experiments" / "results" / match[2]).read_text("utf-8").splitlines(True)
        wanted = match[3].split()
        rows = [line for line in lines[2:] if not wanted or line.split()[1] in wanted]
        return "".join([match[1], "\n", *lines[:2], *rows, "\n", match[4]])

    return _BLOCK.sub(fill, page.read_text("utf-8"))


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(filled(each), "utf-8")
