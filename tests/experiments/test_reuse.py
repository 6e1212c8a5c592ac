"""A finished point stands for a new one only while all that it rests on is the same."""

import csv
import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import h5py
import pytest

from icn_experiments.execution import Output, Point, Runner, fingerprinted
from icn_experiments.execution.point import execute

RULE = """
import numpy as np
from icn_env import Decision
from constants import BACKOFF

def rule(estimates):
    return Decision(BACKOFF * np.log2(1 + estimates.estimated_snr.sum(axis=-1)))
"""


@pytest.mark.slow
def test_a_sweep_sees_an_edited_import_and_keeps_the_old_point(icn):
    def outage(backoff):
        Path("constants.py").write_text(f"BACKOFF = {backoff}")
        command = "sweep --devices 5 --policies mine.py:rule --episodes 20 --workers 1"
        variables = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        subprocess.run(
            [sys.executable, "-m", "icn_experiments", *command.split()], env=variables, check=True
        )
        with Path("sweeps/sweep.csv").open() as file:
            return float(next(csv.DictReader(file))["outage"])

    Path("mine.py").write_text(RULE)
    assert outage(0.99) > 100 * outage(0.6)
    assert len(list(Path("sweeps/points").iterdir())) == 2


READERS = {
    "variable": "os.getenv('MY_VALUE')",
    "all variables": "dict(os.environ)['MY_VALUE']",
    "file": "Path(NAME + '.txt').read_text()",
    "folder": "os.listdir('values')[0]",
    "module": "__import__('my_value').VALUE",
    "child": "multiprocessing.get_context('fork').Pool(1).apply(Path(NAME + '.txt').read_text)",
    "compiled code": "h5py.File('value.h5').attrs['value']",
    "another program": "subprocess.check_output(['cat', NAME + '.txt'], text=True)",
}


def point_that_reads(expression):
    """As a script's code, which travels by value."""
    namespace = {"__name__": "script"}
    exec(
        "import multiprocessing, os, subprocess, h5py\nfrom pathlib import Path\n"
        f"from icn_experiments.execution import Output\nNAME = 'value'\n"
        f"def job(): return Output({{'value': {expression}, 'process': os.getpid()}})",
        namespace,
    )
    return Point(namespace["job"], {}, fingerprinted(namespace["job"]))


@pytest.mark.parametrize("source", READERS)
def test_a_point_is_computed_again_when_what_it_read_has_changed(source, tmp_path, monkeypatch):
    def store(value):
        monkeypatch.setenv("MY_VALUE", value)
        Path("value.txt").write_text(value)
        Path("my_value.py").write_text(f"VALUE = {value!r}")
        shutil.rmtree("values", ignore_errors=True)
        Path("values", value).mkdir(parents=True)
        with h5py.File("value.h5", "w") as file:
            file.attrs["value"] = value

    def run():
        return Runner(Path("points")).run_all([point_that_reads(READERS[source])])[0]

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    store("a secret")
    first = run()
    monkeypatch.setenv("UNRELATED", "1")
    assert (run() == first) == (source not in ("all variables", "another program"))
    store("another")
    assert (first["value"], run()["value"]) == ("a secret", "another")
    records = [json.loads(each.read_text()) for each in Path().glob("points/*/point.json")]
    assert len(records) >= 2 and "secret" not in str([each["footprint"] for each in records])


def test_a_users_point_has_a_process_of_its_own(tmp_path):
    points = [point_that_reads(str(value)) for value in (1, 2)]
    first, second = Runner(tmp_path, workers=1).run_all(points)
    assert first["process"] != second["process"]


@pytest.mark.parametrize("change", ["point.own_code", "footprint._release"])
def test_other_code_of_ours_or_of_a_library_computes_a_point_again(change, tmp_path, monkeypatch):
    ran = []

    def here(jobs, _):
        ran.extend(jobs)
        return ((key, execute(job)) for key, job in jobs.items())

    def runs(**options):
        ran.clear()
        Runner(tmp_path, **options).run([Point(partial(Output, {"value": 1}), {})])
        return len(ran)

    monkeypatch.setattr("icn_experiments.execution.runner.locally", here)
    assert [runs(), runs(), runs(reuses=False)] == [1, 0, 1]
    monkeypatch.setattr(f"icn_experiments.execution.{change}", lambda *_: "another")
    assert [runs(), runs()] == [1, 0]
    assert len(list(tmp_path.iterdir())) == 3
