"""The ranked action, the compact observation, the relative reward, and users' observations."""

import gymnasium
import numpy as np
import pytest

from icn_agents import load_policy
from icn_env import InputError, Network, Scenario, make_scenario
from icn_env.task.actions.continuous import margins
from icn_env.task.actions.ranked import Ranked
from icn_env.task.compact import Compact

CASES = [
    {},
    {"devices": 1},
    {"devices": 7, "snr_db": 9},
    {"devices": 300, "cycle_ms": 6},
    {"speed_mps": 2},
]


@pytest.mark.parametrize("settings", CASES, ids=str)
def test_the_reward_compares_with_mvr_on_the_same_draws_and_its_own_pilots(settings):
    env = gymnasium.make_vec("ICN-Ranked-v0", 40, **settings)
    network = Network(env.scenario, 40)
    network.reset(0), env.reset(seed=0), env.action_space.seed(0)
    for _ in range(4):
        observations, rewards, _, _, info = env.step(env.action_space.sample())
        baseline = network.transmit(load_policy("mvr").decide(network.sound())).outage_probability
        wanted = np.log((baseline + 0.01) / (info["outage_probability"] + 0.01))
        np.testing.assert_allclose(rewards, wanted, atol=3e-3)  # the risk is good to 0.3%
        assert observations.shape == (40, 14) and Compact(env.scenario).is_raw(observations)


def sounded(scenario):
    network = Network(scenario, 30)
    network.reset(0)
    return network.sound()


def test_zero_is_robust_margin_and_groups_go_by_rank():
    scenario = make_scenario("ICN-Ranked-v0")
    estimates, mode = sounded(scenario), Ranked(scenario)
    zero = mode.decode(np.zeros((30, 12)), estimates)
    np.testing.assert_equal(zero.rates, load_policy("robust-margin").decide(estimates).rates)
    assert (zero.pilots == 30).all()

    steps = np.linspace(1, -1, 6)
    decision = mode.decode(np.tile(steps, (30, 2)), estimates)
    sizes = [1, 1, 2, 4, 10, 32]
    by_mean = np.take_along_axis(decision.pilots, estimates.mean_snr.sum(-1).argsort(), 1)
    assert (by_mean == np.rint(30 * 4**steps).repeat(sizes)).all()
    order = estimates.estimated_snr.sum(-1).argsort()
    by_estimate = np.take_along_axis(margins(decision.rates, estimates.aged()), order, 1)
    wanted = np.exp(0.5 * (steps - 1)).repeat(sizes) * by_estimate[:, :1]
    np.testing.assert_allclose(by_estimate, wanted, rtol=1e-5)


def test_the_compact_observation_shows_the_weakest_devices():
    scenario = Scenario(aps=3)
    estimates = sounded(scenario)
    seen, aged = Compact(scenario).observe(estimates), estimates.aged()
    means = np.sort((aged.estimated_snr + aged.error_power).sum(-1))[:, :4]
    np.testing.assert_allclose(np.exp(2 * seen[:, 1:5] + 3), means, rtol=1e-5)
    np.testing.assert_allclose(
        np.exp(2 * seen[:, 9:13] + 4), np.sort(aged.mean_snr.sum(-1))[:, :4], 1e-5
    )


def totals(estimates):
    return estimates.estimated_snr.sum(-1)


@pytest.mark.filterwarnings("ignore:.*infinity")
def test_a_users_observation_is_used_and_checked():
    observations, _ = gymnasium.make_vec("ICN-v0", 30, observation=totals).reset(seed=0)
    np.testing.assert_allclose(observations, totals(sounded(Scenario())), rtol=1e-6)
    for bad, message in [
        (lambda e: totals(e) * np.nan, "NaN"),
        (lambda e: 1.0, "one row"),
        ("full", "unknown"),
    ]:
        with pytest.raises(InputError, match=message):
            gymnasium.make("ICN-v0", observation=bad).reset()
