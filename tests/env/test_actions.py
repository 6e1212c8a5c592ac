"""Action decoders and rewards."""

import warnings

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icn_env import to_estimates
from support import IDS, assert_zero_mean

CORNERS = [
    {"devices": 1},
    {"aps": 1, "devices": 3},
    {"links": [[-60, np.nan], [np.nan, np.nan]], "links_unit": "dbm"},
    {"snr_db": -100, "devices": 2},
    {"snr_db": 130, "devices": 2},
    {"devices": 3, "pilots": 5000, "payload_bytes": 1},
    {"devices": 3, "payload_bytes": [1, 9, 900], "mcs_table": 1, "short_packets": True},
]


def drawn_action(data, space):
    if isinstance(space, gymnasium.spaces.Box):
        numbers = st.floats(-1, 1, width=32) | st.sampled_from([-1.0, 1.0])
        return np.array([data.draw(numbers) for _ in space.low], np.float32)
    counts = np.asarray(getattr(space, "nvec", getattr(space, "n", 0)))
    return np.reshape([data.draw(st.integers(0, n - 1)) for n in counts.flat], counts.shape)[()]


@pytest.mark.parametrize("env_id", IDS)
@settings(max_examples=60)
@given(data=st.data(), corner=st.sampled_from(CORNERS), stress=st.sampled_from([0, 0.8]))
def test_no_action_gives_a_nan_an_infinity_or_a_warning(env_id, data, corner, stress):
    with warnings.catch_warnings(action="error"):
        corner = {"bandwidth_hz": 20e6} | corner
        env = gymnasium.make(env_id, **corner, stress=stress, observation="links", reward="risk")
        scenario = env.unwrapped.scenario
        env.reset(seed=data.draw(st.integers(0, 1000)))
        for _ in range(3):
            observation, reward, _, _, info = env.step(drawn_action(data, env.action_space))
            assert observation in env.observation_space and -1 <= reward <= 0
            assert np.isfinite(list(info.values())).all()
            assert to_estimates(observation, scenario).pilots.sum() <= 0.8 * scenario.symbols


@settings(max_examples=60)
@given(data=st.data(), table=st.sampled_from([None, 1, 2, 3]), seed=st.integers(0, 1000))
def test_any_margin_action_fills_the_phase(data, table, seed):
    env = gymnasium.make("ICN-Margin-v0", devices=5, mcs_table=table)
    env.reset(seed=seed)
    for _ in range(2):
        info = env.step(drawn_action(data, env.action_space))[4]
        assert not info["time_overflow"]
        assert table or info["airtime"] == pytest.approx(1)


def decoded(env_id, action):
    env = gymnasium.make(env_id).unwrapped
    estimates = to_estimates(env.reset(seed=0)[0], env.scenario)
    decision = env.action_mode.decode(np.array([action]), estimates)
    backoffs = decision.rates / np.log2(1 + estimates.estimated_snr.sum(-1))
    return backoffs[0], decision.pilots[0]


@pytest.mark.parametrize(
    ("env_id", "action", "backoff", "pilots"),
    [
        ("ICN-v0", [0.0, 0], 0.8, 30),
        ("ICN-v0", [-1.0, -1], 0.01, 1),
        ("ICN-v0", [1.0, 1], 1.25, 320),
        ("ICN-Rates-v0", [0.0] * 51, 0.8, 30),
        ("ICN-Discrete-v0", 0, 0.1, 5),
        ("ICN-Discrete-v0", 113, 1, 120),
    ],
)
def test_the_ranges(env_id, action, backoff, pilots):
    found = decoded(env_id, action)
    np.testing.assert_allclose(found[0], backoff)
    np.testing.assert_equal(found[1], pilots)


def test_only_moving_devices_may_skip_pilots():
    assert (decoded("ICN-Mobile-v0", [-1.0] * 100)[1] == 0).all()
    assert (decoded("ICN-Margin-v0", [-1.0] * 100)[1] == 1).all()


def test_the_zero_margin_action_is_the_equal_margin_formula():
    env = gymnasium.make("ICN-Margin-v0").unwrapped
    estimates = to_estimates(env.reset(seed=0)[0], env.scenario)
    rates = env.action_mode.decode(np.zeros((1, 100)), estimates).rates
    s, v = estimates.estimated_snr, estimates.error_power
    mean = (s + v).sum(-1)
    margins = np.log(mean / (2**rates - 1)) * mean / np.sqrt((2 * s * v + v * v).sum(-1))
    np.testing.assert_allclose(margins, margins.mean(), rtol=1e-5)


@pytest.mark.parametrize("reward", ["risk", "outage", "log_risk"])
def test_rewards_weigh_errors_and_overflow_apart(reward):
    weights = {"te_weight": 2, "to_weight": 5, "risk_floor": 0.1}
    env = gymnasium.make_vec("ICN-v0", 500, aps=2, payload_bytes=200, reward=reward, **weights)
    env.reset(seed=0)
    _, rewards, _, _, info = env.step(np.zeros((500, 2)))
    error = info["transmission_error" if reward == "outage" else "outage_probability"]
    cost = np.where(info["time_overflow"], 5, 2 * error)
    assert 0 < info["time_overflow"].sum() < 400 and (cost[~info["time_overflow"]] > 0).any()
    np.testing.assert_allclose(rewards, -np.log1p(cost / 0.1) if reward == "log_risk" else -cost)


@pytest.mark.parametrize("survival_cycles", [0, 1])
def test_a_cycle_with_both_faults_costs_the_larger_weight(survival_cycles):
    settings = {"aps": 1, "snr_db": 0, "survival_cycles": survival_cycles, "te_weight": 10}
    found = {}
    for reward in ("outage", "risk"):
        env = gymnasium.make_vec(
            "ICN-v0", 2000, devices=5, payload_bytes=300, reward=reward, **settings
        )
        env.reset(seed=0)
        for _ in range(2):
            _, found[reward], _, _, info = env.step(np.zeros((2000, 2)))
    error, overflow = info["transmission_error"], info["time_overflow"]
    assert min((error & overflow & info["outage"]).sum(), (overflow & ~error).sum()) > 50
    np.testing.assert_equal(found["outage"], -np.where(error, 10, overflow) * info["outage"])
    assert_zero_mean(found["risk"] - found["outage"])


def test_only_stress_adds_a_weight_to_the_info():
    for stress in (0, 0.5):
        env = gymnasium.make("ICN-v0", stress=stress)
        env.reset(seed=0)
        assert ("weight" in env.step(np.zeros(2, np.float32))[4]) == bool(stress)
