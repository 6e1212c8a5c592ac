"""`evaluate` against a loop written here, for agents and environments of every make."""

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import spaces, wrappers
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from stable_baselines3.common.vec_env import DummyVecEnv

from icn_env import InputError
from icn_experiments import evaluate

SMALL = {"devices": 3, "aps": 1, "snr_db": 18, "cycle_ms": 0.03, "payload_bytes": 25}
EPISODES, LEVELS = 12, np.float32([-0.3, -0.1, 0.2, 0.6])
BOX = spaces.Box(-1, 1, (1,))


def bare(limit=-1):
    return gymnasium.make("icn_env:ICN-v0", max_episode_steps=limit, **SMALL)


class Numbered(gymnasium.Wrapper):
    """It seeds its own episodes, so that any loop meets the same ones."""

    number = 0

    def reset(self, *, seed=None, options=None):
        self.number = 0 if seed is not None else self.number + 1
        return self.env.reset(seed=self.number)


class Holds(gymnasium.Wrapper):
    def __init__(self, env, cycles):
        super().__init__(env)
        self.cycles, self.risks = cycles, []

    def step(self, action):
        for _ in range(self.cycles):
            result = self.env.step(action)
            self.risks.append(result[4]["outage_probability"])
            if result[3]:
                break
        return result


class EndsAtAnOutage(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, _, truncated, info = self.env.step(action)
        return observation, reward, info["outage"], truncated, info


# For each kind of space: the space; from a plain value to one of its own; and back.
OBSERVATIONS = {
    "box": (lambda x: x, lambda x: x, lambda x: x),
    "dict": (lambda x: spaces.Dict(links=x), lambda x: {"links": x}, lambda x: x["links"]),
    "tuple": (lambda x: spaces.Tuple([x, spaces.Discrete(2)]), lambda x: (x, 1), lambda x: x[0]),
}
ACTIONS = {
    "box": (BOX, lambda level: LEVELS[[level]], lambda x: x[0]),
    "discrete": (spaces.Discrete(4, start=-2), lambda x: x - 2, lambda x: LEVELS[int(x) + 2]),
    "dict": (
        spaces.Dict(backoff=BOX),
        lambda x: {"backoff": LEVELS[[x]]},
        lambda x: x["backoff"][0],
    ),
    "tuple": (spaces.Tuple([BOX, BOX]), lambda x: (LEVELS[[0]], LEVELS[[x]]), lambda x: x[1][0]),
}


def level_for(links, deterministic):
    return int(sum(float(links[device]) > 0.3 for device in range(3))) if deterministic else 3


def make_agent(kind, unpack, pack, sees_tensors):
    def act(observation, deterministic=False):
        links = unpack(observation)
        assert isinstance(links, torch.Tensor) == (sees_tensors or kind == "module")
        return pack(level_for(links, deterministic))

    class Model:
        def predict(self, observation, state=None, deterministic=False):
            return act(observation, deterministic), None

    class Network(torch.nn.Module):
        def forward(self, observation, deterministic=False):
            return act(observation, deterministic and not self.training)

    return {"function": act, "object": Model(), "method": Model().predict, "module": Network()}[
        kind
    ]


@settings(max_examples=150, phases=[Phase.generate])
@given(
    kind=st.sampled_from(["function", "object", "method", "module"]),
    observations=st.sampled_from(sorted(OBSERVATIONS)),
    actions=st.sampled_from([*sorted(ACTIONS), "scores"]),
    tensors=st.booleans(),
    repeats=st.sampled_from([1, 3]),
    limits=st.sampled_from([(7, None), (-1, 4), (10, 5)]),
    ends_early=st.booleans(),
    vector=st.sampled_from([None, gymnasium.vector.SyncVectorEnv, DummyVecEnv]),
)
@pytest.mark.slow
def test_any_agent_scores_as_in_a_users_own_loop(
    kind, observations, actions, tensors, repeats, limits, ends_early, vector
):
    space_of, present, unpack = OBSERVATIONS[observations]
    action_space, pack, backoff_of = ACTIONS["discrete" if actions == "scores" else actions]
    tensors = tensors and not vector  # a vector's buffers hold arrays

    def make():
        env = Holds(Numbered(bare(limits[0])), repeats)
        env = EndsAtAnOutage(env) if ends_early else env
        env = wrappers.TransformAction(env, lambda x: np.float32([backoff_of(x), 0]), action_space)
        shown = (lambda x: present(torch.from_numpy(x))) if tensors else present
        env = wrappers.TransformObservation(env, shown, space_of(env.observation_space))
        return wrappers.TimeLimit(env, limits[1]) if limits[1] else env

    env, risks = make(), []
    env.reset(seed=0)
    for _ in range(EPISODES):
        observation, ended = env.reset()[0], False
        env.get_wrapper_attr("risks").clear()
        while not ended:
            observation, _, *ends, _ = env.step(pack(level_for(unpack(observation), True)))
            ended = any(ends)
        risks += env.get_wrapper_attr("risks")[1:]

    gives = (lambda level: np.eye(4)[level]) if actions == "scores" else pack
    agent = make_agent(kind, unpack, gives, tensors)
    result = evaluate(agent, vector([make]) if vector else make(), episodes=EPISODES)
    assert (result.played, result.method, result.cycles) == ("plain", "risk", len(risks))
    assert result.outage == pytest.approx(np.mean(risks))


def test_the_very_objects_pass_through():
    class Token:
        pass

    class Strict(gymnasium.Wrapper):
        observation_space = action_space = gymnasium.Space()

        def reset(self, **options):
            self.shown = Token()
            return self.shown, self.env.reset(**options)[1]

        def step(self, action):
            assert action.answers is self.shown
            self.shown = Token()
            return self.shown, *self.env.step(np.zeros(2, np.float32))[1:]

    def agent(observation):
        action = Token()
        action.answers = observation
        return action

    found = evaluate(agent, Strict(bare(8)), episodes=20)
    wanted = evaluate(lambda observation: np.zeros(2), bare(8), episodes=20)
    assert found.outage == wanted.outage > 0


def test_an_agent_that_needs_the_whole_vector_gets_it():
    def whole(observations):
        assert observations.shape == (3, 9)
        return np.where(observations[:, :1] < 0.3, np.float32([0.5, 0]), 0)

    found = evaluate(whole, DummyVecEnv([lambda: bare(8)] * 3), episodes=20)
    wanted = evaluate(lambda x: np.float32([0.5 * (x[0] < 0.3), 0]), bare(8), episodes=20)
    assert found.outage == pytest.approx(wanted.outage)


def test_an_endless_environment_gets_the_ids_length_and_one_too_short_is_refused():
    assert evaluate(lambda x: np.zeros(2), Holds(bare(), 4), episodes=2).cycles == 2 * 99
    with pytest.raises(InputError, match="longer time limit"):
        evaluate(lambda x: np.zeros(2), bare(1), episodes=2)


class Tracker:
    """Its backoff wanders with what it sees, and nothing clears it."""

    level = 0.0

    def predict(self, observation):
        self.level = 0.9995 * self.level + 0.004 * np.sign(observation[0] - observation[1])
        return np.float32([self.level, 0])


def in_a_closure():
    tracker = Tracker()
    return lambda observation: tracker.predict(observation)


def in_a_class():
    class Shared:
        tracker = Tracker()

        def predict(self, observation):
            return Shared.tracker.predict(observation)

    return Shared()


@pytest.mark.parametrize("make", [in_a_closure, in_a_class])
def test_a_memory_outside_the_attributes_starts_afresh_too(make):
    found, wanted = (evaluate(each(), bare(10), episodes=100) for each in (make, Tracker))
    assert (found.outage, found.ci_high) == (wanted.outage, wanted.ci_high)
    assert "each block of 10 episodes" in found.notes[-1]


@pytest.mark.slow
def test_intervals_hold_for_an_agent_that_remembers_across_episodes():
    results = [evaluate(Tracker(), bare(10), episodes=150, seed=seed) for seed in range(30)]
    truth = np.mean([each.outage for each in results])
    assert sum(each.ci_low <= truth <= each.ci_high for each in results) >= 26


def test_a_log_that_an_agent_keeps_gets_every_step_and_no_other():
    seen = []
    evaluate(lambda observation: seen.append(1) or np.zeros(2), bare(8), episodes=40)
    assert len(seen) == 40 * 8
