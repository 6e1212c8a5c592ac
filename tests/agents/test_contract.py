"""Whatever the agent and the environment, `evaluate` gives what the user's own loop would."""

import copy
import pickle
import threading
from functools import partial

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
)

from icn_agents import load_policy, make_policy, make_sb3_env
from icn_env import InputError
from icn_env.env import IcnEnv
from icn_env.vector import IcnVectorEnv
from icn_experiments import compare, evaluate

ID, CYCLES, SAFE, BOLD = "icn_env:ICN-v0", 8, -0.1, 1.0
SMALL = {"devices": 3, "aps": 1, "snr_db": 18, "cycle_ms": 0.03, "payload_bytes": 25}


def make(**more):
    return gymnasium.make(ID, max_episode_steps=CYCLES, **SMALL | more)


def action(boldness):
    return np.array([boldness, 0], np.float32)


def careful(observation):
    return action(SAFE)


def plain_loop(env, act, episodes=400):
    """Each episode's mean risk. `act` is also told if the episode is new."""
    env.reset(seed=1)
    risks = np.zeros((episodes, CYCLES))
    for episode in risks:
        observation = env.reset()[0]
        for cycle in range(CYCLES):
            observation, *_, info = env.step(act(observation, cycle == 0))
            episode[cycle] = info["outage_probability"]
    return risks[:, 1:].mean(axis=1)


def assert_agrees(result, risks):
    own = (result.ci_high - result.ci_low) / 3.92
    assert abs(result.outage - risks.mean()) < 4 * np.hypot(risks.std() / len(risks) ** 0.5, own)


# Each habit, if it is played wrongly, moves the outage by far more than the tests' noise.
class Habits:
    """It counts its steps, and is bold at the third; by chance; and in a deep fade."""

    def __init__(self, counts, draws, guards):
        self.steps, self._counts, self._guards = 0, counts, guards
        self._random = np.random.default_rng(3) if draws else None

    def act(self, observation):
        self.steps += self._counts
        by_chance = self._random is not None and self._random.random() < 0.2
        in_fade = self._guards and observation[..., :3].min() < 0.1
        boldness = BOLD if self.steps % 11 == 3 or by_chance or in_fade else SAFE
        return np.broadcast_to(action(boldness), (*observation.shape[:-1], 2))


class WithReset(Habits):
    predict = Habits.act

    def reset(self):
        self.steps = 0


class WithEpisodeStart(Habits):
    def predict(self, observation, episode_start=None):
        self.steps *= not np.any(episode_start)
        return self.act(observation)


class WithState(Habits):
    def predict(self, observation, state=None, deterministic=False):
        self.steps = state or 0
        return self.act(observation), self.steps


class WithKeywords(WithEpisodeStart):
    def predict(self, observation, **options):
        return super().predict(observation, options.get("episode_start"))


class NeverForgets(Habits):
    predict = Habits.act

    def reset(self):
        pass


def agent_and_own_call(kind, habits):
    if kind == "closure":
        held = Habits(*habits)
        return lambda observation: held.act(observation), lambda o, _: held.act(o)
    if kind == "method":
        act = Habits(*habits).act
        return act, lambda o, _: act(o)
    agent = kind(*habits)

    def call(observation, new):
        if new and hasattr(agent, "reset"):
            agent.reset()
        if kind is WithState:
            return agent.predict(observation, None if new else agent.steps)[0]
        starts = {"episode_start": new} if issubclass(kind, WithEpisodeStart) else {}
        return agent.predict(observation, **starts)

    return agent, call


class Bolder(IcnEnv):
    def step(self, action):
        return super().step(action + np.float32([0.8, 0]))


class Shift(gymnasium.ActionWrapper):
    def action(self, action):
        return action + np.float32([0.3, 0])


class Slips(gymnasium.ActionWrapper):
    def action(self, chosen):
        return action(BOLD) if self.np_random.random() < 0.15 else chosen


class Late(gymnasium.ActionWrapper):
    held = action(SAFE)

    def action(self, action):
        late, self.held = self.held, action
        return late


class RandomPayload(gymnasium.Wrapper):
    def reset(self, *, seed=None, options=None):
        payload = int(self.np_random.choice([10, 60]))
        return self.env.reset(seed=seed, options={"payload_bytes": payload})


class TakesTurns(gymnasium.Wrapper):
    """A second reset for each episode would show it only one of its two settings."""

    turn = 0

    def reset(self, *, seed=None, options=None):
        self.turn += 1
        return self.env.reset(seed=seed, options={"snr_db": (8, 25)[self.turn % 2]})


class Jams(gymnasium.Wrapper):
    def step(self, action):
        *result, info = self.env.step(action)
        return *result, info | (
            {"outage_probability": 1.0} if self.np_random.random() < 0.2 else {}
        )


class Passes(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        return self.venv.step_wait()


VECTORS = {
    "none": lambda make: make(),
    "sync": lambda make: gymnasium.vector.SyncVectorEnv([make] * 2),
    "sb3": lambda make: DummyVecEnv([lambda: Monitor(make())] * 2),
    "the user's": lambda make: Passes(DummyVecEnv([make] * 2)),
}
KINDS = [WithReset, WithEpisodeStart, WithState, WithKeywords, NeverForgets, "closure", "method"]


@settings(max_examples=50)
@given(
    kind=st.sampled_from(KINDS),
    habits=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    base=st.sampled_from([IcnEnv, IcnEnv, Bolder]),
    layers=st.lists(
        st.sampled_from([Shift, Slips, Late, RandomPayload, TakesTurns, Jams]),
        max_size=2,
        unique=True,
    ),
    vector=st.sampled_from(sorted(VECTORS)),
)
@pytest.mark.slow
def test_any_agent_in_any_environment_scores_as_in_the_plain_loop(
    kind, habits, base, layers, vector
):
    def make():
        env = wrappers.TimeLimit(base(**SMALL), CYCLES)
        for layer in layers:
            env = layer(env)
        return env

    result = evaluate(agent_and_own_call(kind, habits)[0], VECTORS[vector](make), episodes=200)
    assert_agrees(result, plain_loop(make(), agent_and_own_call(kind, habits)[1]))
    assert result.played == "plain" and "plain loop" in result.notes[0]


@pytest.mark.parametrize("more", [{}, {"survival_cycles": 1}, {"speed_mps": 2}, {"ageing_db": -20}])
@pytest.mark.parametrize("kind", [WithReset, WithEpisodeStart, WithState, "closure"])
def test_a_promise_allows_importance_sampling_and_changes_no_figure(kind, more):
    agent, env = agent_and_own_call(kind, (kind != "closure", False, True))[0], Shift(make(**more))
    plain = evaluate(agent, env, episodes=30)
    assert "icn_episodic = True on" in plain.notes[1]
    agent.icn_episodic = env.icn_episodic = True
    promised = evaluate(agent, env, episodes=30, method="risk")
    assert (plain.played, promised.played) == ("plain", "promised")
    assert plain.outage == pytest.approx(promised.outage) and "icn_batches" in promised.notes[0]
    if "speed_mps" not in more:
        assert evaluate(agent, env, episodes=2).method == "importance"


def test_only_a_promise_or_a_known_type_gets_batches():
    sizes = set()

    def agent(observation):
        sizes.add(observation.shape[:-1])
        return np.zeros((*observation.shape[:-1], 2), np.float32)

    one_by_one = evaluate(agent, make(), episodes=20)
    assert sizes == {()}
    agent.icn_batches = agent.icn_episodic = True
    at_once = evaluate(agent, make(), episodes=20, method="risk")
    assert (20,) in sizes and at_once.outage == pytest.approx(one_by_one.outage)
    assert evaluate(torch.nn.Linear(9, 2), make(), episodes=2).played == "known"


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(-3), np.float32(2))


def fitted(env):
    env.reset()
    for _ in range(20):
        env.step(np.zeros((env.num_envs, 2) if hasattr(env, "num_envs") else 2, np.float32))
    return env


@pytest.mark.parametrize(
    "env",
    [
        lambda: fitted(VecFrameStack(VecNormalize(DummyVecEnv([make] * 2)), 3)),
        lambda: fitted(VecNormalize(make_sb3_env(ID, 2, max_episode_steps=CYCLES, **SMALL))),
        lambda: rescaled(fitted(wrappers.NormalizeReward(wrappers.NormalizeObservation(make())))),
        lambda: wrappers.FlattenObservation(wrappers.FrameStackObservation(make(), 2)),
        lambda: wrappers.RescaleObservation(make(), np.float32(0), np.float32(9)),
    ],
)
def test_sb3_under_the_usual_wrappers_takes_shortcuts_that_the_plain_loop_confirms(env):
    model = PPO("MlpPolicy", env := env(), seed=0)
    with torch.no_grad():
        model.policy.action_net.weight *= 30
    for known in compare([model, model.predict, "mvr"], env, episodes=10)[:2]:
        assert (known.played, known.method, known.notes) == ("known", "importance", [])
    agents = [model, lambda x, deterministic: model.predict(x, deterministic=deterministic)]
    known, plain = compare(agents, env, episodes=10, method="risk")
    assert plain.played == "plain" and plain.outage == pytest.approx(known.outage, 1e-3)


@pytest.mark.integration
def test_rl_zoos_time_limit_is_a_known_one():
    from rl_zoo3.gym_patches import PatchedTimeLimit

    result = evaluate(torch.nn.Linear(9, 2), PatchedTimeLimit(IcnEnv(**SMALL), 5), episodes=2)
    assert (result.played, result.cycles) == ("known", 8)


def test_hooks_that_a_policy_passes_on_are_called():
    calls = set()

    class Delegating:
        decide = load_policy("mvr").decide

        def __getattr__(self, name):
            if name not in ("reset", "observe"):
                raise AttributeError(name)
            return lambda _: calls.add(name)

    evaluate(Delegating(), episodes=2, **SMALL)
    assert calls == {"reset", "observe"}


def test_an_agent_may_read_the_environment_that_it_plays_in():
    class Keeps(gymnasium.ObservationWrapper):
        def observation(self, observation):
            self.last = observation
            return 0 * observation

    def agent(observation):
        return action(BOLD if env.last[0] < 0.3 else SAFE)

    env = Keeps(make())
    env.reset(seed=0)
    before = pickle.dumps((env.last, env.unwrapped)), copy.copy(vars(env))
    result = evaluate(agent, env, episodes=400)
    assert pickle.dumps((env.last, env.unwrapped)) == before[0]
    assert all(vars(env)[name] is value for name, value in before[1].items())
    assert_agrees(result, plain_loop(env, lambda o, _: agent(o)))


@pytest.mark.parametrize("how", ["seed", "generator"])
def test_a_wrapper_that_fixes_the_draws_is_obeyed(how):
    class Fixed(gymnasium.Wrapper):
        def reset(self, *, seed=None, options=None):
            self.unwrapped.np_random = np.random.default_rng(4)
            return self.env.reset(seed=4 if how == "seed" else None)

    wanted = plain_loop(Fixed(make()), lambda o, _: careful(o), 1).item()
    assert evaluate(careful, Fixed(make()), episodes=3).outage == pytest.approx(wanted)


def test_an_agent_may_read_its_vector():
    def agent(observation):
        return action(BOLD if env.get_original_obs()[0, 0] < 0.3 else SAFE)

    env = fitted(VecNormalize(DummyVecEnv([make] * 2)))
    risks = plain_loop(make(), lambda o, _: action(BOLD if o[0] < 0.3 else SAFE))
    assert_agrees(evaluate(agent, env, episodes=400), risks)


def test_a_subclass_of_our_vector_is_played_as_it_is():
    class BolderVector(IcnVectorEnv):
        def step(self, actions):
            return super().step(actions + np.float32([0.8, 0]))

    risks = plain_loop(Bolder(**SMALL), lambda o, _: careful(o))
    for mode in ("NextStep", "SameStep"):
        env = BolderVector(3, CYCLES, autoreset_mode=mode, **SMALL)
        assert_agrees(evaluate(careful, env, episodes=200), risks)

    def many(observations):
        return np.tile(action(SAFE), (len(observations), 1))

    many.icn_batches = True
    assert evaluate(many, env, episodes=200).outage == evaluate(careful, env, episodes=200).outage


@pytest.mark.parametrize(
    "wrap",
    [Shift, Jams, RandomPayload, partial(wrappers.DelayObservation, delay=1), lambda _: Bolder()],
)
@pytest.mark.parametrize("vector", VECTORS.values(), ids=VECTORS)
def test_a_rule_is_refused_where_it_would_skip_what_an_agent_meets(wrap, vector):
    with pytest.raises(InputError, match=r"would skip \w+.*make_policy"):
        compare([careful, "vr"], vector(lambda: wrap(make())), episodes=2)


@pytest.mark.slow
def test_a_rule_as_an_agent_meets_the_wrappers():
    env = Shift(make())
    _, rule = compare([lambda x: action(0), make_policy("vr", env.unwrapped)], env, episodes=50)
    assert rule.gain == pytest.approx(1)
    policy = make_policy("mvr", env := RandomPayload(make()))
    result = evaluate(policy, env, episodes=400)
    assert "changed payload_bytes" in " ".join(result.notes)
    assert_agrees(result, plain_loop(env, lambda o, _: policy.predict(o)[0]))
    assert evaluate(policy, env, episodes=400) == result  # whatever episode it last played
    with pytest.raises(InputError, match="sets payload_bytes itself"):
        evaluate(careful, env, payload_bytes=30)


def test_a_result_has_the_settings_that_every_reset_gives():
    class Heavy(gymnasium.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=seed, options={"payload_bytes": 40})

    found, wanted = (
        evaluate(careful, e, episodes=20) for e in (Heavy(make()), make(payload_bytes=40))
    )
    assert (found.outage, found.scenario) == (wanted.outage, wanted.scenario)


def test_masks_are_passed_or_else_their_lack_is_refused():
    class OnlyOne(gymnasium.Wrapper):
        def action_masks(self):
            return np.arange(114) == 60

    class Masked:
        def predict(self, observation, action_masks=None):
            return 0 if action_masks is None else action_masks.argmax()

    def discrete():
        return OnlyOne(make(action="discrete", cycle_ms=0.06))

    risks = plain_loop(discrete(), lambda *_: 60)
    for vector in VECTORS.values():
        assert_agrees(evaluate(Masked(), vector(discrete), episodes=100), risks)
    with pytest.raises(InputError, match="takes action_masks"):
        evaluate(Masked(), discrete().env)
    assert evaluate(partial(Masked().predict, action_masks=None), discrete().env, episodes=2).cycles


@pytest.mark.integration
def test_maskable_ppo():
    from sb3_contrib import MaskablePPO
    from sb3_contrib.common.wrappers import ActionMasker

    env = ActionMasker(make(action="discrete", cycle_ms=0.06), lambda _: np.arange(114) == 60)
    model = MaskablePPO("MlpPolicy", env, seed=0)
    assert_agrees(evaluate(model, env, episodes=100), plain_loop(env, lambda *_: 60))


def test_a_normaliser_that_has_seen_nothing_is_refused():
    env = VecNormalize(DummyVecEnv([make]))
    model = PPO("MlpPolicy", env)
    for agent in (model, model.predict, careful):
        with pytest.raises(InputError, match="has seen 0 observations"):
            evaluate(agent, env)
    assert evaluate(model, fitted(env), episodes=2).played == "known"


WORKERS = [partial(SubprocVecEnv, start_method="fork"), gymnasium.vector.AsyncVectorEnv]


@pytest.mark.parametrize("kind", [DummyVecEnv, gymnasium.vector.SyncVectorEnv, *WORKERS])
@pytest.mark.parametrize("change", [{"payload_bytes": 9}, {"max_episode_steps": 5}])
def test_sub_environments_with_other_settings_are_refused(kind, change):
    env = kind([make, lambda: gymnasium.make(ID, **SMALL | {"max_episode_steps": CYCLES} | change)])
    with pytest.raises(InputError, match=f"differ in {next(iter(change))}"):
        evaluate("vr", env)
    env.close()


@pytest.mark.parametrize("is_promised", [False, True])
def test_sub_environments_with_other_wrappers_are_mixed(is_promised):
    def agent(observation):
        return action(0.4)

    def shifted():
        env = Shift(make())
        env.icn_episodic = is_promised
        return env

    agent.icn_episodic = True
    risks = [plain_loop(each(), lambda o, _: agent(o)) for each in (make, shifted)]
    assert risks[1].mean() > 2 * risks[0].mean()
    for makers in ([make, shifted], [shifted, make]):
        result = evaluate(agent, DummyVecEnv(makers), episodes=400)
        assert result.played == ("promised" if is_promised else "plain")
        assert_agrees(result, np.concatenate(risks))


@pytest.mark.parametrize("kind", WORKERS)
def test_what_lives_in_a_worker_is_refused_by_name(kind):
    env = kind([lambda: Bolder(**SMALL)])
    with pytest.raises(InputError, match="Bolder lives in another process"):
        evaluate(careful, env)
    env.close()


def test_a_users_wrapper_around_workers_is_played_here():
    env = Passes(WORKERS[0]([make] * 2))
    wanted = evaluate(careful, make(), episodes=20, method="risk").outage
    assert evaluate(careful, env, episodes=20).outage == pytest.approx(wanted)
    env.close()


@pytest.mark.parametrize("vector", VECTORS.values(), ids=VECTORS)
def test_dictionaries_of_observations(vector):
    def keyed():
        space = gymnasium.spaces.Dict(links=make().observation_space)
        return wrappers.TransformObservation(make(), lambda x: {"links": x}, space)

    def flat(observation):
        return action(BOLD if np.ravel(observation)[0] < 0.3 else SAFE)

    found = evaluate(lambda x: flat(x["links"]), vector(keyed), episodes=20, method="risk")
    assert found.outage == pytest.approx(evaluate(flat, make(), episodes=20, method="risk").outage)


def test_what_cannot_be_copied_is_still_scored_and_no_log_is_written(tmp_path):
    class Locked:
        def __init__(self):
            self.lock = threading.Lock()

        def predict(self, observation):
            return action(SAFE)

    env = Monitor(make(), str(tmp_path / "log"))
    log = (tmp_path / "log.monitor.csv").read_text()
    assert evaluate(Locked(), env, episodes=5).outage == evaluate(careful, env, episodes=5).outage
    env.close()
    assert (tmp_path / "log.monitor.csv").read_text() == log


def test_copies_of_a_promised_agent_do_not_repeat_its_draws():
    agent = WithReset(False, True, False)
    agent.icn_episodic = True
    result = evaluate(agent, make(), episodes=400)
    assert result.played == "promised"
    assert_agrees(result, plain_loop(make(), agent_and_own_call(WithReset, (0, 1, 0))[1]))


def test_a_models_own_predict_is_obeyed_on_a_copy():
    class Restless(PPO):
        calls = 0

        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            self.calls += 1
            return action(BOLD if self.calls % 3 == 0 else SAFE), None

    model = Restless("MlpPolicy", make(), seed=0)
    result = evaluate(model, make(), episodes=200)
    assert (result.played, model.calls) == ("plain", 0)
    assert_agrees(result, plain_loop(make(), lambda o, _: model.predict(o)[0]))


def test_no_frame_is_drawn():
    env = make(render_mode="rgb_array_list")
    assert evaluate(careful, env, episodes=5).played == "plain" and not env.frame_list


def test_a_loaded_agent_follows_the_scenario_that_it_is_scored_on():
    agent = WithReset(True, True, False)
    loaded = load_policy(agent, "ICN-v0", make().unwrapped.scenario)
    found, wanted = (evaluate(x, episodes=5, **SMALL | {"snr_db": 5}) for x in (loaded, agent))
    assert found.outage == wanted.outage
