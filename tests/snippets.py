"""Running the programs on a page of the docs."""

import re
import runpy
import shlex
import sys
from pathlib import Path

from icn_experiments import cli
from support import ROOT

_BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
_SHORTER = {
    "evaluate": "--episodes 20",
    "compare": "--episodes 20",
    "robustness": "--episodes 20",
    "sweep": "--episodes 4",
    "plan": "--episodes 100",
    "train": "--steps 2048",
    "rl_zoo3.train": "-n 64 --eval-freq -1 -params n_envs:2 n_steps:32 batch_size:64",
    "rl_zoo3.enjoy": "-n 100",
}
# Too long, unless they name a small budget. Small versions are tested elsewhere.
_STUDIES = ("figures", "leaderboard", "baselines", "bench", "suite")


def blocks_of(page):
    return _BLOCK.findall(page.read_text("utf-8")) if page.exists() else []


def _run_command(words, icn, monkeypatch, in_full):
    if words[0] == "icn" and words[1] in _STUDIES and "--steps" not in words:
        cli._parse(words[1:])
    elif words[0] == "icn":
        icn("", *words[1:], *("" if in_full else _SHORTER.get(words[1], "")).split())
    elif words[:2] == ["python", "-m"]:
        monkeypatch.setattr(sys, "argv", [*words[2:], *_SHORTER[words[2]].split()])
        runpy.run_module(words[2], run_name="__main__")
    else:  # CI itself and test_installation.py run these
        assert words[0] in ("make", "pip", "source")


def run_page(page, icn, monkeypatch, in_full=False):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").absolute()))
    Path("agents").symlink_to(ROOT / "agents")
    namespace = {}
    for file, language, code in blocks_of(page):
        if file:
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(code, namespace)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                _run_command(shlex.split(line, comments=True), icn, monkeypatch, in_full)
    if "model.learn(250_000)" in page.read_text("utf-8"):  # the README's agent passes both rules
        vr, mvr, agent = namespace["results"]
        assert agent.ci_high < mvr.ci_low < vr.ci_low
    if "RecordVideo" in page.read_text("utf-8"):
        assert next(Path("videos").glob("*.mp4")).stat().st_size > 1000
