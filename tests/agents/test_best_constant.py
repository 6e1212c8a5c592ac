"""The best constant action, against actions tried one by one."""

import gymnasium
import numpy as np
import pytest

from icn_agents import load_policy, make_policy
from icn_agents.rules import ConstantAction
from icn_env import make_scenario
from icn_experiments import compare, evaluate
from support import IDS, assert_agrees

SMALL = {"devices": 3, "aps": 2, "bandwidth_hz": 1.2e6, "payload_bytes": 100}


def test_no_constant_on_a_grid_is_better():
    env_id = "ICN-Suite-Paper-v1"
    grid = [(x, y) for x in np.linspace(-0.5, 0.3, 9) for y in (-0.5, 0, 0.3, 0.6)]
    tried = [ConstantAction("backoff", each, make_scenario(env_id)) for each in grid]
    results = compare(["best-constant", *tried], env_id, episodes=1000, method="risk")
    assert max(each.gain or 0 for each in results) < 1.1
    assert len(results[0].parameters["action"]) == 2


def test_devices_with_larger_packets_get_larger_shares():
    env_id, sizes = "ICN-Suite-Control-v1", [60] * 3 + [180] * 3
    policy = load_policy("best-constant", env_id, make_scenario(env_id, payload_bytes=sizes))
    ratio = np.exp(0.7 * (policy.action[-1] - policy.action[0]))
    assert 2 < ratio < 3.2


def test_its_outage_is_that_of_its_action_in_a_plain_loop():
    env = gymnasium.make_vec("ICN-Suite-Paper-v1", 4000)
    agent, observations = make_policy("best-constant", env), env.reset(seed=0)[0]
    costs = [env.step(agent.predict(observations)[0])[4]["cost"] for _ in range(20)]
    assert_agrees(evaluate("best-constant", "ICN-Suite-Paper-v1"), np.mean(costs), 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", [each for each in IDS if each != "ICN-Ranked-v0"])
def test_under_each_action_it_is_no_worse_than_the_middle_action(env_id):
    env = gymnasium.make(env_id, **SMALL)
    space, config = env.action_space, env.unwrapped.config
    sizes = getattr(space, "nvec", getattr(space, "n", np.zeros(space.shape or ())))
    middle = ConstantAction(config.action, sizes // 2, config.scenario)
    policies = [middle, "best-constant"]
    first, best = compare(policies, env_id, episodes=100, method="risk", **SMALL)
    assert best.ci_low <= first.outage or best.verdict == "meets"
    assert np.array(best.parameters["action"], space.dtype)[()] in space
