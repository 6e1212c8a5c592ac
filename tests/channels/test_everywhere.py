"""A new channel in every form of environment, and in every command."""

import copy
import csv
import gc
import json
import pickle
import re
import weakref
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from icn_env import Decision, InputError, Network, Scenario, make_scenario
from icn_env.channel import kinds
from icn_env.channel.models.block import BlockFading
from icn_experiments import Result, compare, evaluate
from support import IDS, ROOT, length, recorded, smooth_fading

GAINS = smooth_fading(30, 400, 3)
TURNING = f"{Path(__file__).parent / 'turning.py'}:Turning"
CHANNELS = pytest.mark.parametrize(
    "channel", [recorded(GAINS), {"fading": TURNING}], ids=["recording", "fading"]
)
HALL = {"subbands": 3, "antennas": 2, "rician_k_db": 7, "rician_spread_db": 8}
EVERY_KIND = pytest.mark.parametrize(
    "channel",
    [recorded(GAINS), {"fading": TURNING}, HALL, HALL | {"fading": "smooth", "top_speed_mps": 5}],
    ids=["recording", "fading", "hall", "smooth"],
)
FLAGS = ("--recording", "a.npy", "--recording-axes", "run time ap", "--devices", 8)


@pytest.fixture
def saved(icn):
    np.save("a.npy", GAINS)
    return Scenario(**recorded(GAINS)).recording.sha256


@EVERY_KIND
@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.usefixtures("eager_threads")
@pytest.mark.filterwarnings("error::UserWarning")
def test_every_id_runs_alike_alone_in_a_vector_and_as_a_copy(env_id, channel):
    settings = channel | {"devices": 10}
    check_env(gymnasium.make(env_id, **settings).unwrapped, skip_render_check=True)
    native = gymnasium.make_vec(env_id, 3, threads=2, **settings)
    others = [gymnasium.make_vec(env_id, 3, "sync", **settings)]
    np.testing.assert_array_equal(native.reset(seed=4)[0], others[0].reset(seed=4)[0])
    native.action_space.seed(0)
    for step in range(length(env_id) + 5):
        if step == 7:
            others += [copy.deepcopy(others[0]), pickle.loads(pickle.dumps(native))]
        actions = native.action_space.sample()
        *ours, info = native.step(actions)
        for other in others:
            np.testing.assert_equal(other.step(actions)[:4], ours)
        if "subbands" not in channel:  # there is no risk
            np.testing.assert_array_equal(info.get("outage_probability"), info.get("outage"))


@EVERY_KIND
def test_workers_sb3_pettingzoo_and_pictures(channel):
    from icn_agents import make_sb3_env
    from icn_env.multiagent import parallel_env

    single = gymnasium.make("ICN-Margin-v0", render_mode="rgb_array", **channel)
    action, _ = np.zeros(single.action_space.shape, np.float32), single.reset(seed=0)
    wanted = single.step(action)[0]
    assert single.render().std() > 0

    workers = gymnasium.make_vec("ICN-Margin-v0", 1, "async", **channel)
    workers.reset(seed=0)
    np.testing.assert_array_equal(workers.step(action[None])[0][0], wanted)
    workers.close()
    sb3 = make_sb3_env("ICN-Margin-v0", 1, seed=0, **channel)
    sb3.reset()
    np.testing.assert_array_equal(sb3.step(action[None])[0][0], wanted)
    zoo = parallel_env("ICN-Margin-v0", **channel)
    zoo.reset(seed=0)
    zeros = {name: 0 * zoo.action_space(name).sample() for name in zoo.agents}
    assert len(zoo.step(zeros)[0]) == 50


@CHANNELS
def test_compare_counts_on_paired_draws(channel):
    names = ["mvr", "mvr", "limit", "fixed-rate", "cellular", "pretrained-robust"]
    first, again, limit, fixed, cellular, _ = results = compare(
        names, "ICN-Margin-v0", episodes=100, payload_bytes=70, snr_db=3, **channel
    )
    assert {each.method for each in results} == {"count"}
    assert (again.gain, again.gain_low) == (1, pytest.approx(1))
    assert 0 <= limit.outage < first.outage < fixed.outage <= cellular.outage
    assert Result(**json.loads(json.dumps(first.to_dict()))) == first


@CHANNELS
def test_what_needs_a_formula_is_refused_by_name(channel):
    with pytest.raises(InputError, match=r"two-hop needs Rayleigh fading.*(recording|Turning)"):
        evaluate("two-hop", **channel)
    for attempt in (
        lambda: gymnasium.make("ICN-v0", stress=0.5, **channel),
        lambda: evaluate("mvr", stress=0.5, **channel),
        lambda: Network(Scenario(**channel), stress=0.5),
    ):
        with pytest.raises(InputError, match=r"stress=0\.5 needs"):
            attempt()


@pytest.mark.parametrize("opaque", [False, True])
def test_an_agent_meets_the_same_episodes_batched_or_in_a_plain_loop(opaque):
    class Opaque(gymnasium.Wrapper):
        pass

    def agent(observation):
        return np.zeros((*np.shape(observation)[:-1], 2), np.float32)

    settings = recorded(GAINS, devices=8, payload_bytes=1200)
    env = gymnasium.make("ICN-v0", max_episode_steps=150, **settings)
    agent.icn_episodic = not opaque
    rule = compare(["vr", agent], env, episodes=40)[0]
    ours = evaluate(agent, Opaque(env) if opaque else env, episodes=40)
    assert ours.outage == rule.outage > 0 and ours.cycles == 40 * 149


@pytest.mark.parametrize("channel", [{}, recorded(GAINS), HALL])
def test_a_network_that_is_dropped_frees_its_arrays(channel):
    network = Network(Scenario(**channel))
    network.reset(0)
    network.transmit(Decision(np.ones_like(network.sound().pilots)))
    arrays = [
        weakref.ref(x)
        for x in (network._simulator.outcome.rates, network._simulator.state.channel_memory)
    ]
    del network
    gc.collect()
    assert [each() for each in arrays] == [None, None]


def test_a_channel_of_another_kind_is_never_gone_round(monkeypatch):
    class Counting(BlockFading):
        sounded = 0

        def sound(self, rows, twin=None):
            Counting.sounded += 1
            super().sound(rows, twin)

    monkeypatch.setattr(kinds, "KINDS", [Counting])
    env = gymnasium.make("ICN-v0")
    env.reset(seed=0)
    for _ in range(50):
        env.step(np.zeros(2, np.float32))
    assert Counting.sounded == 51


def test_only_the_channel_and_the_settings_ask_which_kind_it_is():
    asking = re.compile(
        r"scenario\.(moving|ages|fading|brings_time)\b|if [\w.]*scenario\.(speed_mps|recording)\b"
        r"|\b(BlockFading|Tracking|RecordedFading|UsersFading|DrawnFading)\b"
    )
    files = [p for top in ("icn_env", "agents", "experiments") for p in (ROOT / top).rglob("*.py")]
    folders = {
        path.relative_to(ROOT).parts[1] for path in files if asking.search(path.read_text("utf-8"))
    }
    assert folders == {"channel"}


def drawing(function):
    return type("Mine", (), {"draw": lambda _, s, random, times: function(random, len(times))})


@pytest.mark.parametrize(
    ("fading", "message"),
    [
        ("rician", "give an object with draw"),
        (GAINS, "An array or a file is a recording"),
        (
            drawing(lambda random, n: random.uniform(50, 5)),
            r"shape \(2, 50, 5\).*\(2, 202, 50, 5\)",
        ),
        (drawing(lambda random, n: random.normal(n, 50, 5)), "and not dB"),
        (drawing(lambda random, n: np.nan * random.normal(n, 50, 5)), "from nan"),
        (drawing(lambda random, n: np.random.rand(len(random), n, 50, 5)), "same episode again"),
        (drawing(lambda random, n: random.uniform(n, 50, 5)[::-1]), "episodes of a batch apart"),
        (drawing(lambda random, n: 4.1 * random.uniform(n, 50, 5)), "mean power of 2"),
        (drawing(lambda random, n: (-np.log(random.uniform(n, 50, 5))) ** 0.5), "like amplitudes"),
        (drawing(lambda random, n: abs(3 + random.normal(n, 50, 5)) / 10**0.5), "like amplitudes"),
    ],
)
def test_a_users_fading_is_checked(fading, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make_vec("ICN-v0", 2, fading=fading).reset(seed=0)


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        ({}, recorded(GAINS), recorded(GAINS)),
        (recorded(GAINS), {"recording_runs": ":5"}, recorded(GAINS, recording_runs=":5")),
        (recorded(GAINS, delay_ms=1), {"recording": None}, {}),
        (recorded(GAINS, recording_runs=":5"), {"fading": TURNING}, {"fading": TURNING}),
        (recorded(GAINS / 1e4, recording_gains="absolute"), {"recording": None}, {}),
        (
            recorded(GAINS, delay_ms=1),
            {"ageing_db": -20},
            recorded(GAINS, delay_ms=1, ageing_db=-20),
        ),
    ],
)
def test_a_changed_environment_equals_one_made_that_way(before, change, after):
    changed, made = (gymnasium.make("ICN-Margin-v0", **each) for each in (before, after))
    np.testing.assert_array_equal(changed.reset(seed=0, options=change)[0], made.reset(seed=0)[0])
    assert changed.unwrapped.scenario == made.unwrapped.scenario


def test_an_ids_own_motion_and_aps_give_way_but_a_users_aps_stay(tmp_path):
    scenarios = [make_scenario(env_id, **recorded(GAINS)) for env_id in IDS]
    assert {(s.speed_mps, s.ageing_db, s.top_speed_mps) for s in scenarios} == {(0, None, None)}
    assert {each.aps for each in scenarios} == {3}
    assert make_scenario(scenario=Scenario(aps=2), **recorded(GAINS)).aps == 2
    np.save(tmp_path / "a.npy", GAINS)
    (file := tmp_path / "a.toml").write_text('recording = "a.npy"')
    assert make_scenario("ICN-Survival-v0", file, recording_axes="run time ap").ageing_db is None
    assert make_scenario("ICN-Ranked-v0", **recorded(GAINS[0], "run ap")).top_speed_mps == 3


@pytest.mark.parametrize("policy", ["mvr", "fixed-rate", "limit"])
@pytest.mark.parametrize("timed", [True, False])
def test_a_result_that_a_few_samples_carry_says_so(policy, timed):
    calm = smooth_fading(30, 400, 3, ageing=1e-4) + 4
    calm[3, 200:204] = 1e-3
    channel = recorded(calm) if timed else recorded(calm.reshape(-1, 3), "run ap")
    spiky = evaluate(policy, snr_db=20, episodes=200, **channel)
    assert spiky.few_samples and "a few samples of the recording" in spiky.warnings[-1]
    usual = evaluate(policy, snr_db=10, payload_bytes=232, episodes=200, **recorded(GAINS))
    assert usual.resolved and not any("recording" in each for each in usual.warnings)


@pytest.mark.slow
def test_sweep_points_carry_the_hash_and_follow_the_file(icn, saved):
    def swept():
        icn("sweep --policies mvr --episodes 4 --workers 1 --grid recording_runs=0:,:9", *FLAGS)
        with Path("sweeps/sweep.csv").open() as file:
            return [row["recording_sha256"] for row in csv.DictReader(file)]

    before = swept()
    np.save("a.npy", GAINS[::-1])
    assert before[0] == saved and len({*before, *swept()}) == 4


@pytest.mark.parametrize("gains", ["fading", "absolute"])
def test_a_plan_keeps_to_the_aps_of_the_recording(icn, gains):
    np.save("a.npy", GAINS * [1e-7, 1e-5, 1e-7])
    command = f"plan --find aps --policies mvr --episodes 60 --json --recording-gains {gains}"
    command += " --noise-figure-db 0"
    [none], [some] = (json.loads(icn(command, *FLAGS, "--target", t).out) for t in (1e-9, 0.3))
    assert none["value"] is None and [each["value"] for each in none["tried"]] == [1, 2, 3]
    assert some["value"] == 1
    assert some["chosen_aps"] == (["AP 1 of the recording"] if gains == "absolute" else None)


@pytest.mark.slow
def test_a_plan_finds_a_payload_where_outages_come_in_bursts(icn):
    np.save("a.npy", smooth_fading(100, 400, 2, ageing=0.002))
    [answer] = json.loads(icn("plan --policies limit --target 3e-3 --json", *FLAGS).out)
    assert answer["result"]["ci_high"] <= 3e-3 < 3 * answer["result"]["outage"]


@pytest.mark.slow
def test_training_learns_and_is_scored_on_other_runs(icn):
    np.save("a.npy", smooth_fading(60, 400, 3, ageing=0.04))
    flags = (*FLAGS, "--env", "ICN-Margin-v0", "--action", "robust", "--payload-bytes", 900)
    icn("train --steps 80000 --out run --recording-runs :40", *flags)
    command = "compare --policies robust-margin run --episodes 500 --json --recording-runs"
    [_, unseen], [_, seen] = (json.loads(icn(command, r, *flags).out) for r in ("40:", "30:"))
    assert unseen["gain_low"] > 2
    assert ["memorised" in " ".join(each["notes"]) for each in (unseen, seen)] == [False, True]


def test_icn_channel_recovers_the_fades_and_the_ageing(icn, drawn):
    np.save("a.npy", smooth_fading(60, 8000, 3, ageing=0.02))
    command = ("channel a.npy --recording-step-ms 0.25 --recording-axes", "run time ap")
    facts = json.loads(icn(*command, "--json").out)
    ageing = 1 - 0.98**2
    assert facts["ageing_db"] == pytest.approx(10 * np.log10(ageing), abs=0.15)
    assert facts["ageing_low_db"] < facts["ageing_db"] < facts["ageing_high_db"]
    assert facts["speed_mps"] == pytest.approx(np.sqrt(2 * ageing) / 0.0367, rel=0.03)
    assert all(abs(each["level_db"] - each["rayleigh_db"]) < 0.5 for each in facts["fades"][:12])
    for each in facts["correlation"]:
        assert each["power"] == pytest.approx(0.98 ** (4 * each["lag_ms"]), abs=0.03)
    assert "60 runs of 8,000 samples" in icn(*command, "--plot", "a.png").out
    assert all(drawn.has(each["power"]) for each in facts["correlation"])


@pytest.mark.parametrize(
    ("array", "axes"),
    [(GAINS[0], "run ap"), (np.ones((2, 9), complex), "run time"), (GAINS[0, :2, 0], "time")],
)
def test_icn_channel_takes_snapshots_and_tiny_or_still_recordings(icn, array, axes):
    np.save("a.npy", array)
    assert "Read a.npy" in icn("channel a.npy --plot a.png --recording-axes", axes).out
