"""Fills the marked parts of the README and the docs, from stored results and from the code.

`<!-- include: FILE -->` copies a table from experiments/results.
`<!-- generate: NAME ARGUMENT... -->` calls a function of a generate*.py.
Both end at `<!-- end -->`.
"""

import re
import runpy
from functools import partial
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "experiments" / "results" / "README.md",
    *sorted(p for p in (ROOT / "docs").rglob("*.md") if "_build" not in p.parts),
]
_BLOCK = re.compile(
    r"(<!-- (include|generate): (\S+)((?: \S+)*?) -->\n).*?(<!-- end -->)", re.DOTALL
)
_GENERATORS = {
    name: thing
    for file in sorted((ROOT / "docs").glob("generate*.py"))
    for name, thing in runpy.run_path(str(file)).items()
}


def _table(file: str) -> str:
    return (ROOT / "experiments" / "results" / file).read_text("utf-8")


def filled(page: Path) -> str:
    def fill(match: re.Match[str]) -> str:
        make = partial(_table, match[3]) if match[2] == "include" else _GENERATORS[match[3]]
        return f"{match[1]}\n{make(*match[4].split())}\n{match[5]}"

    return _BLOCK.sub(fill, page.read_text("utf-8"))


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(filled(each), "utf-8")
