"""Occupancy, the outage limit, and the action and rewards that go with them."""

import json

import gymnasium
import numpy as np
import pytest
from scipy import stats

from icn_agents import make_policy
from icn_agents.rules import MinAirtime, Vr
from icn_env import InputError
from icn_env.multiagent import parallel_env
from icn_experiments import compare, evaluate
from support import IDS

ID, RULE = "ICN-Airtime-v0", MinAirtime(4.0)


@pytest.mark.parametrize(("action", "share"), [(0, 0.5), (1, 6), (-1, 6 * 560 / 20 / 1980)])
def test_the_action_gives_airtimes_and_occupancy_counts_the_whole_cycle(action, share):
    env = gymnasium.make(ID, overhead=0.1)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.full(6, action, np.float32))
    assert info["airtime"] == pytest.approx(share) and info["time_overflow"] is (share > 1)
    assert (
        1 - reward == info["occupancy"] == pytest.approx(min((240 + 180 + share * 1980) / 2400, 1))
    )


@pytest.mark.parametrize("env_id", IDS)
def test_the_cost_is_the_risk_and_the_error_probability_has_the_mean_of_the_errors(env_id):
    env = gymnasium.make_vec(env_id, 200, devices=6, allowance_db=-40, reward="vector")
    env.reset(seed=0), env.action_space.seed(0)
    differences = 0
    for _ in range(10):
        _, rewards, _, _, info = env.step(env.action_space.sample())
        parts = [info[name] for name in ("error_probability", "time_overflow", "occupancy")]
        np.testing.assert_array_equal(rewards, -np.transpose(parts))
        np.testing.assert_array_equal(info["cost"], info["outage_probability"])
        differences += info["error_probability"] - info["transmission_error"]
    assert abs(differences.mean()) < 4 * stats.sem(differences) + 0.02


def test_the_error_probability_covers_devices_that_are_not_urgent():
    infos = []
    for reward in ("risk", "vector"):
        env = gymnasium.make("ICN-Survival-v0", action="backoff", reward=reward).unwrapped
        env.reset(seed=0)
        infos.append(env.step(np.array([0.4, 0]))[4])
    assert infos[0] == infos[1] and infos[0]["error_probability"] > 0.1 > infos[0]["cost"]


def test_an_overflow_does_not_erase_the_error_probability():
    env = gymnasium.make(ID, reward="vector").unwrapped
    env.reset(seed=0)
    reward = env.step(np.array([1, 1, -1, 0, 0, 0]))[1]
    assert reward.tolist() == [-1, -1, -1] and reward in env.reward_space and env.reward_dim == 3


def test_a_users_reward_may_have_columns():
    env = gymnasium.make_vec(ID, 4, reward=lambda x: np.column_stack([x.airtime, x.outage]))
    env.reset(seed=0)
    assert env.step(np.zeros((4, 6)))[1].shape == (4, 2) and env.unwrapped.reward_dim == 2
    assert not hasattr(gymnasium.make(ID).unwrapped, "reward_space")


def test_pettingzoos_agents_each_choose_an_airtime():
    team, env = parallel_env(ID), gymnasium.make(ID)
    team.reset(seed=0), env.reset(seed=0)
    actions = np.linspace(-0.2, 0.2, 6, dtype=np.float32)
    infos = team.step(dict(zip(team.agents, actions[:, None], strict=True)))[4]
    assert infos["agent_0"] == env.step(actions)[4]


@pytest.mark.parametrize(
    "settings", [{}, {"snr_db": None, "aps": 3}, {"survival_cycles": 1}], ids=str
)
def test_every_way_of_scoring_gives_the_occupancy_of_a_plain_loop(settings, request):
    env = gymnasium.make_vec(ID, 2000, **settings)
    policy, (observations, _), seen = make_policy(RULE, env), env.reset(seed=0), 0
    for _ in range(10):
        observations, *_, info = env.step(policy.predict(observations)[0])
        seen += info["occupancy"] / 10
    results = [
        evaluate(RULE, ID, episodes=600, method=x, **settings) for x in ("importance", "count")
    ]
    results.append(evaluate(lambda x: policy.predict(x)[0], ID, episodes=30, **settings))
    request.getfixturevalue("on_paths")
    for result in [*results, evaluate(RULE, ID, episodes=600, **settings)]:
        error = np.hypot((result.occupancy_high - result.occupancy) / 2, stats.sem(seen))
        assert abs(result.occupancy - seen.mean()) < 4 * error < 0.2 * seen.mean()


def test_only_policies_that_meet_the_limit_are_ranked():
    policies = {"bold": Vr(0.9), "full": "mvr", "lean": MinAirtime(20.0), "near": RULE}
    limit = compare(policies, ID, episodes=300)[-1].outage
    results = compare(policies, ID, episodes=300, outage_limit=limit)
    assert [each.verdict for each in results] == ["misses", "meets", "meets", "undecided"]
    assert [each.rank for each in results] == [None, 2, 1, None]
    assert results[0].occupancy_high < results[2].occupancy_low
    assert evaluate("mvr", episodes=5).verdict is None


def test_a_few_quiet_cycles_do_not_meet_a_low_limit():
    assert evaluate("mvr", method="count", episodes=20, outage_limit=1e-6).verdict == "undecided"


def test_the_command_prints_verdicts_and_draws_the_frontier(icn, drawn):
    command = f"compare --env {ID} --policies vr mvr pretrained --episodes 1000"
    vr, _, shipped = json.loads(icn(command, "--json").out)
    printed = icn(command, "--plot", "frontier.png").out
    assert f"{vr['occupancy']:.3f}" in printed and "misses" in printed
    assert drawn.has(vr["occupancy"]) and "at each price" in drawn.text
    assert shipped["rank"] == 1 and shipped["occupancy"] < 1.25 * evaluate(RULE, ID).occupancy


@pytest.mark.slow
def test_training_finds_a_multiplier_that_meets_the_limit(icn):
    icn(f"train --env {ID} --steps 200000 --outage-limit 0.003 --out run")
    learned, rule = compare(["run", "min-airtime"], ID, outage_limit=0.003)
    assert learned.outage < 0.0033 and learned.occupancy < 1.25 * rule.occupancy


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--reward vector", "one reward"), ("--reward spare", "set outage_limit")],
)
def test_training_refuses_what_it_cannot_learn(icn, flags, message):
    assert message in icn(f"train {flags}", status=2).err


def test_weights_that_would_do_nothing_are_refused():
    with pytest.raises(InputError, match="no effect"):
        gymnasium.make(ID, te_weight=3)
