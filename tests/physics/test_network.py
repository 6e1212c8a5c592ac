"""The network against a plain simulator, and its risk against what it counts."""

import gymnasium
import numpy as np
import pytest
from scipy import special, stats

from icn_agents import make_policy
from icn_env import Decision, InputError, Network, Scenario
from independent import plain_cycles, short_packet_error
from support import IDS, assert_zero_mean, plain_rule

SNR_DB = np.array([[3.0, -2], [8, 1], [-1, 0], [15, -10]])
SMALL = {"links": SNR_DB, "links_unit": "snr_db", "pilots": 4, "cycle_ms": 0.075}


def vr(estimates, backoff):
    return backoff * np.log2(1 + estimates.estimated_snr.sum(-1))


@pytest.mark.parametrize("short_packets", [False, True])
@pytest.mark.parametrize("speed_mps", [0, 3])
def test_a_plain_simulator_with_complex_channels_agrees(short_packets, speed_mps):
    """In its first cycle a tracker knows no more than one-shot estimation does."""
    count, rng = 40_000, np.random.default_rng(0)
    known, true = plain_cycles(10 ** (SNR_DB / 10), 4, count, rng)
    rates = 0.7 * np.log2(1 + known)
    fails = short_packet_error(true, rates, 400) if short_packets else rates > np.log2(1 + true)
    error = (rng.random(rates.shape) < fails).any(1)
    overflow = (400 / rates).sum(1) > 1500 - 16

    network = Network(Scenario(**SMALL, short_packets=short_packets, speed_mps=speed_mps), count)
    network.reset(0)
    estimates = network.sound()
    outcome = network.transmit(Decision(vr(estimates, 0.7)))
    assert 0.1 < error.mean() < 0.9 and 0.1 < overflow.mean() < 0.9
    for ours, plain in [
        (outcome.transmission_error, error),
        (outcome.error_probability, error),
        (outcome.time_overflow, overflow),
        (outcome.outage, error | overflow),
        (outcome.outage_probability, error | overflow),
    ]:
        assert_zero_mean(ours - plain.astype(float))
    assert stats.ks_2samp(estimates.estimated_snr[:, 2].sum(-1), known[:, 2]).pvalue > 1e-3


HARD = {"devices": 8, "aps": 2, "cycle_ms": 0.16, "pilots": 3, "payload_bytes": 90}
NEW = {"site": "inf-dl", "mcs_table": 1, "short_packets": True, "speed_mps": 2}
CASES = [(env_id, {"bandwidth_hz": 20e6} if "Airtime" in env_id else {}) for env_id in IDS]
CASES += [("ICN-Margin-v0", {name: value}) for name, value in NEW.items()]
CASES += [("ICN-Margin-v0", NEW | {"payload_bytes": [40, 140] * 4})]


@pytest.mark.parametrize(("env_id", "settings"), CASES, ids=str)
def test_mean_risk_agrees_with_counted_outage(env_id, settings):
    in_hall = "site" in settings or env_id in ("ICN-NR-v0", "ICN-Factory-v0")
    power = 8 if in_hall or "Survival" in env_id else 23
    env = gymnasium.make_vec(
        env_id, 1500, max_episode_steps=99, **HARD | settings, tx_power_dbm=power
    )
    policy = make_policy(plain_rule(env_id), env) if "Disc" not in env_id else None
    observations, _ = env.reset(seed=0)
    risk, counted, errors = np.zeros((3, 1500))
    for _ in range(30):
        actions = policy.predict(observations)[0] if policy else np.full(1500, 14 * 6)
        observations, _, _, _, info = env.step(actions)
        risk += info["outage_probability"]
        counted += info["outage"]
        errors += info["outage"] & ~info["time_overflow"]
    assert errors.sum() > 300
    assert_zero_mean(risk - counted)


def test_airtime_and_the_overflow_tolerance():
    network = Network(Scenario(), 3)
    network.reset(0)
    network.sound()
    excess = np.array([-0.5, 5e-7, 2e-6])
    outcome = network.transmit(Decision(np.outer(20_000 / 18_500 / (1 + excess), np.ones(50))))
    np.testing.assert_allclose(outcome.airtime, 1 + excess, rtol=1e-12)
    assert outcome.time_overflow.tolist() == [False, False, True]
    assert outcome.outage_probability[2] == 1 > outcome.error_probability[2]


def test_pilots_take_effect_in_the_next_cycle_and_move_no_draw():
    seen = []
    for pilots in (10, 100):
        network = Network(Scenario())
        network.reset(0)
        first = network.sound()
        outcome = network.transmit(Decision(vr(first, 0.8), pilots))
        assert outcome.airtime == pytest.approx((400 / outcome.rates).sum() / 18_500)
        second = network.sound()
        assert second.data_symbols == 20_000 - 50 * pilots
        np.testing.assert_allclose(second.error_power, 1 / (1 / second.mean_snr + pilots))
        seen.append(second.estimated_snr / (second.mean_snr - second.error_power))
    np.testing.assert_allclose(*seen)


def test_moving_channels_have_the_jakes_correlation():
    """With near-perfect estimates, powers k cycles apart correlate as a^(2k)."""
    network = Network(Scenario(snr_db=50, speed_mps=5), 200)
    network.reset(0)
    powers = np.array([network.sound().estimated_snr.ravel() for _ in range(21)])
    a = special.j0(2 * np.pi * 5 * 3.5e9 / 3e8 * 1e-3)
    for lag in (1, 5, 20):
        assert np.corrcoef(powers[0], powers[lag])[0, 1] == pytest.approx(a ** (2 * lag), abs=0.02)
    assert stats.kstest(powers[-1] / 1e5, "expon").pvalue > 1e-3


def test_the_tracker_predicts_without_pilots_and_stays_calibrated():
    scenario = Scenario(snr_db=10, aps=1, devices=1, speed_mps=5, pilots=20)
    network = Network(scenario, 40_000)
    network.reset(0)
    for _ in range(4):
        before = network.sound()
        network.transmit(Decision(vr(before, 0.6), 0))
    after, kept = network.sound(), scenario.fading_correlation**2
    np.testing.assert_allclose(after.estimated_snr, kept * before.estimated_snr)
    np.testing.assert_allclose(after.error_power, kept * before.error_power + 10 * (1 - kept))
    outcome = network.transmit(Decision(vr(after, 0.6)))
    assert_zero_mean(outcome.error_probability - outcome.transmission_error)


@pytest.mark.parametrize("settings", [{}, {"snr_db": 40, "aps": 1}, {"speed_mps": 2}], ids=str)
def test_stress_weights_undo_the_bias(settings):
    def samples(stress):
        network = Network(Scenario(**{"aps": 2, "devices": 4} | settings), 8000, stress)
        network.reset(0 if stress else 10**6)
        estimates = network.sound()
        weight = network.transmit(Decision(vr(estimates, 0.8))).weight
        return weight, estimates.estimated_snr.sum(-1).min(1)

    (weight, weakest), (plain_weight, plain) = samples(0.8), samples(0)
    assert (plain_weight == 1).all()
    assert_zero_mean(weight - 1)
    for share in (0.02, 0.5):
        level = np.quantile(plain, share)
        assert_zero_mean(weight * (weakest < level) - (plain < level))
    assert np.mean(weakest < np.quantile(plain, 0.02)) > 3 * 0.02


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (np.ones((1, 50)), "return icn_env.Decision"),
        (Decision(np.ones(50)), r"shape \(50,\)"),
        (Decision(np.full((1, 50), np.nan)), "a rate is nan"),
        (Decision(np.ones((1, 50)), -1), "pilot length is -1"),
        (Decision(np.ones((1, 50)), 400), "fill the cycle"),
    ],
)
def test_bad_decisions_are_refused(decision, message):
    network = Network(Scenario())
    network.reset(0)
    network.sound()
    with pytest.raises(InputError, match=message):
        network.transmit(decision)
