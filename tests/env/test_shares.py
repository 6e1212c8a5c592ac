"""The action `shares`, and the observations that go with it."""

import gymnasium
import numpy as np
import pytest

from icn_agents import load_policy, make_policy
from icn_env import InputError, Network
from icn_env.multiagent import parallel_env
from icn_env.task.actions import encode_shares, make_action_mode

CONTROL, CREDIT, MEMORY = (f"ICN-Suite-{name}-v1" for name in ("Control", "Credit", "Memory"))


def first_estimates(env_id, **settings):
    network = Network(gymnasium.make(env_id, **settings).unwrapped.scenario)
    network.reset(3)
    return network.sound()


def shares_of(actions, estimates):
    decision = make_action_mode("shares", estimates.scenario).decode(np.array(actions), estimates)
    served = True if decision.served is None else decision.served
    return served * estimates.scenario.payload_bits / decision.rates / estimates.data_symbols


def test_shares_follow_the_action_alone_and_fill_the_phase():
    actions = np.array([[-1, -0.5, 0, 0.2, 0.7, 1]])
    wanted = np.exp(0.7 * actions) / np.exp(0.7 * actions).sum()
    for settings in ({}, {"snr_db": 3}, {"payload_bytes": [10, 20, 30, 40, 50, 60]}):
        np.testing.assert_allclose(shares_of(actions, first_estimates(CONTROL, **settings)), wanted)


def test_very_uneven_shares_can_be_expressed():
    wanted = np.array([[40, 1, 1, 2, 1, 5]]) / 50
    found = shares_of(encode_shares(np.log(wanted)), first_estimates(CONTROL))
    np.testing.assert_allclose(found, wanted)


def test_under_a_survival_time_a_low_action_skips_a_device():
    found = shares_of([[-0.6, 0.3, 0.3, -1]], first_estimates(CREDIT))
    np.testing.assert_allclose(found, [[0, 0.5, 0.5, 0]])
    env = gymnasium.make(CREDIT)
    env.reset(seed=0)
    assert [env.step(-np.ones(4))[1] for _ in range(2)] == [0, -1]


@pytest.mark.parametrize(
    ("env_id", "name", "settings"),
    [(CONTROL, x, {}) for x in ("mvr", "equal-margin", "optimal", "robust-margin", "robust")]
    + [(CREDIT, x, {}) for x in ("urgent-first", "triage")]
    + [("ICN-Suite-Airtime-v0", x, {}) for x in ("vr", "mvr")]
    + [("ICN-v0", "mvr", {"action": "shares", "observation": "devices"})]
    + [(MEMORY, "mvr", {"observation": "devices"})],
)
def test_a_rule_plays_through_the_observation_as_it_does_from_the_estimates(env_id, name, settings):
    env = gymnasium.make(env_id, **settings)
    scenario, agent = env.unwrapped.scenario, make_policy(name, env)
    rule, network = load_policy(name, env_id, scenario), Network(scenario)
    for seed in range(5):
        observation = env.reset(seed=seed)[0]
        network.reset(seed)
        for _ in range(10):
            observation, *_, info = env.step(agent.predict(observation)[0])
            risk = network.transmit(rule.decide(network.sound())).outage_probability.item()
            assert info["cost"] == pytest.approx(risk, rel=0.01, abs=1e-9)


@pytest.mark.parametrize(
    ("env_id", "name", "settings", "cause"),
    [
        (CONTROL, "vr", {}, "needs action 'backoff'"),
        (MEMORY, "mvr", {}, "observation='links'"),
        ("ICN-v0", "robust-margin", {"action": "shares", "observation": "devices"}, "'links'"),
        ("ICN-NR-v0", "mvr", {"action": "shares"}, "MCS table twice"),
    ],
)
def test_a_rule_that_would_play_differently_is_refused(env_id, name, settings, cause):
    with pytest.raises(InputError, match=cause):
        make_policy(name, gymnasium.make(env_id, **settings))


def test_the_observation_is_as_its_formula_says():
    estimates, observation = first_estimates(CONTROL), gymnasium.make(CONTROL).reset(seed=3)[0]
    aged = estimates.aged()
    signal, error = aged.estimated_snr[0], aged.error_power[0]
    deviation = np.sqrt((error * (2 * signal + error)).sum(axis=1)) / (signal + error).sum(axis=1)
    snr = np.log1p(estimates.estimated_snr[0].sum(axis=1))
    wanted = np.concatenate([1.25 * (snr - 4), 2.5 * (np.log(deviation) + 2)])
    np.testing.assert_allclose(observation, wanted, atol=1e-5)


def test_intermittent_reports_show_in_every_fourth_cycle():
    env = gymnasium.make(MEMORY)
    seen = [env.reset(seed=0)[0]] + [env.step(np.zeros(6))[0] for _ in range(8)]
    assert [bool(each[12:].any()) for each in seen] == [True, False, False, False] * 2 + [True]
    with pytest.raises(InputError, match="needs interferers"):
        gymnasium.make(CONTROL, observation="intermittent")


def test_each_pettingzoo_agent_has_its_own_entries():
    agents, single = parallel_env(CREDIT), gymnasium.make(CREDIT)
    own, whole = agents.reset(seed=1)[0], single.reset(seed=1)[0]
    np.testing.assert_equal(own["agent_2"], whole[2::4])
    action = np.array([0.1, -0.9, 0.5, 0.0], np.float32)
    rewards = agents.step(dict(zip(agents.agents, action[:, None], strict=True)))[1]
    assert rewards["agent_0"] == single.step(action)[1]
