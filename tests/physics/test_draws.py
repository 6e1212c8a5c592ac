"""Random numbers and elementary functions, down to the deepest fades."""

import numpy as np
import pytest
from scipy import stats

from icn_env import Network, Scenario
from icn_env.numerics import draws, elementary

MASK, GOLDEN = 2**64 - 1, 0x9E3779B97F4A7C15


def key_that_draws(bits, index=0):
    """Runs SplitMix64 backwards, so that a one-in-a-billion draw needs no billion tries."""
    for shift, factor in ((31, 0x94D049BB133111EB), (27, 0xBF58476D1CE4E5B9), (30, 1)):
        bits ^= bits >> shift ^ bits >> 2 * shift
        bits = bits * pow(factor, -1, 2**64) & MASK
    return np.uint64((bits - (index + 1) * GOLDEN) & MASK)


@pytest.mark.parametrize("depth", [1e-3, 1e-6, 1e-9, 1e-12])
def test_both_tails_of_the_fading_are_exact(depth):
    step = int(depth * 2**64)
    assert draws.exponential(key_that_draws(MASK - step), 0) == pytest.approx(
        -np.log1p(-depth), rel=1e-3, abs=0
    )
    assert draws.exponential(key_that_draws(step), 0) == pytest.approx(-np.log(depth), rel=1e-4)


@pytest.mark.parametrize("depth", [1e-9, 1e-12])
def test_a_deep_fade_reaches_the_networks_estimates(depth):
    network = Network(Scenario(snr_db=20, aps=1, devices=64))
    network.reset(0)
    network._simulator.state.keys[0] = key_that_draws(
        int(key_that_draws(MASK - int(depth * 2**64))), 1
    )
    estimates = network.sound()
    mean = 100 - estimates.error_power[0, 0, 0]
    assert estimates.estimated_snr[0, 0, 0] == pytest.approx(mean * depth, rel=1e-3, abs=0)


def test_fades_are_exponential_and_independent():
    network = Network(Scenario(snr_db=20), 2000)
    network.reset(0)
    first, second = (network.sound().estimated_snr / (100 - 100 / 3001) for _ in range(2))
    assert stats.kstest(first.ravel(), "expon").pvalue > 1e-3
    for other in (second, *(np.roll(first, 1, axis) for axis in range(3))):
        assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 4 / np.sqrt(first.size)


def test_normal_draws_are_normal():
    values = draws.Streams(draws.seed_keys(range(100))).normal(2000)
    assert stats.kstest(values.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("log", [*np.geomspace(1e-300, 1e300, 300), *(1 - np.geomspace(1e-15, 0.5, 100))]),
        ("log1p", np.geomspace(1e-30, 1e30, 300)),
        ("exp", np.linspace(-690, 690, 301)),
        ("expm1", np.geomspace(1e-30, 600, 300)),
    ],
)
def test_elementary_functions_match_numpy(name, points):
    found = [getattr(elementary, name)(x) for x in points]
    np.testing.assert_allclose(found, getattr(np, name)(points), rtol=1e-12)
