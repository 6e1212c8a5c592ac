"""Every snippet in the README and the docs runs, and their tables and links are current."""

import importlib
import re
import runpy

import pytest

from icn_agents.catalog import NAMES
from icn_env.config import SETTINGS
from icn_env.config.presets import PRESETS
from icn_env.task.actions.modes import ACTIONS
from icn_env.task.rewards import REWARDS
from icn_env.task.settings import CONFIG_SETTINGS
from snippets import run_page
from support import ROOT, python

INCLUDE = runpy.run_path(str(ROOT / "docs" / "include.py"))
PAGES = pytest.mark.parametrize(
    "page", INCLUDE["PAGES"], ids=lambda page: str(page.relative_to(ROOT))
)
PUBLIC = ("icn_env", "icn_env.theory", "icn_env.multiagent", "icn_agents", "icn_experiments")


@pytest.mark.parametrize(
    "page", [p for p in INCLUDE["PAGES"] if re.search("```(sh|python)", p.read_text("utf-8"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)  # fmt: skip
def test_snippets_run(page, icn, monkeypatch):
    is_quick = "tutorials" in page.parts and page.name != "plan.md"  # three plans take minutes
    run_page(page, icn, monkeypatch, in_full=is_quick)


def test_the_readmes_first_screen_shows_the_environment_and_both_commands():
    screen = "".join((ROOT / "README.md").read_text("utf-8").splitlines()[:50])
    assert all(x in screen for x in (".make(", ".reset(", ".step(", "make demo", "make test"))


@PAGES
def test_tables_are_the_stored_ones_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert text == INCLUDE["filled"](page), "run python docs/include.py"
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [each.lower().replace(" ", "-").strip("`") for each in headings]


def test_the_built_site_has_every_public_name_id_and_setting(tmp_path):
    python("-m", "sphinx", "-q", "-W", "-b", "html", ROOT / "docs", tmp_path)
    pages = " ".join(path.read_text("utf-8") for path in tmp_path.rglob("*.html"))
    words = set(re.findall(r"[\w-]+", re.sub(r"<[^>]*>", " ", pages)))
    names = {name for module in PUBLIC for name in importlib.import_module(module).__all__}

    wanted = {*names, *PRESETS, *SETTINGS, *CONFIG_SETTINGS, *NAMES, *ACTIONS, *REWARDS}
    assert not wanted - words
