"""How users write interferers and blockages, and what is refused."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from icn_env import InputError, Scenario, make_scenario
from icn_experiments import evaluate

SOURCE = {"level_db": 5, "duration": "5ms", "every": "50ms"}
COVER = {
    "loss_db": 9,
    "covers": "link",
    "devices": [0, 2],
    "duration": "1s",
    "every": "1h",
    "periodic": True,
}
FILE = """
[[interferers]]
level_db = 5
duration = "5ms"
every = "50ms"

[[interferers]]
trace = "trace.npy"

[blockages]
Loss-dB = "9"
covers = "link"
devices = [0, 2]
duration = "1s"
every = "1h"
periodic = true
"""


def test_python_a_file_and_flags_say_the_same(icn):
    Path("hall").mkdir(), Path("hall/cell.toml").write_text(FILE)
    np.save("hall/trace.npy", np.arange(4, dtype=np.float16))
    wanted = Scenario(interferers=[SOURCE, {"trace": np.arange(4)}], blockages=[COVER])
    from_file = make_scenario(scenario="hall/cell.toml")
    assert from_file == wanted and hash(from_file) == hash(wanted)
    assert Scenario(**json.loads(json.dumps(from_file.settings()))) == wanted
    flags = "--interferers level_db=5,duration=5ms,every=50ms --interferers trace=hall/trace.npy "
    flags += "--blockages loss_db=9,covers=link,devices=0,2,duration=1s,every=1h,periodic"
    result = json.loads(icn(f"evaluate --episodes 3 --json {flags}").out)
    assert result["outage"] == evaluate("vr", scenario=wanted, episodes=3).outage
    np.save("hall/trace.npy", np.ones(4))
    with pytest.raises(InputError, match="has changed"):
        Scenario(**result["scenario"])


def test_a_flag_without_values_takes_an_ids_sources_away(icn):
    printed = icn("evaluate --env ICN-Interference-v0 --episodes 2 --json --interferers").out
    assert json.loads(printed)["scenario"].keys() & {"interferers", "blockages"} == {"blockages"}


def test_a_surveys_names_choose_what_is_covered(tmp_path):
    (tmp_path / "s.csv").write_text("device,north_dbm,south_dbm\npress,-60,-70\ncart,-65,-75\n")
    named = {"loss_db": 10, "covers": "link", "devices": "cart"}
    plain = Scenario(links=tmp_path / "s.csv")
    named["aps"] = [plain.links.aps[0]]
    seen = [
        gymnasium.make("ICN-v0", scenario=plain, blockages=x).reset(seed=0)[0]
        for x in ([], [named])
    ]
    np.testing.assert_allclose(50 * (seen[0] - seen[1])[4:8], [0, 0, 10, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"interferers": [{"level": 5}]},
            "unknown key of interferers.0. 'level'; did you mean 'level_db'",
        ),
        ({"interferers": [{}]}, "lacks level_db"),
        ({"interferers": [5]}, "give a table"),
        ({"interferers": ["level_db"]}, "key=value"),
        ({"interferers": [SOURCE | {"level_db": np.nan}]}, "level_db=nan"),
        ({"interferers": [SOURCE | {"count": 0}]}, "count=0"),
        ({"interferers": [SOURCE | {"duration": 5}]}, "duration=5 is not a time"),
        ({"interferers": [SOURCE | {"duration": "5m"}]}, "not a time"),
        ({"interferers": [SOURCE | {"duration": "0.5ms"}]}, "on for less than a cycle"),
        ({"interferers": [SOURCE | {"every": "5.5ms"}]}, "off for less than a cycle"),
        ({"interferers": [SOURCE], "cycle_ms": 10}, "less than a cycle of 10 ms"),
        ({"interferers": [{"level_db": 1, "every": "1s"}]}, "lacks duration"),
        ({"interferers": [{"level_db": 1, "periodic": True}]}, "lacks duration and every"),
        ({"interferers": [SOURCE | {"trace": [1.0]}]}, "takes the place of duration"),
        ({"interferers": [{"trace": [1.0, np.nan]}]}, "holds nan"),
        ({"interferers": [{"trace": []}]}, "has shape"),
        ({"interferers": [{"trace": np.ones((2, 2, 2))}]}, "has shape"),
        ({"interferers": [{"trace": np.ones(3, complex)}]}, "real levels"),
        ({"interferers": [{"trace": "absent.npy"}]}, "does not exist"),
        ({"interferers": [{"trace": __file__}]}, "cannot be read as a trace"),
        ({"blockages": [{"loss_db": 3}]}, "lacks covers"),
        ({"blockages": [COVER | {"covers": "links"}]}, "did you mean 'link'"),
        ({"blockages": [COVER | {"loss_db": -3}]}, "loss_db=-3"),
        ({"blockages": [COVER | {"devices": [50]}]}, "devices=50 .* from 0 to 49"),
        ({"blockages": [COVER | {"aps": ["dock"]}]}, "has 'dock'"),
        ({"blockages": [COVER | {"aps": []}]}, "is empty"),
        ({"overhead": 1}, "overhead=1"),
        ({"overhead": 0.95}, "overhead=0.95; use at most 19 pilots"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_impossible_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)


def test_what_cannot_be_combined_is_refused_by_name(icn):
    with pytest.raises(InputError, match="two-hop does not go with interferers"):
        evaluate("two-hop", interferers=[SOURCE])
    assert (
        "cannot name" in icn("plan --find aps --blockages loss_db=3,covers=ap,aps=1", status=2).err
    )
