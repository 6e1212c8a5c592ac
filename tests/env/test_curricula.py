"""Changing settings between episodes."""

from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icn_env import InputError
from support import smooth_fading

ID = "icn_env:ICN-v0"
pytestmark = pytest.mark.usefixtures("eager_threads")


def airtime(env):
    info = env.step(np.zeros(env.action_space.shape, np.float32))[4]
    return np.mean(info.get("final_info", info)["airtime"])


def by_option(env):
    env.reset(seed=3, options={"payload_bytes": 100})


def by_scenario(env):
    env.unwrapped.scenario = env.unwrapped.scenario.replace(payload_bytes=100)
    env.reset(seed=3)


def by_attribute(env):
    (env.set_attr if hasattr(env, "set_attr") else env.set_wrapper_attr)("payload_bytes", 100)
    env.reset(seed=3)


@pytest.mark.parametrize("change", [by_option, by_scenario, by_attribute])
@pytest.mark.parametrize(
    "make", [gymnasium.make, partial(gymnasium.make_vec, num_envs=2, threads=2)]
)
def test_a_changed_environment_is_the_one_made_so(make, change):
    env, made = make(ID), make(ID, payload_bytes=100)
    env.reset(seed=0), change(env), made.reset(seed=3)
    assert airtime(env) == airtime(made)
    np.testing.assert_equal(env.reset(), made.reset())
    assert airtime(env) == airtime(made)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_change_waits_for_the_episodes_end_and_keeps_the_seeds(mode):
    env, old = (gymnasium.make_vec(ID, 2, max_episode_steps=2, autoreset_mode=mode) for _ in "ab")
    env.reset(seed=0), old.reset(seed=0)
    env.set_attr("payload_bytes", [100, 100])
    assert [airtime(env) / airtime(old) for _ in range(2)] == [1, 1]
    if mode == "NextStep":
        np.testing.assert_equal(*(each.step(np.zeros((2, 2))) for each in (env, old)))
    assert airtime(env) / airtime(old) == pytest.approx(2)


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_bad_options_warn_or_are_refused_and_lose_nothing(make):
    env, twin = make(ID), make(ID)
    with pytest.warns(UserWarning, match="unknown reset option 'difficulty'"):
        env.reset(seed=0, options={"difficulty": 9})
    for slip in ("payload", "payload_byte"):
        with pytest.raises(InputError, match="did you mean 'payload_bytes'"):
            env.reset(options={slip: 9})
    twin.reset(seed=0)
    for options, message in [
        ({"aps": 2}, "aps=2 would change the observation"),
        ({"action": "margin"}, "action space"),
        ({"pilots": 0}, "pilots=0"),
    ]:
        with pytest.raises(InputError, match=message):
            env.reset(seed=1, options=options)
    assert airtime(env) == airtime(twin)


def test_one_batch_cannot_have_two_scenarios():
    env = gymnasium.make_vec(ID, 2)
    env.reset(seed=0)
    with pytest.raises(InputError, match="leave reset_mask out"):
        env.reset(options={"reset_mask": np.array([True, False]), "payload_bytes": 9})
    with pytest.raises(InputError, match="differs"):
        env.set_attr("payload_bytes", [10, 20])


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_an_assigned_generator_decides_the_next_episode(make):
    env, seen = make(ID), []
    for seed in (1, 1, 2):
        env.reset()
        env.unwrapped.np_random = np.random.default_rng(seed)
        seen.append(env.reset()[0].tolist())
    assert seen[0] == seen[1] != seen[2]


SURVEY = "device,a_dbm,b_dbm,c_dbm\np,-80,-91,-200\nq,-95,-85,-88\nr,-90,-99,-83\n"
CHOICES = {
    "reward": ["risk", "log_risk", "relative", "outage"], "risk_floor": [0.03, 0.2],
    "te_weight": [3.0], "stress": [0.0, 0.5], "action": ["margin", "robust", "priority", None],
    "observation": ["compact", "links", None], "payload_bytes": [30, [20, 40, 60]],
    "pilots": [10], "backoff": [0.5], "aps": [2, 3, None], "bandwidth_hz": [1e7],
    "site": ["floor", "inf-dl", "inf-sh", None], "snr_db": [15, None], "floor_m": [[40, 30], None],
    "noise_figure_db": [5, None], "coding_gap_db": [1, None], "mcs_table": [2, None],
    "ageing_db": [-15, None], "top_speed_mps": [6, None], "delay_ms": [0.05, None],
    "allowance_db": [-10], "speed_mps": [0, 2], "survival_cycles": [1, None],
    "links": ["survey.csv", [[-80, -90]] * 3, None], "links_unit": ["dbm", "snr_db", None],
    "links_columns": [[2, 3], [3, 4], None], "links_strongest_aps": [2, 3, None],
    "links_also_no_link": [[-85], None], "recording": ["fades.npy", None],
    "recording_axes": ["run time", None], "recording_runs": ["0:4", None],
}  # fmt: skip
STARTS = [
    {}, {"links": "survey.csv", "aps": None, "links_columns": [2, 3]}, {"scenario": "hall.toml"},
    {"recording": "fades.npy", "recording_axes": "run time"}, {"snr_db": 15},
]  # fmt: skip
CHANGES = st.lists(
    st.sampled_from([(name, each) for name, values in CHOICES.items() for each in values]),
    min_size=1,
    max_size=3,
).map(dict)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("survey.csv").write_text(SURVEY)
    Path("hall.toml").write_text('links = "survey.csv"\nlinks_columns = [3, 4]\n')
    np.save("fades.npy", smooth_fading(12, 400))


def played(env, **options):
    steps = [env.reset(seed=3, **options)]
    steps += [env.step(np.full(env.action_space.shape, 0.1, np.float32)) for _ in range(3)]
    return [*steps, env.reset()]


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=400)
@given(
    env_id=st.sampled_from(["ICN-Ranked-v0", "ICN-Margin-v0", "ICN-Factory-v0"]),
    make=st.sampled_from([gymnasium.make, gymnasium.make_vec]),
    start=st.sampled_from(STARTS),
    changes=st.lists(st.tuples(CHANGES, st.booleans()), min_size=1, max_size=3),
)
@pytest.mark.slow
def test_any_change_gives_the_environment_made_so(files, env_id, make, start, changes):
    asked = {"devices": 3, "cycle_ms": 0.1} | start
    env = make(env_id, **asked)
    for change, at_reset in changes:
        try:
            made = make(env_id, **asked | change)
        except InputError:
            continue
        if (made.observation_space, made.action_space) != (env.observation_space, env.action_space):
            with pytest.raises(InputError, match="would change the"):
                env.unwrapped.configure(**change)
            continue
        if not at_reset:
            env.unwrapped.configure(**change)
        np.testing.assert_equal(played(env, options=change if at_reset else None), played(made))
        asked |= change


def test_a_new_reward_brings_its_own_floor():
    env, made = gymnasium.make("ICN-Ranked-v0"), gymnasium.make("ICN-Ranked-v0", reward="log_risk")
    np.testing.assert_equal(played(env, options={"reward": "log_risk"}), played(made))


def test_a_survey_is_read_again_only_where_a_change_asks_for_it(files):
    env = gymnasium.make(ID, links="survey.csv", links_columns=[2, 3]).unwrapped
    assert env.scenario.replace(links_columns=[3, 4]).links.aps == ("b", "c")
    assert env.scenario.replace(links_columns=None, aps=None).links.aps == ("a", "b", "c")
    Path("survey.csv").unlink()
    env.configure(payload_bytes=9)
    with pytest.raises(InputError, match=r"survey\.csv"):
        env.configure(links_columns=[3, 4])
    assert (env.scenario.payload_bytes, env.scenario.links.aps) == (9, ("a", "b"))


def test_an_earlier_setting_gives_way_to_one_that_conflicts_with_it():
    env, made = (gymnasium.make(ID, **x) for x in ({"snr_db": 9}, {"site": "inf-dl", "aps": 5}))
    np.testing.assert_equal(played(env, options={"site": "inf-dl"}), played(made))
    with pytest.raises(InputError, match="or add aps=5"):
        gymnasium.make(ID).reset(options={"site": "inf-dl"})


def test_a_reset_has_the_info_keys_of_a_step():
    env = gymnasium.make(ID, stress=0.5)
    first, later = env.reset(seed=0)[1], env.step(np.zeros(2, np.float32))[4]
    assert {k: type(x) for k, x in first.items()} == {k: type(x) for k, x in later.items()}


def test_call_works_as_in_gymnasiums_own_vector():
    ours, theirs = (
        gymnasium.make_vec(ID, 2, mode, aps=2) for mode in ("vector_entry_point", "sync")
    )
    for env in (ours, theirs):
        env.call("configure", payload_bytes=70), env.reset(seed=0)
        assert (env.call("render"), env.call("payload_bytes")) == ((None, None), (70, 70))
