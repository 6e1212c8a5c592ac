"""The four tests that a task must pass to be in the suite. It prints their figures as JSON.

Each figure is a value with its 95% interval. The script exits with 1 if a task fails a test.
Give it the names of tasks to test only those.
"""

import json
import sys
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
from scipy import stats

from icn_agents.adapters import one_thread
from icn_agents.learning.references import tuned
from icn_agents.rules import Robust
from icn_env.core import checked_decision
from icn_env.task.actions import make_action_mode
from icn_experiments import EnvMaker, SuiteReport
from icn_experiments.studies.suite import SUITE_TASKS
from icn_experiments.studies.suite.playing import play
from icn_experiments.studies.suite.protocol import BUDGET, MOST_NOISE, SEEDS
from icn_experiments.studies.suite.scoring import anchors_of, score_and_noise

LEAST_ROOM = {"paper": 4, "airtime": 2.5}
USUAL_ROOM, LONG_SEARCH = 10, 30
USUAL_SEEDS, MORE_SEEDS = range(SEEDS), range(SEEDS, SEEDS + 20)
UNEVEN_TASKS = ("credit", "transfer")  # their scores vary too much for five seeds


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


class OtherTraining:
    """A `make_env` for training on other channels, or with another reward, than a task's."""

    def __init__(self, make_env, channels):
        self.task, self.env_id = make_env.task, make_env.env_id
        self.channels = channels or make_env.channels

    def __call__(self, *args, **kwargs):
        return gymnasium.make_vec(self.env_id, *args, **kwargs)

    def checkpoint(self, agent):
        """Curves are not needed here, and would double the time."""


def ours(make_env, steps, seed, channels=None, **changes):
    return tuned.train(OtherTraining(make_env, channels), steps, seed, **changes)


ABLATIONS = {
    "paper": ("without observations", blind_search),
    "control": ("without observations", blind_search),
    "rare": ("rewarded by counted outages", partial(ours, channels=[{"reward": "outage"}])),
    "wide": ("without weights shared by devices", partial(ours, shares_weights=False)),
    "credit": ("with a discount of 0", partial(ours, discount=0.0)),
    "memory": ("without history", partial(ours, frames=1)),
    "transfer": (
        "trained on the scored channels",
        partial(ours, channels=SUITE_TASKS["transfer"].scored_on, envs=120),
    ),
    "airtime": ("replaced by the rule with the least risk", Robust()),
}


def interval(values):
    half_width = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
    return [float(np.mean(values) + each) for each in (0, -half_width, half_width)]


def over_seeds(scores, noises):
    mean, low, high = interval(scores)
    return [mean, low - float(np.mean(noises)), high + float(np.mean(noises))]


def learned(train, task, steps=BUDGET, seeds=USUAL_SEEDS):
    """The score before its floor."""
    agents = (train(EnvMaker(task.name, seed), steps, seed) for seed in seeds)
    return over_seeds(
        *np.transpose([score_and_noise(play(x, None, task)[0], task) for x in agents])
    )


def stored_score(task):
    runs = SuiteReport.load(Path(__file__).with_name("tuned-ppo")).tasks[task.name].runs
    return over_seeds([run.before_floor for run in runs], [run.noise for run in runs])


def played(rule, task):
    score, noise = score_and_noise(play(rule, None, task)[0], task)
    return [score, score - noise, score + noise]


def ratio(above, below):
    """Of mean costs, (channels, blocks), as the geometric mean over channels."""
    means = [each.mean(axis=1, keepdims=True) for each in (above, below)]
    terms = np.log(means[0] / means[1]) + above / means[0] - below / means[1]
    return np.exp(interval(terms.mean(axis=0))).tolist()


def reward_over_figure(task):
    """A trained agent's mean reward in a plain Gymnasium loop, over minus its scored figure."""
    agent, costs = ours(EnvMaker(task.name), BUDGET, 0), []
    for channel in task.scored_on:
        env = gymnasium.make_vec(task.env_id, task.blocks * task.block_episodes, **channel)
        observations, returns = env.reset(seed=1)[0], 0
        agent.reset(env.num_envs)
        for _ in range(task.cycles):
            observations, rewards, *_ = env.step(agent.predict(observations))
            returns += rewards
        costs.append(-returns.reshape(task.blocks, -1).mean(axis=1) / task.cycles)
    return ratio(np.array(costs), play(agent, None, task)[0])


def ablation(task):
    change, without = ABLATIONS[task.name]
    if task.name in UNEVEN_TASKS:
        whole, ablated = (learned(each, task, seeds=MORE_SEEDS) for each in (ours, without))
    else:
        whole = stored_score(task)
        ablated = learned(without, task) if callable(without) else played(without, task)
    return {"tuned_ppo": whole, "ablation": change, "ablated": ablated}


def figures(task):
    anchors = anchors_of(task)
    return {
        "blind_search": learned(blind_search, task),
        "long_search": learned(blind_search, task, LONG_SEARCH * BUDGET, seeds=range(2)),
        "room": ratio(anchors.constant, anchors.goal),
        "rule_through_action": played(ThroughAction(task.goal_rule, task.on({}).action), task),
        "reward_over_figure": reward_over_figure(task),
    } | ablation(task)


def failed_tests(name, found):
    def holds_one(figure):
        return found[figure][1] <= 1 <= found[figure][2]

    (whole, _, whole_high), (ablated, _, ablated_high) = found["tuned_ppo"], found["ablated"]
    doubt = np.hypot(whole_high - whole, ablated_high - ablated)
    loss = ablated - whole if name == "transfer" else whole - ablated  # there it is made easier
    tests = {
        "needs a policy": max(found["blind_search"][0], found["long_search"][0]) <= MOST_NOISE,
        "has room": found["room"][0] >= LEAST_ROOM.get(name, USUAL_ROOM)
        and holds_one("rule_through_action"),
        "the reward is the score": holds_one("reward_over_figure"),
        "asks what it claims": loss > doubt,
    }
    return [test for test, passes in tests.items() if not passes]


if __name__ == "__main__":
    with one_thread():
        results = {name: figures(SUITE_TASKS[name]) for name in sys.argv[1:] or SUITE_TASKS}
    for name, found in results.items():
        found["failed"] = failed_tests(name, found)
    print(json.dumps(results, indent=1))
    sys.exit(any(found["failed"] for found in results.values()))
