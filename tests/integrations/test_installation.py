"""The package as users install it: outside the checkout, and without extras."""

import json
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from icn_env.base.caches import cache_folder
from support import ROOT, python

STEP = """
import gymnasium
env = gymnasium.make("icn_env:ICN-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
from icn_env.task.fused import _step_one
print(sum(_step_one.stats.cache_hits.values()))
"""


def run(*command, status=0, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def test_a_wheel_and_a_git_url_install_and_run_on_the_oldest_gymnasium(tmp_path, monkeypatch):
    source, scripts = tmp_path / "source", tmp_path / "venv" / "bin"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "runs"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache_folder("kernels").parent))  # saves compiling
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", source)
    python("-m", "venv", "--without-pip", "venv")
    pip = (sys.executable, "-m", "pip", "--python", scripts / "python", "install", "--no-compile")
    testing = [f"{name}=={metadata.version(name)}" for name in ("pytest", "hypothesis")]
    run(*pip, *Path("dist").glob("*.whl"), "gymnasium==1.2.2", *testing)

    def compare():
        done = run(scripts / "icn", "compare", "--episodes", "200", "--aps", "3", "--json")
        return [each["outage"] for each in json.loads(done.stdout)]

    from_wheel = compare()
    assert from_wheel[0] > from_wheel[1] > from_wheel[2] > 0
    assert list(Path("venv").rglob("pretrained/ICN-v0/policy.safetensors"))
    complaint = run(scripts / "icn", "train", status=2).stderr
    assert "[train]" in complaint and complaint.count("\n") == 1
    run(scripts / "icn", "evaluate", "--policy", "pretrained", "--episodes", "2")
    tests = (source / "tests" / "env" / f"test_{name}.py" for name in ("contract", "actions"))
    run(scripts / "pytest", "-q", *tests)

    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        run(*git, *arguments)
    run(*pip, "--force-reinstall", "--no-deps", f"git+{source.as_uri()}")
    assert compare() == from_wheel


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_installation_works(tmp_path, home_is_writable):
    """A file where each cache folder would go stops even root from writing there."""
    package = shutil.copytree(
        ROOT / "icn_env", tmp_path / "icn_env", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    if not home_is_writable:
        (tmp_path / "cache").touch()
    variables = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    assert python("-c", STEP, cwd=tmp_path, env=variables) == "0\n"
    if home_is_writable:
        assert python("-c", STEP, cwd=tmp_path, env=variables) == "1\n"
