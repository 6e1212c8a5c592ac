"""The four tests that a task must pass to be in the suite. It prints their figures as JSON.

Each figure is a value with its 95% interval. The script exits with 1 if a task fails a test.
"""

import json
import sys
from functools import partial

import gymnasium
import numpy as np
from scipy import stats

from icn_agents.learning.references import tuned
from icn_agents.rules import Robust
from icn_env.core import checked_decision
from icn_env.task.actions import make_action_mode
from icn_experiments import run_suite
from icn_experiments.studies.suite import SUITE_TASKS
from icn_experiments.studies.suite.playing import play
from icn_experiments.studies.suite.protocol import BUDGET, MOST_NOISE
from icn_experiments.studies.suite.scoring import anchors_of, score_and_noise, stored_anchors

LEAST_ROOM = {"paper": 4, "airtime": 2.5}
USUAL_ROOM, LONG_SEARCH = 10, 30


class Blind:
    icn_episodic = icn_batches = True

    def __init__(self, action):
        self.action = action.astype(np.float32)

    def predict(self, observations):
        return np.tile(self.action, (len(observations), 1))


def blind_search(make_env, steps, seed, candidates=16, rounds=12):
    """The cross-entropy method over all entries of a constant action. Candidates share episodes."""
    cycles, rng = SUITE_TASKS[make_env.task].cycles, np.random.default_rng(seed)
    episodes = steps // (rounds * candidates * cycles)
    env = make_env(candidates * episodes)
    mean = np.zeros(env.single_action_space.shape)
    deviation = np.full_like(mean, 0.4)
    for _ in range(rounds):
        actions = rng.normal(mean, deviation, (candidates, len(mean))).clip(-1, 1)
        env.reset(seed=np.tile(rng.integers(2**31, size=episodes), candidates).tolist())
        returns = sum(env.step(actions.repeat(episodes, axis=0))[1] for _ in range(cycles))
        best = actions[np.argsort(-returns.reshape(candidates, -1).mean(axis=1))[:4]]
        mean, deviation = best.mean(axis=0), 0.5 * deviation + 0.5 * best.std(axis=0)
    return Blind(mean)


class ThroughAction:
    """A rule whose decisions are turned into a task's actions, and back."""

    def __init__(self, rule, action):
        self.rule, self.action = rule, action

    def decide(self, estimates):
        scenario, decision = estimates.scenario, self.rule.decide(estimates)
        rates, pilots, served = checked_decision(decision, scenario, len(estimates.pilots))
        mode = make_action_mode(self.action, scenario)
        actions = mode.encode(rates if served is None else rates * served, pilots, estimates)
        return mode.decode(actions.astype(float), estimates)


class OneChannel:
    """A `make_env` that offers only its first channel."""

    channels = ({},)

    def __init__(self, make_env):
        self.make_env, self.task, self.checkpoint = make_env, make_env.task, make_env.checkpoint

    def __call__(self, *args, **kwargs):
        return self.make_env(*args, **kwargs)


def one_channel(make_env, steps, seed):
    return tuned.train(OneChannel(make_env), steps, seed)


ABLATIONS = {
    "paper": ("without observations", blind_search),
    "control": ("without observations", blind_search),
    "rare": ("without a log scale for rewards", partial(tuned.train, floor_ratio=np.inf)),
    "wide": ("without weights shared by devices", partial(tuned.train, shares_weights=False)),
    "credit": ("with a discount of 0", partial(tuned.train, discount=0.0)),
    "memory": ("without history", partial(tuned.train, frames=1)),
    "transfer": ("trained on one channel", one_channel),
    "airtime": ("the rule that minimises risk alone", Robust()),
}


def interval(values):
    half_width = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
    return [float(np.mean(values) + each) for each in (0, -half_width, half_width)]


def learned(train, task, steps=BUDGET, seeds=5):
    """The score before its floor."""
    report = run_suite(train, [task.name], seeds, steps=steps, progress=False)
    runs = report.tasks[task.name].runs
    mean, low, high = interval([run.before_floor for run in runs])
    noise = report.tasks[task.name].noise
    return [mean, low - noise, high + noise]


def played(rule, task):
    score, noise = score_and_noise(play(rule, None, task)[0], task)
    return [score, score - noise, score + noise]


def ratio(above, below):
    """Of mean costs, (channels, blocks), as the geometric mean over channels."""
    means = [each.mean(axis=1, keepdims=True) for each in (above, below)]
    terms = np.log(means[0] / means[1]) + above / means[0] - below / means[1]
    return np.exp(interval(terms.mean(axis=0))).tolist()


def reward_over_figure(task):
    """The best constant's mean reward in a plain Gymnasium loop, over minus its scored figure."""
    action, costs = np.array(stored_anchors()[task.name]["action"], np.float32), []
    for channel in task.scored_on:
        env = gymnasium.make_vec(task.env_id, task.blocks * task.block_episodes, **channel)
        env.reset(seed=1)
        actions = np.tile(action, (env.num_envs, 1))
        rewards = np.mean([env.step(actions)[1] for _ in range(task.cycles)], axis=0)
        costs.append(-rewards.reshape(task.blocks, -1).mean(axis=1))
    return ratio(np.array(costs), anchors_of(task).constant)


def figures(task):
    anchors, (ablation, without) = anchors_of(task), ABLATIONS[task.name]
    return {
        "blind_search": learned(blind_search, task),
        "long_search": learned(blind_search, task, LONG_SEARCH * BUDGET, seeds=3),
        "room": ratio(anchors.constant, anchors.goal),
        "rule_through_action": played(ThroughAction(task.goal_rule, task.on({}).action), task),
        "reward_over_figure": reward_over_figure(task),
        "tuned_ppo": learned(tuned.train, task),
        "ablation": ablation,
        "ablated": learned(without, task) if callable(without) else played(without, task),
    }


def failed_tests(name, found):
    def holds_one(figure):
        return found[figure][1] <= 1 <= found[figure][2]

    tests = {
        "needs a policy": max(found["blind_search"][0], found["long_search"][0]) <= MOST_NOISE,
        "has room": found["room"][0] >= LEAST_ROOM.get(name, USUAL_ROOM)
        and holds_one("rule_through_action"),
        "the reward is the score": holds_one("reward_over_figure"),
        "asks what it claims": found["ablated"][2] < found["tuned_ppo"][1],
    }
    return [test for test, passes in tests.items() if not passes]


if __name__ == "__main__":
    results = {name: figures(SUITE_TASKS[name]) for name in sys.argv[1:] or SUITE_TASKS}
    for name, found in results.items():
        found["failed"] = failed_tests(name, found)
    print(json.dumps(results, indent=1))
    sys.exit(any(found["failed"] for found in results.values()))
