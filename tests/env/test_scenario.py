import json
import re

import gymnasium
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from icn_env import InputError, Scenario, make_scenario
from icn_env.config.scenario import SETTINGS

FILE = """version = 1
site = "inf-sl"
payload_bytes = [20, 40.5]
short_packets = true
noise_dbm_per_hz = -169.5
ap_positions_m = [[10, 20], [50, 20], [90, 20]]
"""
EXPECTED = Scenario(
    site="inf-sl", payload_bytes=(20, 40.5), short_packets=True, noise_dbm_per_hz=-169.5,
    ap_positions_m=((10, 20), (50, 20), (90, 20)),
)  # fmt: skip


@pytest.fixture
def load(tmp_path):
    def load(content, **settings):
        path = tmp_path / "hall.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return make_scenario(scenario=path, **settings)

    return load


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"payload": 10}, "did you mean 'payload_bytes'"),
        ({"rewrd": "risk"}, "did you mean 'reward'"),
        ({"reward": "logrisk"}, "did you mean 'log_risk'"),
        ({"site": "inf-dj"}, "did you mean 'inf-d"),
        ({"pilots": 400}, "devices=50 with pilots=400.*at most 399"),
        ({"devices": 10_001}, "devices=10001.*10,000"),
        ({"aps": 257}, "aps=257.*256"),
        ({"aps": 2.5}, "aps=2.5.*whole number"),
        ({"aps": True}, "aps=True"),
        ({"backoff": float("nan")}, "backoff=nan"),
        ({"payload_bytes": [1, 2], "devices": 3}, "payload_bytes has 2 but devices=3"),
        ({"snr_db": 3, "site": "inf-dh"}, "each choose the site"),
        ({"ap_positions_m": [[500, 1]]}, "outside floor_m"),
        ({"mcs_table": 1, "payload_bytes": 400}, "mcs_table=1 ends at"),
        ({"action": "mcs"}, "set mcs_table"),
        ({"stress": 2}, "stress=2"),
    ],
)
def test_bad_settings_name_the_value_and_the_fix(settings, message):
    for make in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(ValueError, match=message):
            make("ICN-v0", **settings)


def test_the_stated_limits_are_reachable_and_enforced():
    largest = {"devices": 10_000, "aps": 256, "cycle_ms": 200}
    env = gymnasium.make("ICN-v0", **largest)
    env.reset(seed=0)
    assert np.isfinite(env.step(np.zeros(2, np.float32))[1])
    with pytest.raises(InputError, match="20,000,000"):
        gymnasium.make_vec("ICN-v0", 10**9)


@pytest.mark.parametrize(
    "content",
    [
        FILE,
        FILE.encode("utf-8-sig"),
        FILE.encode("utf-16"),
        FILE.replace("\n", "\r\n"),
        FILE.replace("-169.5", "−169,5"),
        FILE.replace('"inf-sl"', "“inf-sl”"),
        FILE.replace("true", "True").replace(" = ", "\u00a0=\t"),
        FILE.replace("site", "[scenario]\nSite").replace("payload_bytes", "payload-bytes"),
        FILE.replace("version = 1\n", "# no version\n"),
    ],
)
def test_every_spelling_of_a_file_gives_the_same_scenario(load, content):
    assert load(content) == EXPECTED


def test_settings_override_a_file_which_overrides_the_id(load, tmp_path):
    assert load(FILE, payload_bytes=[7, 8]) == EXPECTED.replace(payload_bytes=(7, 8))
    assert load(FILE, snr_db=5).site == "nominal"
    load("payload_bytes = 70")
    scenario = make_scenario("ICN-Margin-v0", tmp_path / "hall.toml")
    assert (scenario.aps, scenario.payload_bytes) == (3, 70)


def test_a_survey_is_found_beside_the_file(load, tmp_path):
    (tmp_path / "survey.csv").write_text("a_dbm,b_dbm\n-60,-70\n")
    assert load('links = "survey.csv"').aps == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version = 2\naps = 3", "upgrade icn-env"),
        ("apps = 3", "did you mean 'aps'"),
        ("aps = ", "not valid TOML"),
        ("aps = 3\n[more]\naps = 4", "twice"),
        ('site = "os:system"', "would run code"),
        ("", "no settings"),
    ],
)
def test_bad_files(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_recorded_settings_rebuild_the_scenario():
    assert Scenario(**json.loads(json.dumps(EXPECTED.settings()))) == EXPECTED


SCALARS = st.integers(-2, 300) | st.floats(-1e3, 1e3) | st.booleans() | st.text("ab-", max_size=3)


@given(
    st.dictionaries(
        st.sampled_from(list(SETTINGS)), st.recursive(SCALARS, st.lists), min_size=1, max_size=3
    )
)
def test_a_file_is_read_or_refused_exactly_as_its_settings_are(load, settings):
    def attempt(make):
        try:
            return make()
        except InputError as error:
            return re.sub(r"\S*/", "", str(error))  # a survey's path starts from the file's folder

    text = "version = 1\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items())
    assume(settings.get("links") != "")
    assert attempt(lambda: load(text)) == attempt(lambda: Scenario(**settings))


@given(
    st.fixed_dictionaries(
        {"aps": st.integers(1, 9), "payload_bytes": st.floats(1, 100)},
        optional={"short_packets": st.booleans(), "tx_power_dbm": st.floats(-50, 50)},
    )
)
def test_a_valid_file_is_never_refused(load, settings):
    scenario = load("".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))
    assert scenario.settings().items() >= settings.items()
