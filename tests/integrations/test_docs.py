"""Every snippet in the README and the docs runs, and their tables and links are current."""

import importlib
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from frozen import released
from icn_agents.catalog import NAMES
from icn_env.config.presets import PRESETS
from icn_env.config.scenario import SETTINGS
from icn_env.task.actions.modes import ACTIONS
from icn_env.task.rewards import REWARDS
from icn_env.task.settings import TASK_SETTINGS
from icn_experiments import cli
from support import ROOT, python

INCLUDE = runpy.run_path(str(ROOT / "docs" / "include.py"))
PAGES = pytest.mark.parametrize(
    "page", INCLUDE["PAGES"], ids=lambda page: str(page.relative_to(ROOT))
)
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
SHORTER = {
    "evaluate": "--episodes 20",
    "compare": "--episodes 20",
    "robustness": "--episodes 20",
    "sweep": "--episodes 4",
    "plan": "--episodes 100",
    "train": "--steps 2048",
    "rl_zoo3.train": "-n 64 --eval-freq -1 -params n_envs:2 n_steps:32 batch_size:64",
    "rl_zoo3.enjoy": "-n 100",
}
STUDIES = (
    "figures",
    "leaderboard",
    "baselines",
    "bench",
    "suite",
)  # too long, unless they name a small budget; small versions are tested elsewhere


def run_command(words, icn, monkeypatch, in_full):
    if words[0] == "icn" and words[1] in STUDIES and "--steps" not in words:
        cli._parse(words[1], words[2:])
    elif words[0] == "icn":
        icn("", *words[1:], *("" if in_full else SHORTER.get(words[1], "")).split())
    elif words[:2] == ["python", "-m"]:
        monkeypatch.setattr(sys, "argv", [*words[2:], *SHORTER[words[2]].split()])
        runpy.run_module(words[2], run_name="__main__")
    else:  # CI itself and test_installation.py run these
        assert words[0] in ("make", "pip", "source")


@pytest.mark.parametrize(
    "page", [p for p in INCLUDE["PAGES"] if re.search("```(sh|python)", p.read_text("utf-8"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)  # fmt: skip
def test_snippets_run(page, icn, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").absolute()))
    Path("agents").symlink_to(ROOT / "agents")
    namespace = {}
    for file, language, code in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(code, namespace)
        elif language == "sh":
            for line in code.splitlines():
                run_command(
                    shlex.split(line, comments=True), icn, monkeypatch, "tutorials" in page.parts
                )
    if "RecordVideo" in page.read_text("utf-8"):
        assert next(Path("videos").glob("*.mp4")).stat().st_size > 1000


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


def test_the_built_site_has_every_public_name_id_setting_and_flag(tmp_path):
    python("-m", "sphinx", "-q", "-W", "-b", "html", ROOT / "docs", tmp_path)
    pages = " ".join(path.read_text("utf-8") for path in tmp_path.rglob("*.html"))
    words = set(re.findall(r"[\w-]+", re.sub(r"<[^>]*>", " ", pages)))
    names = {
        name for module in released.MODULES for name in importlib.import_module(module).__all__
    }
    flags = {flag for command in cli.COMMANDS for flag in released.flags(command)}
    wanted = {*names, *flags, *PRESETS, *SETTINGS, *TASK_SETTINGS, *NAMES, *ACTIONS, *REWARDS}
    assert not wanted - words
