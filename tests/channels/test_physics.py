"""Recordings and users' fading, against the paper's channel and a plain simulator."""

import gymnasium
import numpy as np
import pytest
from scipy import stats

from icn_env import Decision, Network, Scenario
from icn_experiments import compare, evaluate
from independent import short_packet_error
from support import REFERENCE, assert_agrees, assert_zero_mean, recorded, shared_data, smooth_fading

SMALL = {"aps": 2, "devices": 6, "payload_bytes": 500, "pilots": 8, "snr_db": 8}


def assert_same_outage(ours, theirs, file_error=0.0):
    own = np.log(theirs.outage / theirs.ci_low) / 1.96
    assert ours.method == "count" and ours.ci_high < 1.15 * ours.outage
    assert_agrees(ours, theirs.outage, np.hypot(own, file_error))


def test_the_robots_reference_outage():
    settings = dict(*REFERENCE["outage_on_a_recording"])
    outage, error = settings.pop("outage"), settings.pop("relative_standard_error")
    settings["recording"] = shared_data(settings["recording"].removeprefix("data/"))
    assert_agrees(evaluate(episodes=8000, **settings), outage, error)


WHITE = smooth_fading(40, 2500, 2, ageing=1)
PAPERS = {
    "snapshots": recorded(WHITE.reshape(-1, 2), "run ap"),
    "one link": recorded(WHITE.ravel(), "run"),
    "no delay": recorded(WHITE, delay_ms=0, recording_step_ms=1),
    "held for a cycle": recorded(WHITE.repeat(2, axis=1)),
}


@pytest.mark.parametrize("form", PAPERS)
def test_a_recording_of_the_papers_fading_gives_the_papers_outages(form):
    names = ["mvr", "vr", "fixed-rate", "limit"]
    settings = SMALL | {"payload_bytes": 1100}
    ours = compare(names, episodes=3000, **settings, **PAPERS[form])
    theirs = compare(names, episodes=3000, method="risk", **settings)
    for own, other in zip(ours, theirs, strict=True):
        assert_same_outage(own, other, 0.01)


class White:
    """The paper's fading: new in each cycle, and still within it."""

    def draw(self, scenario, random, times_ms):
        cycles = (times_ms // scenario.cycle_ms).astype(int)
        return -np.log(random.uniform(cycles[-1] + 1, scenario.devices, scenario.aps))[:, cycles]


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("robust-margin", {"ageing_db": -12}),
        ("mvr", {"coding_gap_db": 2, "mcs_table": 3, "short_packets": True}),
        ("urgent-first", {"survival_cycles": 1, "payload_bytes": 1300}),
        ("limit", {"survival_cycles": 1, "payload_bytes": 1200, "coding_gap_db": 1}),
        ("cellular", {"coding_gap_db": 2, "payload_bytes": 100, "short_packets": True}),
    ],
)
def test_the_papers_fading_from_a_user_agrees_under_other_settings(policy, settings):
    settings = SMALL | {"payload_bytes": 700} | settings
    ours = evaluate(policy, episodes=2000, fading=White(), **settings)
    assert_same_outage(ours, evaluate(policy, episodes=10_000, method="count", **settings))


@pytest.mark.parametrize("short", [False, True])
def test_a_moving_channel_with_a_steady_part_agrees_with_explicit_pilots(short):
    gains = smooth_fading(300, 400, 2, ageing=0.1) + 1.5
    gains /= np.sqrt(np.mean(abs(gains) ** 2, axis=1, keepdims=True))
    rng, snr, pilots, count = np.random.default_rng(1), 10**0.8, 8, 100_000
    runs, times = rng.integers(300, size=count), rng.integers(397, size=count)
    noise = rng.normal(size=(count, 2, pilots, 2)).view(complex)[..., 0] / np.sqrt(2)
    heard = np.sqrt(snr) * gains[runs, times][..., None] + noise
    estimate = np.sqrt(snr) / (1 + snr * pilots) * heard.sum(axis=-1)
    rates = 0.85 * np.log2(1 + snr * (abs(estimate) ** 2).sum(axis=1))
    met = snr * (abs(gains[runs, times + 3]) ** 2).sum(axis=1)
    failures = short_packet_error(met, rates, 32) if short else rates > np.log2(1 + met)

    timing = {"recording_step_ms": 0.25, "delay_ms": 0.75, "fading_cycles": 1}
    own = SMALL | {"devices": 50, "payload_bytes": 4, "short_packets": short}
    network = Network(Scenario(**own, **recorded(gains, **timing)), count // 50)
    network.reset(0)
    seen = 0.85 * np.log2(1 + network.sound().estimated_snr.sum(axis=-1))
    assert stats.ks_2samp(seen.ravel(), rates).pvalue > 1e-3
    assert_zero_mean(network.transmit(Decision(seen)).device_failed.ravel() - 1.0 * failures)


def met_gains(scenario, size=200, cycles=4):
    """(cycles, networks, devices, APs)"""
    network, met = Network(scenario, size, cycles=cycles), []
    network.reset(0)
    for _ in range(cycles):
        network.sound()
        met.append(network._simulator.channel.data_snr[:, 0] / network._simulator.state.mean_snr)
    return np.array(met)


RAMP = np.arange(1.0, 21)


def test_an_episode_plays_one_stretch_in_order_and_never_wraps():
    settings = recorded(RAMP, "time", recording_unit="power", aps=1, devices=2)
    samples = np.rint(met_gains(Scenario(**settings)) * RAMP.mean())
    assert (np.diff(samples, axis=0) == 2).all()
    assert set(samples[0].ravel()) == set(range(2, 13))


@pytest.mark.parametrize("axis", ["device", "ap"])
def test_links_that_were_recorded_together_stay_together(axis):
    twins = np.stack([RAMP, RAMP], axis=1)
    met = met_gains(
        Scenario(**recorded(twins, f"time {axis}", recording_unit="power", aps=2, devices=2))
    )
    together, apart = (2, 3) if axis == "device" else (3, 2)
    assert np.ptp(met, axis=together).max() < 1e-9
    assert (np.ptp(met, axis=apart) > 1e-9).mean() > 0.8


def test_absolute_gains_are_the_site_and_an_episode_keeps_to_its_run():
    gains_db = np.random.default_rng(0).uniform(-110, -80, (5, 1, 4, 2))
    powers = 10 ** (gains_db / 10) * (1 + np.arange(5)[:, None] * RAMP)[..., None, None]
    powers[..., 0, 1] = 0  # no link
    settings = recorded(powers, "run time device ap", recording_unit="power", fading_cycles=2)
    scenario = Scenario(**settings, recording_gains="absolute", noise_figure_db=5)
    over_noise = 10 ** ((23 + 174 - 10 * np.log10(20e6) - 5) / 10)
    network = Network(scenario, 60)
    network.reset(0)
    for _ in range(5):
        means = network.sound().mean_snr
        runs = abs(means[:, None] - powers.mean(axis=1) * over_noise).sum(axis=(2, 3)).argmin(1)
        np.testing.assert_allclose(means, powers[runs].mean(axis=1) * over_noise, 1e-5, 1e-12)
        met = network._simulator.channel.data_snr
        assert np.isclose(met, powers[runs] * over_noise, 1e-5).all(axis=(2, 3)).any(axis=1).all()
    assert len(set(runs)) == 5


def test_the_soft_outage_is_half_at_capacity_and_follows_the_outcome_away_from_it():
    settings = recorded(np.ones((2, 1)), "run ap", recording_unit="power", snr_db=10, devices=1)
    offsets_db = np.array([-3, -0.2, -1e-6, 0.2, 3])
    network = Network(Scenario(**settings), len(offsets_db))
    network.reset(0)
    network.sound()
    outcome = network.transmit(Decision(np.log2(1 + 10 ** (1 + offsets_db[:, None] / 10))))
    assert outcome.outage_probability.tolist() == [0, 0, 0, 1, 1]
    np.testing.assert_allclose(outcome.soft_outage, [0, 0.28, 0.5, 0.72, 1], atol=0.01)


def test_the_soft_outage_is_the_risk_where_there_is_one():
    rewards = []
    for reward in ("risk", "soft_outage"):
        env = gymnasium.make_vec("ICN-Margin-v0", 8, reward=reward)
        env.reset(seed=0)
        rewards.append(env.step(np.zeros(env.action_space.shape, np.float32))[1])
    assert rewards[0].any() and rewards[0].tolist() == rewards[1].tolist()
