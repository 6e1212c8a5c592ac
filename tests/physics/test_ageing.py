"""Stale estimates, noise figures and coding gaps."""

import gymnasium
import numpy as np
import pytest
from scipy import special

from icn_env import Decision, InputError, Network, Scenario, make_scenario, to_estimates
from icn_env.task.observations import to_observation
from independent import plain_cycles, short_packet_error
from support import assert_zero_mean

SNR_DB = np.array([[23.0, 12], [18, 11], [9, 10], [35, 0]])
SMALL = {"links": SNR_DB, "links_unit": "snr_db", "pilots": 4}


@pytest.mark.parametrize(
    "settings",
    [
        {"ageing_db": -12},
        {"ageing_db": -12, "speed_mps": 3},
        {"ageing_db": -15, "short_packets": True, "coding_gap_db": 3},
        {"top_speed_mps": 12},
        {"top_speed_mps": 6, "delay_ms": 0.9, "speed_mps": 1, "coding_gap_db": 6},
        {"coding_gap_db": 10},
    ],
    ids=str,
)
def test_a_plain_simulator_with_complex_channels_agrees(settings):
    count, rng = 60_000, np.random.default_rng(0)
    speeds = settings.get("top_speed_mps", 0) * rng.random((count, 4, 1))
    ageing = (
        1 - special.j0(2 * np.pi * speeds * 3.5e9 / 3e8 * settings.get("delay_ms", 0.5) / 1e3) ** 2
    )
    ageing += 10 ** (settings.get("ageing_db", -np.inf) / 10)
    gap = 10 ** (settings.get("coding_gap_db", 0) / 10)
    known, true = (x / gap for x in plain_cycles(10 ** (SNR_DB / 10), 4, count, rng, ageing))
    rates = 0.88 * np.log2(1 + known)
    short = settings.get("short_packets")
    fails = short_packet_error(true, rates, 400) if short else rates > np.log2(1 + true)
    failed = rng.random(rates.shape) < fails

    network = Network(Scenario(**SMALL, **settings), count)
    network.reset(0)
    outcome = network.transmit(Decision(0.88 * np.log2(1 + network.sound().estimated_snr.sum(-1))))
    assert 0.1 < failed.any(1).mean() < 0.9
    assert_zero_mean(outcome.error_probability - failed.any(1))
    assert_zero_mean(outcome.transmission_error * 1.0 - failed.any(1))
    assert_zero_mean(outcome.device_failed[:, 2] * 1.0 - failed[:, 2])


@pytest.mark.parametrize("stress", [0, 0.8])
@pytest.mark.parametrize("env_id", ["ICN-Margin-v0", "ICN-Mobile-v0", "ICN-Factory-v0"])
def test_observations_and_estimates_do_not_depend_on_the_true_ageing(env_id, stress):
    seen, risks = [], set()
    for ageing in ({"top_speed_mps": None}, {"ageing_db": -10}, {"top_speed_mps": 9}):
        env = gymnasium.make(env_id, stress=stress, **ageing)
        env.action_space.seed(0)
        steps = [env.reset(seed=0)] + [env.step(env.action_space.sample() / 9) for _ in range(5)]
        network = Network(env.unwrapped.scenario, 2, stress)
        network.reset(0)
        arrays = {k: v for k, v in vars(network.sound()).items() if k != "scenario"}
        seen.append(([step[0] for step in steps], arrays))
        risks.add(sum(step[1] for step in steps[1:]))
    np.testing.assert_equal(seen[1:], seen[:1] * 2)
    assert len(risks) == 3


def test_a_speed_lasts_an_episode():
    network = Network(Scenario(top_speed_mps=3), 20)
    network.reset(0)
    first = network._simulator.state.ageing.copy()
    network.sound(), network.sound()
    assert (network._simulator.state.ageing == first).all()
    assert 10 * np.log10(first.max()) == pytest.approx(-22.2, abs=0.1)
    network.reset()
    assert (network._simulator.state.ageing != first).all()


def sounded(**settings):
    network = Network(Scenario(**settings))
    network.reset(0)
    return network.sound()


@pytest.mark.parametrize(
    "site", [{}, {"site": "inf-dh"}, {"links": [[-80.0]], "links_unit": "dbm"}]
)
def test_a_noise_figure_is_more_noise(site):
    ours, by_hand = sounded(noise_figure_db=9, **site), sounded(noise_dbm_per_hz=-165, **site)
    np.testing.assert_allclose(ours.estimated_snr, by_hand.estimated_snr)


@pytest.mark.parametrize("speed_mps", [0, 2])
def test_a_gap_divides_the_estimates_and_leaves_their_quality(speed_mps):
    plain, less = (sounded(speed_mps=speed_mps, coding_gap_db=gap) for gap in (None, 10))
    observed = to_estimates(to_observation(less), less.scenario)
    for name in ("estimated_snr", "error_power", "mean_snr"):
        np.testing.assert_allclose(getattr(less, name) * 10, getattr(plain, name))
        np.testing.assert_allclose(getattr(observed, name), getattr(less, name), rtol=1e-5)


class InSnrs:
    def draw(self, scenario, random):
        return np.full((scenario.devices, scenario.aps), 100.0)


class InPowers:
    def draw(self, scenario, random):
        return np.full((scenario.devices, scenario.aps), 10 ** ((-80 - scenario.noise_dbm) / 10))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ageing_db": 25}, "ageing_db=25.*to 0"),
        ({"allowance_db": 20}, "allowance_db=20"),
        ({"ageing_db": -20, "top_speed_mps": 1}, "give only one"),
        ({"delay_ms": 0.2}, "without top_speed_mps"),
        ({"top_speed_mps": -1}, "top_speed_mps=-1"),
        ({"coding_gap_db": -2}, "coding_gap_db=-2"),
        ({"noise_figure_db": 90}, "noise_figure_db=90"),
        ({"noise_figure_db": 9, "snr_db": 10}, "given as SNRs"),
        ({"noise_figure_db": 9, **SMALL}, "given as SNRs"),
        ({"noise_figure_db": 9, "site": InSnrs}, "given as SNRs"),
    ],
)
def test_conflicting_or_implausible_values(settings, message):
    with pytest.raises(InputError, match=message):
        make_scenario("ICN-Factory-v0" if "site" in settings else "ICN-v0", **settings)


def test_an_ids_own_settings_give_way_only_where_they_must():
    assert make_scenario("ICN-Factory-v0", ageing_db=-9).top_speed_mps is None
    assert make_scenario("ICN-Factory-v0", **SMALL).noise_figure_db is None
    for site in ({"site": InPowers}, {"site": "floor"}, {"links": [[-80]], "links_unit": "dbm"}):
        assert make_scenario("ICN-Factory-v0", **site).noise_figure_db == 9
