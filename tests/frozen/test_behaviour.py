"""Programs written against commit 609d44e see the same names, flags and numbers.

Never record released.json again. A test here changes only when a wrong result is corrected.
"""

import json

import numpy as np
import pytest

from frozen import released

RECORDED = json.loads(released.RECORD.read_text())


@pytest.mark.parametrize("form", released.FORMS)
@pytest.mark.parametrize("env_id", released.IDS)
def test_trajectories(env_id, form):
    steps = zip(released.trajectory(env_id, form), RECORDED[f"{env_id} {form}"], strict=True)
    for found, wanted in steps:
        assert found.keys() == wanted.keys()
        for name in wanted:  # another processor may change the last digits
            np.testing.assert_allclose(found[name], wanted[name], rtol=1e-7, err_msg=name)


@pytest.mark.parametrize("case", released.EVALUATIONS, ids=" ".join)
def test_evaluations(case):
    tolerance = 1e-3 if case[0] == "pretrained" else 1e-7  # networks compute in float32
    wanted = pytest.approx(RECORDED[" ".join(case)], rel=tolerance, abs=0)
    assert released.evaluation(*case) == wanted


def test_public_names_keep_their_parameters():
    found = released.public_names()
    for name, old in RECORDED["public"].items():
        assert [each for each in found[name] if each in old] == old, name
        positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert found[name][: len(positional)] == positional, name
        assert all("_empty" not in each[2] for each in found[name] if each not in old), name


@pytest.mark.parametrize("command", released.COMMANDS)
def test_flags(command):
    assert set(released.flags(command)) >= set(RECORDED[f"icn {command}"]) > {"--help"}
