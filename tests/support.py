"""What many tests share."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from icn_env.config.presets import MAIN_IDS, PRESETS

ROOT = Path(__file__).parent.parent
IDS, ALL_IDS = list(MAIN_IDS), list(PRESETS)
REFERENCE = json.loads((ROOT / "tests" / "reference.json").read_text())


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not beside this checkout")
    return path


def python(*arguments, **options):
    """The standard output of a new interpreter, which must succeed."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_zero_mean(differences, sigmas=4):
    """For independent samples, such as one an episode."""
    error = np.std(differences) / np.sqrt(len(differences))
    assert error > 0
    assert abs(np.mean(differences)) < sigmas * error


def assert_agrees(result, outage, relative_error=0.0):
    """Within 3.5 standard errors of the two sides together."""
    assert result.resolved
    own = np.log(result.outage / result.ci_low) / 1.96
    assert abs(np.log(result.outage / outage)) < 3.5 * np.hypot(own, relative_error)


def assert_starts_agree(result, starts, relative_error=0.0):
    own = np.log(result.stop_starts / result.stop_starts_low) / 1.96
    assert abs(np.log(result.stop_starts / starts)) < 3.5 * np.hypot(own, relative_error)


def plain_rule(env_id):
    """A cheap rule that the ID's action can express."""
    rules = {"margin": "equal-margin", "robust": "robust-margin", "ranked": "robust-margin"}
    rules |= {"priority": "urgent-first", "adaptive": "adaptive-margin", "shares": "mvr"}
    return rules.get(PRESETS[env_id].action, "vr")


def length(env_id):
    own = {"ICN-Ranked-v0": 20, "ICN-Suite-Credit-v1": 30, "ICN-Suite-Memory-v1": 12}
    own["ICN-Interference-v0"] = 200
    return own.get(env_id, 20 if "Suite" in env_id else 100)


def smooth_fading(*shape, ageing=0.01, seed=0):
    """Complex Rayleigh gains with time on the second axis, which age by so much in each step."""
    parts = np.random.default_rng(seed).normal(size=(*shape, 2)) / np.sqrt(2)
    gains = parts.view(complex)[..., 0]
    for time in range(1, shape[1]):
        gains[:, time] = np.sqrt(1 - ageing) * gains[:, time - 1] + np.sqrt(ageing) * gains[:, time]
    return gains


def recorded(gains, axes="run time ap", **settings):
    return {"recording": gains, "recording_axes": axes, **settings}
