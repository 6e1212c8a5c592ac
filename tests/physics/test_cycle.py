"""There is one cycle: every form runs it, the fused kernel equals it, and conditions enter it."""

import copy

import gymnasium
import numpy as np
import pytest
from scipy import stats

from icn_env import Decision, Layout, Network, Scenario, to_estimates
from icn_env.channel import CONDITIONS, Condition
from icn_env.core import Simulator
from icn_env.multiagent import parallel_env
from icn_env.numerics import draws
from icn_experiments import evaluate
from support import assert_agrees, recorded, smooth_fading

SMALL = {"devices": 3, "aps": 2, "snr_db": 8, "pilots": 4, "payload_bytes": 1500}


def play_single(**settings):
    env = gymnasium.make("ICN-Margin-v0", **settings)
    env.reset(seed=0)
    return [env.step(np.zeros(env.action_space.shape, np.float32))[0] for _ in range(4)]


def play_vector(**settings):
    env = gymnasium.make_vec("ICN-Margin-v0", 2, **settings)
    env.reset(seed=0)
    return [env.step(np.zeros(env.action_space.shape, np.float32))[0][0] for _ in range(4)]


def play_pettingzoo(**settings):
    env, states = parallel_env("ICN-Margin-v0", **settings), []
    env.reset(seed=0)
    for _ in range(4):
        env.step({agent: np.zeros(2, np.float32) for agent in env.agents})
        states.append(env.state())
    return states


def play_evaluator(**settings):
    evaluate("mvr", episodes=2, **settings)


@pytest.mark.parametrize("play", [play_single, play_vector, play_pettingzoo, play_evaluator])
def test_every_form_runs_the_one_cycle(play, monkeypatch):
    called = set()
    for name in ("sound", "transmit"):
        phase = getattr(Simulator, name)

        def noted(*given, name=name, phase=phase):
            called.add(name)
            return phase(*given)

        monkeypatch.setattr(Simulator, name, noted)
    play(**SMALL)
    assert called == {"sound", "transmit"}


@pytest.mark.parametrize("env_id", ["ICN-v0", "ICN-Rates-v0"])
def test_the_fused_kernel_equals_the_cycle(env_id):
    fused = gymnasium.make_vec(env_id, 5, te_weight=3, **SMALL)
    fused.reset(seed=0), fused.action_space.seed(0)
    plain, faults = copy.deepcopy(fused), np.zeros(2)
    assert fused._cores[0].fused
    plain._cores[0].fused = None
    for _ in range(120):
        actions = fused.action_space.sample()
        np.testing.assert_equal(step := fused.step(actions), plain.step(actions))
        faults += [np.sum(step[4].get(name, 0)) for name in ("transmission_error", "time_overflow")]
    assert faults.min() > 10


def test_no_two_streams_collide():
    cycles = np.r_[-1:2000, 2**32 + np.arange(3), 2**47]
    keys = np.zeros(len(cycles), np.uint64)
    purposes = [*draws.PURPOSES, *range(len(draws.PURPOSES), 200), 2**15 - 1]
    found = np.array([draws.streams(keys, cycles, purpose) for purpose in purposes])
    assert len(np.unique(found)) == found.size
    assert found[3, 9] == draws.stream(keys[0], cycles[9], purposes[3])


class Flicker(Condition):
    """In odd cycles one link loses 13 dB and another device has 5 times the noise."""

    @staticmethod
    def suits(scenario):
        return True

    def change(self, rows):
        odd = rows[self.state.clock[rows] % 2 == 1]
        self.state.link_gain[odd, 0, 1] /= 20
        self.state.noise[odd, 2] += 4


@pytest.fixture
def condition():
    yield CONDITIONS.append
    CONDITIONS.pop()


class Rayleigh:
    def draw(self, scenario, random, times_ms):
        cycles = times_ms.astype(int)
        return -np.log(random.uniform(cycles[-1] + 1, scenario.devices, scenario.aps))[:, cycles]


CHANNELS = {
    "block": {},
    "ageing": {"ageing_db": -15},
    "tracked": {"speed_mps": 5},
    "antennas": {"antennas": 2},
    "sub-bands": {"subbands": 3, "rician_k_db": 3},
    "tracked sub-bands": {"subbands": 2, "speed_mps": 5},
    "smooth": {"fading": "smooth", "top_speed_mps": 10},
    "recording": recorded(smooth_fading(300, 220, 2, ageing=0.1)),
    "user's": {"fading": Rayleigh()},
}


@pytest.mark.parametrize("name", CHANNELS)
def test_a_condition_reaches_every_form_on_every_channel(name, condition):
    settings = SMALL | CHANNELS[name]
    usual = to_estimates(play_single(**settings), Scenario(**settings)).mean_snr
    condition(Flicker)
    seen = play_single(**settings)
    for play in (play_vector, play_pettingzoo):
        np.testing.assert_array_equal(play(**settings), seen)
    wanted = np.ones((4, 3, 2))  # the cycles 1 to 4, in which the report of the noise is late
    wanted[::2, 0, 1], wanted[1::2, 2] = 1 / 20, 1 / 5
    np.testing.assert_allclose(
        to_estimates(seen, Scenario(**settings)).mean_snr / usual, wanted, 1e-4
    )


class Weaker(Condition):
    """What `WeakerSite` has built in."""

    suits = Flicker.suits

    def change(self, rows):
        self.state.link_gain[rows, 0, 1] /= 20
        self.state.link_gain[rows, 1] /= 2


class WeakerSite:
    fixed = True

    def draw(self, scenario, random):

        return Layout(np.tile(10**0.8 / np.array([[1, 20], [2, 2], [1, 1]]), (len(random), 1, 1)))


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize("policy", ["mvr", "limit"])
def test_a_lasting_loss_scores_as_a_site_that_has_it(name, policy, condition):
    settings = SMALL | CHANNELS[name] | {"episodes": 400, "payload_bytes": 1900}
    wanted = evaluate(policy, **settings | {"snr_db": None, "site": WeakerSite()})
    condition(Weaker)
    error = np.log(wanted.outage / wanted.ci_low) / 1.96
    assert_agrees(evaluate(policy, seed=1, **settings), wanted.outage, error)


def test_noise_that_the_controller_has_not_heard_of_raises_the_risk_as_the_formula_says(condition):
    condition(Flicker)
    network = Network(Scenario(**SMALL), 50)
    network.reset(0)
    network.sound()
    estimates = network.sound()
    outcome = network.transmit(Decision(np.full((50, 3), 1.5)))
    s, v = estimates.estimated_snr[:, 2].sum(axis=1), estimates.error_power[:, 2, 0]
    wanted = stats.ncx2.cdf(5 * (2**1.5 - 1) * 2 / v, 4, 2 * s / v)
    np.testing.assert_allclose(outcome.device_risk[:, 2], wanted, 0.05, 1e-6)


def test_sampled_paths_meet_the_conditions(condition, monkeypatch):
    settings = SMALL | CHANNELS["smooth"] | {"payload_bytes": 500, "episodes": 1500}
    condition(Flicker)
    counted = evaluate("adaptive-margin", method="count", **settings)
    monkeypatch.setattr("icn_agents.sampling.choice.RARE", 1)
    sampled = evaluate("adaptive-margin", **settings)
    assert sampled.method == "importance"
    assert_agrees(sampled, counted.outage, np.log(counted.outage / counted.ci_low) / 1.96)
