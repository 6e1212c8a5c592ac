"""The programs in the user docs of the last release, 270e39f, still run."""

from pathlib import Path

import pytest

from snippets import blocks_of, run_page
from support import ROOT

RELEASED = Path(__file__).with_name("docs_270e39f")


@pytest.mark.integration
@pytest.mark.parametrize(
    "name", sorted(str(x.relative_to(RELEASED)) for x in RELEASED.rglob("*.md"))
)
def test_a_released_page_runs(name, icn, monkeypatch):
    if blocks_of(RELEASED / name) == blocks_of(ROOT / name):
        pytest.skip("test_docs.py runs the same programs from today's page")
    run_page(RELEASED / name, icn, monkeypatch)
