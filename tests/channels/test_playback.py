"""How the samples of a recording are scaled, weighted and joined, and what is fitted to them."""

import json

import gymnasium
import numpy as np
import pytest

from icn_env import InputError, Network, Scenario
from icn_experiments import evaluate
from support import assert_agrees, recorded, smooth_fading

ONE_LINK = {"aps": 1, "devices": 1, "snr_db": 30}


def echoes(runs, samples, doppler_hz, k_factor=0):
    """Clarke's fading, sampled every 0.5 ms."""
    random, seconds = np.random.default_rng(0), np.arange(samples)[:, None] / 2000
    shifts = doppler_hz * np.cos(2 * np.pi * random.random((runs, 1, 24)))
    strengths = random.normal(size=(runs, 1, 24, 2)).view(complex)[..., 0] / 48**0.5
    return k_factor**0.5 + (strengths * np.exp(2j * np.pi * shifts * seconds)).sum(axis=-1)


@pytest.mark.parametrize("faded", [np.s_[1:9], np.s_[196:204], np.s_[-8:]])
@pytest.mark.parametrize("devices", [1, 5])
def test_a_fade_counts_alike_wherever_it_lies_in_a_run(faded, devices):
    powers = np.ones((3, 400))
    powers[:, faded] = 1e-9
    channel = recorded(powers, "run time", recording_unit="power")
    result = evaluate("fixed-rate", episodes=3000, **ONE_LINK | {"devices": devices}, **channel)
    assert_agrees(result, 1 - (1 - 8 / 399) ** devices)


def samples_met(scenario, networks, cycles, stated_cycles):
    """(cycles, networks), on a recording whose power is the sample's number plus 1."""
    network, met = Network(scenario, networks, cycles=stated_cycles), []
    network.reset(0)
    for _ in range(cycles):
        network.sound()
        met.append(
            network._simulator.channel.data_snr.ravel() / network._simulator.state.mean_snr.ravel()
        )
    return np.rint(np.array(met) * scenario.recording.mean_powers.item()).astype(int) - 1


@pytest.fixture
def ramp():
    return Scenario(**recorded(np.arange(1.0, 201), "time", recording_unit="power"), **ONE_LINK)


def test_unbroken_pieces_give_the_ends_of_a_run_their_share(ramp):
    shares = np.bincount(samples_met(ramp, 20_000, 20, 20).ravel(), minlength=200) / 2000
    assert [part.mean() for part in np.split(shares, 5)] == pytest.approx([1] * 5, abs=0.06)
    assert shares[4:-4].min() > 0.45 and shares.max() < 1.65


def test_an_episode_that_outlasts_its_length_goes_on_without_a_jump(ramp):
    met = samples_met(ramp, 50, 400, 20)
    assert abs(np.diff(met, axis=0)).max() == 2 and (np.diff(met[:21], axis=0) == 2).all()
    with pytest.raises(InputError, match="100 cycles of the 350 needed"):
        Network(ramp, cycles=350)


class Drifting:
    def __init__(self, by_time):
        self._by_time = by_time

    def draw(self, scenario, random, times_ms):
        steps = times_ms if self._by_time else np.arange(len(times_ms)) / 2
        return 1 + 0.5 * np.sin(steps[:, None, None] / 30 + 2 * np.pi * random.uniform(1, 1, 1))


def test_a_users_fading_is_continued_or_else_refused():
    def levels_db(fading):
        env = gymnasium.make(
            "ICN-v0", max_episode_steps=300, fading=fading, **ONE_LINK | {"snr_db": 70}
        )
        env.reset(seed=0)
        return [50 * env.step(np.zeros(2, np.float32))[0][0] for _ in range(300)]

    assert abs(np.diff(levels_db(Drifting(by_time=True)))).max() < 0.15
    with pytest.raises(InputError, match="set fading_cycles"):
        levels_db(Drifting(by_time=False))


def test_slow_rayleigh_fading_keeps_its_deep_fades():
    load = {"aps": 1, "devices": 4, "snr_db": 15, "payload_bytes": 500, "episodes": 3000}
    played = evaluate("fixed-rate", **load, **recorded(echoes(3000, 210, 1), "run time"))
    assert_agrees(played, evaluate("fixed-rate", **load).outage, 0.1)
    assert "mean over all runs" in played.warnings[-1]


def test_slow_runs_with_unlike_path_losses_are_refused_until_the_user_chooses():
    gains = echoes(200, 210, 1) * np.logspace(0, 2, 200)[:, None]
    with pytest.raises(InputError, match=r"too few fades.*recording_gains"):
        Scenario(**recorded(gains, "run time"))
    assert Scenario(**recorded(gains, "run time", recording_gains="pooled")).recording.is_pooled


@pytest.fixture
def facts(icn):
    def facts(gains, axes="run time", flags=""):
        np.save("a.npy", gains)
        return json.loads(icn(f"channel a.npy --json {flags} --recording-axes", axes).out)

    return facts


@pytest.mark.parametrize("runs", [1, 20, 400])
@pytest.mark.parametrize("doppler_hz", [0.5, 2, 5, 10, 30])
def test_rayleigh_fading_gets_no_k_factor_however_slow(facts, doppler_hz, runs):
    assert "rician_k_db" not in (facts(echoes(runs, 400, doppler_hz))["model"] or {})


@pytest.mark.parametrize("doppler_hz", [1, 100])
def test_rician_fading_gets_its_k_factor(facts, doppler_hz):
    model = facts(echoes(1500, 400, doppler_hz, k_factor=10))["model"]
    assert model["rician_k_db"] == pytest.approx(10, abs=0.7)


def test_a_recording_and_its_reverse_get_one_model(facts, monkeypatch):
    monkeypatch.setattr("icn_env.recorded.reader._VALUES_AT_ONCE", 7000)
    gains = smooth_fading(3, 4000, 8, ageing=0.5) * np.logspace(0, -0.5, 4000)[:, None]
    away, towards = (facts(x, "run time subcarrier") for x in (gains, gains[:, ::-1]))
    powers = abs(gains) ** 2 / (abs(gains) ** 2).mean(axis=(1, 2), keepdims=True)
    assert away["model"] == towards["model"] and away["values_examined"] == gains.size
    assert away["ageing_db"] == pytest.approx(towards["ageing_db"], abs=1e-4)
    for each in away["fades"][:8]:
        wanted_db = 10 * np.log10(np.quantile(powers, each["share"]))
        assert each["level_db"] == pytest.approx(wanted_db, abs=0.03)


def test_no_model_is_fitted_to_what_a_recording_cannot_show(facts):
    still = facts([1, 0.12, 0.12] + 0.03 * smooth_fading(1500, 1, 3)[:, 0], "time antenna")
    assert still["model"] is None and "nothing fades" in still["why_no_model"]
    assert "antenna 0 has 97%" in still["why_no_model"]
    slow = facts(echoes(400, 400, 1), flags="--recording-gains fading")
    assert slow["model"] is None and "too few fades" in slow["why_no_model"]
