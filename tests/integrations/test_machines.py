"""What goes wrong on other people's machines."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from integrations import without_internals
from lowest import lowest
from support import ROOT, python

LOWEST_RATE = """
import numpy as np
from icn_env.task.actions.scales import decode_backoff
print(decode_backoff(-1.0, 0.8), sum(decode_backoff.stats.cache_hits.values()))
"""


def test_the_kernel_cache_follows_constants_and_heals(tmp_path):
    shutil.copytree(
        ROOT / "icn_env", tmp_path / "icn_env", ignore=shutil.ignore_patterns("__pycache__")
    )

    def run():
        value, hits = python(
            "-c", LOWEST_RATE, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": ""}
        ).split()
        return round(float(value), 6), int(hits)

    assert [run(), run()] == [(0.01, 0), (0.01, 1)]
    limits = tmp_path / "icn_env" / "base" / "limits.py"  # a file without a kernel
    limits.write_text(limits.read_text().replace("0.01, 1.25", "0.025, 1.25"))
    assert run() == (0.025, 0)
    files = list((tmp_path / "icn_env" / "__pycache__" / "kernels").iterdir())
    assert max(len(str(path.relative_to(tmp_path))) for path in files) < 60
    for index, path in enumerate(files):
        path.write_bytes(path.read_bytes()[: 100 * (index % 2)])
    assert [run(), run()] == [(0.025, 0), (0.025, 1)]


THREADED = """
import gymnasium, icn_env.vector, numpy as np
icn_env.vector._LEAST_LINKS_PER_THREAD = 1
env = gymnasium.make_vec("ICN-v0", 2, threads=2, devices=3, aps=1)
env.reset(seed=0)
print(env.step(np.zeros((2, 2)))[4]["airtime"].round(9))
"""


def test_threads_work_without_the_compiler():
    assert python("-c", THREADED, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}) == python(
        "-c", THREADED
    )


def test_an_environment_steps_without_each_of_numbas_internals(tmp_path):
    found = json.loads(python(without_internals.__file__, tmp_path))
    assert found["removed"].pop("nothing") == [2, False] and len(found["removed"]) > 15
    assert found["removed"] == dict.fromkeys(found["removed"], [2, True])  # noqa: RUF024
    assert found["step"] == pytest.approx(without_internals.first_step(), rel=1e-6)


def test_the_stated_minimums_are_those_that_the_code_needs():
    assert lowest().items() >= {"pillow": "10.1", "minari": "0.5.2", "cloudpickle": "2.2"}.items()


def test_pgf_without_latex_is_refused_before_the_work(icn, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "not installed" in icn("compare --plot out.pgf", status=2).err


def test_resuming_before_the_first_checkpoint_starts_from_the_beginning(icn):
    Path("run/tensorboard").mkdir(parents=True)
    printed = icn("train --devices 3 --steps 256 --out run --resume")
    assert "from the beginning" in printed.err and Path("run/policy.json").exists()


SLEEPER = """
import os, pathlib, time

def sleeper(estimates):
    pathlib.Path("worker").write_text(str(os.getpid()))
    time.sleep(600)
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_the_command(tmp_path, how):
    (tmp_path / "mine.py").write_text(SLEEPER)
    command = [sys.executable, "-m", "icn_experiments", "sweep", "--policies", "mine.py:sleeper"]
    process = subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )  # fmt: skip
    while not (tmp_path / "worker").exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(how)
    process.communicate(
        timeout=60
    )  # the pipe closes only when the workers, which share it, have ended
    assert process.returncode == (130 if how == signal.SIGINT else -how)


def planned(folder, *arguments):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    command = ["make", "--dry-run", "demo", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_the_demo_fits_the_machine_and_replaces_a_broken_venv(tmp_path):
    (tmp_path / ".venv" / "bin").mkdir(parents=True)
    linux, mac = planned(tmp_path, "SYSTEM=Linux x86_64"), planned(tmp_path, "SYSTEM=Darwin x86_64")
    assert "venv --clear" in linux and "--torch-backend cpu" in linux and "icn train" in linux
    assert "torch" not in mac and "icn train" not in mac and "demo.py" in mac
