"""The rules that allow for ageing, and the schemes that it does not touch."""

import gymnasium
import numpy as np
import pytest

from icn_agents import load_policy, make_policy
from icn_agents.rules.analytic import Optimal, Robust, RobustMargin
from icn_env import Network, Scenario
from icn_experiments import compare, evaluate

SMALL = {"devices": 8, "aps": 3, "cycle_ms": 0.16, "payload_bytes": 100}


@pytest.mark.parametrize("settings", [{}, {"mcs_table": 2, "short_packets": True}], ids=str)
def test_robust_has_the_least_risk_where_its_allowance_is_true(settings):
    network = Network(Scenario(**SMALL, **settings, ageing_db=-17, allowance_db=-17), 300, 0.8)
    network.reset(0)
    estimates = network.sound()
    best, *others = (
        network.transmit(rule.decide(estimates)).outage_probability
        for rule in (Robust(), RobustMargin(), Optimal(), Robust(allowance_db=-30))
    )
    for risks in others:
        assert np.mean(best > 1.02 * risks + 1e-18) < 0.02 and best.sum() < risks.sum()


@pytest.mark.parametrize("env_id", ["ICN-Margin-v0", "ICN-Factory-v0"])
def test_the_zero_robust_action_is_robust_margin(env_id):
    env = gymnasium.make_vec(env_id, 50, action="robust")
    network = Network(env.scenario, 50)
    network.reset(0), env.reset(seed=0)
    wanted = network.transmit(load_policy("robust-margin").decide(network.sound()))
    np.testing.assert_equal(-env.step(np.zeros((50, 100)))[1], wanted.outage_probability)


@pytest.mark.slow
def test_only_the_tuned_form_is_told_the_true_ageing():
    still, stale = (Scenario(**SMALL, ageing_db=each) for each in (None, -13))
    assert load_policy("robust", scenario=still) == load_policy("robust", scenario=stale)
    assert load_policy("robust-tuned", scenario=stale).allowance_db == pytest.approx(-13, abs=2)


def test_robust_runs_through_its_action_and_not_through_margin():
    env = gymnasium.make_vec("ICN-Margin-v0", 400, action="robust", stress=0.8, **SMALL)
    network = Network(env.scenario, 400, 0.8)
    network.reset(0)
    wanted = network.transmit(load_policy("robust", scenario=env.scenario).decide(network.sound()))
    rewards = env.step(make_policy("robust", env).predict(env.reset(seed=0)[0])[0])[1]
    assert -rewards.mean() == pytest.approx(wanted.outage_probability.mean(), rel=0.05)
    with pytest.raises(ValueError, match="needs action 'robust'"):
        make_policy("robust-margin", gymnasium.make("ICN-Margin-v0"))


@pytest.mark.parametrize("ageing", [{}, {"ageing_db": -20}, {"top_speed_mps": 3}], ids=str)
def test_the_robust_policies_stay_far_below_mvr(ageing):
    policies = ["mvr", Robust(30, 0.5), "pretrained-robust"]
    _, rule, learned = compare(policies, aps=3, payload_bytes=100, episodes=500, **ageing)
    assert rule.gain > 8 and learned.gain > 5


@pytest.mark.parametrize("name", ["fixed-rate", "cellular", "two-hop", "limit"])
def test_schemes_ignore_ageing_and_lose_the_coding_gap(name):
    def outage(**settings):
        return evaluate(name, episodes=50, **SMALL | {"aps": 1} | settings).outage

    assert outage(ageing_db=-5) == outage() == outage(top_speed_mps=20)
    assert outage(coding_gap_db=3) == pytest.approx(outage(tx_power_dbm=20), rel=1e-6)
