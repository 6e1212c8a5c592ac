"""The settings of a hall in every ID, policy and command."""

import copy
import json
import pickle

import gymnasium
import numpy as np
import pytest

from icn_agents import make_policy
from icn_agents.catalog import RULES
from icn_env import (
    Decision,
    Estimates,
    InputError,
    Network,
    Scenario,
    make_scenario,
)
from icn_experiments import compare, evaluate
from support import IDS, recorded, smooth_fading

SMOOTH = {"fading": "smooth", "top_speed_mps": 5}
STILL = {"subbands": 3, "antennas": 2, "rician_k_db": 7, "rician_spread_db": 8}
HALLS = pytest.mark.parametrize("hall", [STILL, STILL | SMOOTH], ids=["still", "smooth"])
GAINS = smooth_fading(30, 400, 3)


def trajectory(env_id, **settings):
    env = gymnasium.make(env_id, **settings)
    env.action_space.seed(0)
    return [env.reset(seed=0), *(env.step(env.action_space.sample()) for _ in range(5))]


@pytest.mark.parametrize("env_id", IDS)
def test_one_subband_and_one_antenna_equal_leaving_them_out(env_id):
    assert make_scenario(env_id, subbands=1, antennas=1) == make_scenario(env_id)
    np.testing.assert_equal(trajectory(env_id, subbands=1, antennas=1), trajectory(env_id))


@HALLS
@pytest.mark.parametrize("env_id", IDS)
def test_shipped_policies_run_unchanged(env_id, hall):
    env = gymnasium.make(env_id, **hall)
    action, _ = make_policy("pretrained", env).predict(env.reset(seed=0)[0])
    assert 0 <= env.step(action)[4]["outage_probability"] <= 1
    assert evaluate("pretrained", env_id, episodes=10, **hall).outage < 0.5


@HALLS
@pytest.mark.slow
def test_every_rule_runs(hall):
    names = [name for name in RULES if "tuned" not in name]
    names = [name for name in names if name not in ("two-hop", "min-airtime")]
    small = {"devices": 5, "aps": 2, "snr_db": 3, "payload_bytes": 1000, "episodes": 60}
    results = dict(zip(names, compare(names, **small, **hall), strict=True))
    assert results["limit"].outage <= results["mvr"].outage < results["cellular"].outage


@pytest.mark.parametrize("site", ["floor", "inf-sl", "inf-dl", "inf-sh", "inf-dh", "inf-hh", None])
def test_subbands_help_on_every_site(site):
    survey = {"links": np.random.default_rng(0).uniform(0, 20, (10, 1)), "links_unit": "snr_db"}
    place = {"site": site, "aps": 1, "devices": 10} if site else survey
    flat, hall = (
        evaluate("fixed-rate", episodes=200, payload_bytes=20, **place, **x) for x in ({}, STILL)
    )
    assert hall.outage < flat.outage / 2


def test_a_users_rule_reads_the_branches():
    def weakest_subband(estimates):
        assert estimates.branch_snr.shape[1:] == (5, 2, 2, 3)
        return Decision(np.log2(1 + estimates.branch_snr.sum(axis=(2, 3)).min(axis=2)))

    settings = {"devices": 5, "aps": 2, "snr_db": 10, "backoff": 1, **STILL}
    face_value, careful = compare(["vr", weakest_subband], episodes=50, **settings)
    assert careful.ci_high < face_value.ci_low


def test_branches_survive_copies_and_are_refused_where_estimates_lack_them():
    network = Network(Scenario(**STILL), 4)
    network.reset(0)
    seen = network.sound()
    for copied in (seen.copy(), copy.deepcopy(seen), pickle.loads(pickle.dumps(seen))):
        np.testing.assert_array_equal(copied.branch_snr, seen.branch_snr)
    part = {name: x[::2] for name, x in vars(seen).items() if isinstance(x, np.ndarray)}
    with pytest.raises(InputError, match="only equivalent links"):
        _ = Estimates(**part, scenario=seen.scenario).branch_snr


def test_a_flat_link_is_its_own_branch():
    network = Network(Scenario())
    network.reset(0)
    seen = network.sound()
    np.testing.assert_array_equal(seen.branch_snr[..., 0, 0], seen.estimated_snr)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subbands": 0}, "subbands=0"),
        ({"antennas": 1.5}, "antennas=1.5"),
        ({"rician_k_db": np.nan}, "rician_k_db=nan"),
        ({"rician_spread_db": 8}, "no effect without rician_k_db"),
        ({"fading": "smooth"}, "set top_speed_mps"),
        (STILL | SMOOTH | {"fading": "Smooth"}, "or give 'smooth'"),
        (SMOOTH | {"speed_mps": 2}, "speed_mps=2 does not go with fading='smooth'"),
        (SMOOTH | {"delay_ms": 2}, "delay_ms=2 does not go"),
        (SMOOTH | {"fading_cycles": 9}, "fading_cycles=9 has no effect"),
        (SMOOTH | recorded(GAINS), "each choose the channel"),
        (recorded(GAINS, rician_k_db=3), "rician_k_db=3 does not go with the recording"),
        (recorded(GAINS, subbands=3), "subbands=3, but the recording"),
        (recorded(GAINS, antennas=2), "antennas=2, but the recording"),
    ],
)
def test_what_does_not_combine_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make("ICN-v0", **settings)


@pytest.mark.parametrize("name", ["subbands", "antennas", "rician_k_db"])
def test_two_hop_refuses_a_hall_by_name(name):
    with pytest.raises(InputError, match=f"two-hop.*{name}=2"):
        evaluate("two-hop", **{name: 2})


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        ({}, STILL | SMOOTH, STILL | SMOOTH),
        (STILL, {"rician_k_db": None, "antennas": 1}, {"subbands": 3}),
        (SMOOTH, {"fading": None}, {"top_speed_mps": 5}),
        (STILL | SMOOTH, recorded(GAINS), recorded(GAINS)),
    ],
)
def test_a_changed_environment_equals_one_made_that_way(before, change, after):
    changed, made = (gymnasium.make("ICN-Margin-v0", **each) for each in (before, after))
    np.testing.assert_array_equal(changed.reset(seed=0, options=change)[0], made.reset(seed=0)[0])
    assert changed.unwrapped.scenario == made.unwrapped.scenario


def test_an_interval_allows_for_the_formula_over_subbands():
    result = evaluate("fixed-rate", snr_db=10, subbands=3, episodes=10)
    assert 1.05 <= result.ci_high / result.outage < 1.06


def test_a_recordings_subcarriers_are_thinned_and_its_first_antennas_kept():
    gains = smooth_fading(20, 400, 2, 3, 9)
    gains /= np.sqrt((abs(gains) ** 2).mean(axis=1, keepdims=True))
    axes = "run time ap antenna subcarrier"
    thinned, cut = (
        trajectory("ICN-v0", **recorded(array, axes, **more))[0][0]
        for array, more in ((gains, {"subbands": 3, "antennas": 2}), (gains[..., :2, 1::3], {}))
    )
    np.testing.assert_allclose(thinned, cut, atol=1e-5)


def test_a_users_fading_has_branches_too():
    class Rayleigh:
        def draw(self, scenario, random, times_ms):
            shape = scenario.devices, scenario.aps, scenario.antenna_count, scenario.subband_count
            return -np.log(random.uniform(len(times_ms), *shape))

    settings = {"devices": 3, "aps": 1, "snr_db": 0, "subbands": 3, "antennas": 2, "episodes": 300}
    own, ours = (
        evaluate("fixed-rate", payload_bytes=800, **settings, **x)
        for x in ({"fading": Rayleigh()}, {})
    )
    assert own.resolved and own.ci_low < ours.ci_high and ours.ci_low < own.ci_high


@pytest.mark.parametrize(("subbands", "k_db"), [(1, None), (3, None), (6, None), (1, 9), (2, 6)])
def test_icn_channel_finds_the_subbands_and_the_steady_part(icn, subbands, k_db):
    factor = 0 if k_db is None else 10 ** (k_db / 10)
    gains = np.sqrt(factor) + smooth_fading(30_000, 1, subbands)[:, 0]
    np.save("a.npy", gains.repeat(12 // subbands, axis=1))
    command = ("channel a.npy --recording-axes", "run subcarrier")
    model = json.loads(icn(*command, "--json").out)["model"]
    assert model.get("subbands", 1) == subbands
    assert model.get("rician_k_db") == (k_db and pytest.approx(k_db, abs=0.5))
    assert ("--subbands" in icn(*command).out) == (subbands > 1)


@pytest.mark.parametrize(
    ("flags", "advice"),
    [("", "--subbands 3"), ("--bandwidth-hz 100e6", "--subbands 5"), ("--subbands 3", None),
     ("--bandwidth-hz 1e6", None)],
)  # fmt: skip
def test_a_plan_says_when_it_assumed_flat_fading(icn, flags, advice):
    said = icn(f"plan --devices 4 --policies mvr --episodes 20 --target 0.1 {flags}").err
    said = " ".join(said.split())
    assert advice in said if advice else "flat fading" not in said


ACROSS = "robustness --across channels --devices 6 --aps 2 --payload-bytes 1800 --episodes 30"


def test_robustness_across_channels_tunes_once(icn, drawn):
    rows = json.loads(icn(ACROSS, "--json", "--policies", "mvr-tuned", "pretrained-robust").out)
    tuned = rows[::2]
    assert [row["channel"] for row in tuned] == [
        "flat", "3 sub-bands", "Rician, K-factor 7 ± 8 dB", "smooth, up to 20 m/s"
    ]  # fmt: skip
    assert len({str(row["parameters"]) for row in tuned}) == 1
    direct = evaluate(
        "pretrained-robust", devices=6, aps=2, payload_bytes=1800, subbands=3, episodes=30
    )
    assert rows[3]["outage"] == pytest.approx(direct.outage, rel=0.5)
    assert "3 sub-bands" in icn(ACROSS, "--plot", "a.png", "--policies", "pretrained-robust").out
    assert "3 sub-bands" in drawn.text and np.isclose(drawn.numbers, rows[1]["outage"], 0.5).any()


def test_robustness_across_channels_gives_each_setting_to_its_channel(icn):
    np.save("a.npy", GAINS)
    flags = "--policies mvr --json --ageing-db -20 --top-speed-mps 4 --rician-k-db 3 --recording"
    rows = json.loads(icn(f"{ACROSS} {flags} a.npy --recording-axes", "run time ap").out)
    names = ("ageing_db", "subbands", "rician_k_db", "top_speed_mps", "recording")
    assert [{k: v for k, v in row["scenario"].items() if k in names} for row in rows] == [
        {"ageing_db": -20},
        {"ageing_db": -20, "subbands": 3},
        {"ageing_db": -20, "rician_k_db": 3},
        {"top_speed_mps": 4},
        {"recording": "a.npy"},
    ]
    assert "takes one" in icn(f"{ACROSS} --ageing-db -20 -10", status=2).err
    assert "channels" in icn("robustness --across chanels", status=2).err
