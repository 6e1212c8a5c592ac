"""Programs written against a release see the same names, flags and numbers.

Never record a release again. A test here changes only when a wrong result is corrected.
"""

import json

import numpy as np
import pytest

from frozen import released, released_6e1ab8e

RELEASES = {"609d44e": released, "6e1ab8e": released_6e1ab8e}
RECORDED = {name: json.loads(each.RECORD.read_text()) for name, each in RELEASES.items()}


def in_each_release(listed):
    return [(name, case) for name, each in RELEASES.items() for case in getattr(each, listed)]


@pytest.mark.parametrize("form", released.FORMS)
@pytest.mark.parametrize(("release", "env_id"), in_each_release("IDS"))
def test_trajectories(release, env_id, form):
    recorded = RECORDED[release][f"{env_id} {form}"]
    for found, wanted in zip(released.trajectory(env_id, form), recorded, strict=True):
        assert found.keys() == wanted.keys()
        for name in wanted:  # another processor may change the last digits
            np.testing.assert_allclose(found[name], wanted[name], rtol=1e-7, err_msg=name)


@pytest.mark.parametrize(("release", "case"), in_each_release("EVALUATIONS"), ids=str)
def test_evaluations(release, case):
    tolerance = 1e-3 if case[0].startswith("pretrained") else 1e-7  # networks compute in float32
    found, wanted = RELEASES[release].evaluation(*case), dict(RECORDED[release][" ".join(case)])
    # Where fades last, a release named the method that it fell back to. The figures are the same.
    assert found.pop("method", None) in {wanted.pop("method", None), case[2]}
    assert found == pytest.approx(wanted, rel=tolerance, abs=0)


@pytest.mark.parametrize("release", RELEASES)
def test_public_names_keep_their_parameters(release):
    found = released.public_names()
    for name, old in RECORDED[release]["public"].items():
        assert [each for each in found[name] if each in old] == old, name
        positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert found[name][: len(positional)] == positional, name
        assert all("_empty" not in each[2] for each in found[name] if each not in old), name


def test_objects_keep_their_members():
    found = released_6e1ab8e.members()
    for name, old in RECORDED["6e1ab8e"]["members"].items():
        assert set(found[name]) >= set(old), name


@pytest.mark.parametrize(("release", "command"), in_each_release("COMMANDS"))
def test_flags(release, command):
    assert set(released.flags(command)) >= set(RECORDED[release][f"icn {command}"]) > {"--help"}
