"""What past estimates tell of the channel, against truths that the memory never sees."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest

from icn_env import (
    ChannelMemory,
    Decision,
    InputError,
    Network,
    make_scenario,
    to_estimates,
    to_observation,
)
from icn_env.channel import draw_speeds_mps
from support import recorded, smooth_fading

MOTION = "ICN-Motion-v0"


def remembered(cycles, env_id=MOTION, size=20, pilots=None, **settings):
    """The network, and its estimates of each cycle."""
    network, memory = Network(make_scenario(env_id, **settings), size), ChannelMemory()
    network.reset(0)
    seen = []
    for _ in range(cycles):
        seen.append(memory.update(network.sound()))
        network.transmit(Decision(np.ones(seen[-1].pilots.shape), pilots))
    return network, seen


@pytest.mark.parametrize("pilots", [2, 100])
def test_inferred_speeds_are_the_true_ones_however_noisy_the_pilots(pilots):
    network, seen = remembered(100, pilots=pilots)
    true = draw_speeds_mps(network.scenario, network._simulator.state.keys)
    inferred = seen[-1].outlook.speeds_mps(network.scenario)
    assert np.corrcoef(true.ravel(), inferred.ravel())[0, 1] > 0.95
    for slowest in (3, 8, 13):
        band = (true > slowest) & (true < slowest + 5)
        assert np.median(inferred[band] / true[band]) == pytest.approx(1, abs=0.05)


def test_motion_is_the_mean_square_change_of_a_recording():
    gains = smooth_fading(40, 400, ageing=0.05)
    amplitudes = abs(gains) / np.sqrt(np.mean(abs(gains) ** 2, axis=1, keepdims=True))
    changes = amplitudes[:, 2:] - amplitudes[:, :-2]
    outlook = remembered(60, snr_db=20, pilots=3, **recorded(gains, "run time"))[1][-1].outlook
    assert outlook.motion.mean() == pytest.approx(np.mean(changes**2), rel=0.05)
    assert abs(outlook.momentum.mean()) < 0.15 and outlook.smoothness.max() < 0.2  # a random walk


def test_the_forecast_is_nearer_to_the_data_than_the_estimate_is():
    network, seen = remembered(30, top_speed_mps=8, snr_db=30)
    met = np.sqrt(network._simulator.channel.outcome_law.signal)
    forecast = seen[-1].forecast()
    foreseen = forecast.estimated_snr / (1 - seen[-1].outlook.ageing[..., None])
    errors = [np.mean((np.sqrt(s) - met) ** 2) for s in (foreseen, seen[-1].estimated_snr)]
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize(
    "channel",
    [
        {},
        {"subbands": 8, "antennas": 2},
        {"rician_k_db": 7, "rician_spread_db": 8},
        {"rician_k_db": 25, "snr_db": 20},
        {"allowance_db": -14, "coding_gap_db": 3},
        recorded(smooth_fading(5000, 1)[:, 0], "run"),
    ],
    ids=lambda channel: ",".join(channel),
)
def test_a_redrawn_channel_is_noticed_in_its_second_cycle(channel):
    first, *others = remembered(4, "ICN-Margin-v0", **channel)[1]
    assert (first.outlook.ageing > 2 * first.scenario.allowance).all()
    for estimates in others:
        forecast, aged = estimates.forecast(), estimates.aged()
        np.testing.assert_allclose(forecast.estimated_snr, aged.estimated_snr, rtol=1e-12)
        np.testing.assert_allclose(forecast.error_power, aged.error_power, rtol=1e-12)


@pytest.mark.parametrize(
    "channel", [{}, {"top_speed_mps": 0}, {"subbands": 3}, {"rician_k_db": 10}, {"devices": 4}]
)
def test_fades_that_last_are_not_taken_for_redrawn_ones(channel):
    assert all(each.outlook.lasts.all() for each in remembered(20, **channel)[1])


def test_one_link_stays_cautious_until_its_samples_decide():
    seen = remembered(150, "ICN-v0", aps=1, devices=1, snr_db=20)[1]
    assert seen[2].outlook.lasts.all() and seen[-1].outlook.lasts.mean() < 0.15


def test_the_allowance_is_a_floor_and_all_that_is_left_without_a_delay():
    assert remembered(20, allowance_db=-12)[1][-1].outlook.ageing.min() >= 10**-1.2 * (1 - 1e-12)
    estimates = remembered(20, delay_ms=0)[1][-1]
    np.testing.assert_allclose(estimates.forecast().estimated_snr, estimates.aged().estimated_snr)


def test_a_reset_or_a_new_layout_clears_it():
    first, second = (Network(make_scenario(MOTION), 3) for _ in "ab")
    first.reset(0), second.reset([0, 1, 7])
    memory = ChannelMemory()
    for _ in range(5):
        memory.update(first.sound())
    memory.reset([0])
    estimates = second.sound()
    used, fresh = (each.update(estimates).outlook for each in (memory, ChannelMemory()))
    assert used.cycles.tolist() == [0, 5, 0] and estimates.outlook is None
    for own, wanted in zip(used, fresh, strict=True):
        np.testing.assert_equal(own[::2], wanted[::2])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_on_alike_and_apart(clone):
    network, memory = Network(make_scenario(MOTION)), ChannelMemory()
    network.reset(0)
    earlier = [memory.update(network.sound()) for _ in range(3)][-1]
    twin, estimates = clone(memory), network.sound()
    np.testing.assert_equal(twin.update(estimates).outlook, memory.update(estimates).outlook)
    assert clone(earlier).outlook.cycles == earlier.copy().outlook.cycles == 2


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [(MOTION, {}), (MOTION, {"survival_cycles": 1}), ("ICN-Mobile-v0", {"observation": "memory"})],
)
def test_the_observation_holds_the_outlook(env_id, settings):
    env = gymnasium.make_vec(env_id, 2, **settings)
    network, memory = Network(env.scenario, 2), ChannelMemory()
    network.reset(0), env.reset(seed=0)
    estimates = memory.update(network.sound())
    for _ in range(6):
        actions = np.zeros(env.action_space.shape)
        network.transmit(env.action_mode.decode(actions, estimates))
        observations, estimates = env.step(actions)[0], memory.update(network.sound())
    np.testing.assert_equal(to_observation(estimates, "memory"), observations)
    unpacked = to_estimates(observations, env.scenario)
    for own, wanted in zip(unpacked.outlook, estimates.outlook, strict=True):
        np.testing.assert_allclose(own, wanted, rtol=1e-5, atol=1.1e-6)


def test_the_task_is_the_same_with_one_cycles_estimates():
    whole, short = gymnasium.make(MOTION), gymnasium.make(MOTION, observation="links")
    whole.reset(seed=0), short.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-0.2, 0.2, (5, 100)):
        (longer, *first), (links, *second) = whole.step(action), short.step(action)
        assert first == second and links.tolist() == longer[:350].tolist()


class OwnMemory:
    def __init__(self, scenario):
        self.space = gymnasium.spaces.Box(0, np.inf, (1,))
        self.memory = ChannelMemory()

    def observe(self, estimates):
        return self.memory.update(estimates).outlook.cycles[:, None]


@pytest.mark.parametrize("view", [OwnMemory, lambda estimates: estimates.outlook.cycles[:, None]])
def test_a_users_observation_follows_each_episode_on_a_fixed_site(view):
    env = gymnasium.make_vec("ICN-v0", 2, observation=view, snr_db=20)
    env.reset(seed=0)
    for _ in range(3):
        env.step(np.zeros((2, 2)))
    assert env.reset(options={"reset_mask": np.array([True, False])})[0].tolist() == [[0], [3]]
    assert env.step(np.zeros((2, 2)))[0].tolist() == [[1], [4]]


def test_estimates_without_a_past_refuse_to_forecast():
    estimates = to_estimates(gymnasium.make("ICN-v0").reset(seed=0)[0], make_scenario())
    for use in (estimates.forecast, lambda: to_observation(estimates, "memory")):
        with pytest.raises(InputError, match=r"ChannelMemory\.update"):
            use()
