"""No role is guessed in silence, and all advice has been tried."""

import ast
import re
import shlex
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icn_env import InputError, Scenario, SurveyWarning, read_survey

RNG = np.random.default_rng(0)


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).lstrip() + "\n"


def level():
    return int(RNG.integers(-95, -45))


def grid(*sizes):
    return list(np.ndindex(*sizes))


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "s.csv").write_text(text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SurveyWarning)
            return read_survey(tmp_path / "s.csv", **options), [str(x.message) for x in caught]

    return read


def advice(message):
    """Each choice in a message, as options."""
    choices = str(message).partition("choose with ")[2].split("), or ")
    found = (re.findall(r"links_(\w+)=(\[.*?\]|'.*?'|\d+)", each) for each in choices)
    return [{name: ast.literal_eval(value) for name, value in each} for each in found if each]


LINK_KEYS = table(
    "x_tag,y_tag,anchor_no,rx_power_dbm,loc_tag",
    [(4 * d, d % 2, a, level(), f"{d}/{a}") for d, a, _ in grid(4, 3, 2)],
)
SURVEYORS_GRID = table(
    "M1,M2,ECoord,NCoord,FloorID,BuildingID,VisitID",
    [(level(), level(), 410.5 + d, 880.5 + d % 2, 3, 1, 1) for d, _ in grid(5, 2)],
)
BOTH_ENDS = table("id,node RSSI,gateway RSSI", [(i, -70 - i, -73 - i) for i in range(5)])
FLAGS = table(
    "PCI,RSSI,indoor_tag,own_bs", [(7 + i % 3, level(), i // 4 % 2, i % 2) for i in range(9)]
)
TRACK = table("", [(2e9 + t, f"r{a}", "cart", level(), t + 0.5, 2.5) for t, a in grid(4, 3)])
UNSIGNED = "x,y,RSSI A,RSSI B\n0,0,61,100\n0,5,48,77\n"


@pytest.mark.parametrize(
    ("text", "options", "shape"),
    [
        (LINK_KEYS, {}, (4, 3)),
        (LINK_KEYS.replace("anchor_no", "ANCHORNUMBER"), {}, (4, 3)),
        (SURVEYORS_GRID, {"unit": "dbm", "columns": ["1-2"]}, (5, 2)),
        (BOTH_ENDS, {"columns": ["node RSSI"]}, (5, 1)),
        ("location,a_dbm,b_dbm\n?,-60,-70\n?,-65,-81\n?,-90,-50\n", {}, (3, 2)),
        (table("ue,ul_tx_power,rssi", [(d, 9 + t, level()) for d, t in grid(2, 3)]), {}, (2, 1)),
        ("tag,ap,rssi\nt,0,-60\nt,1,-70\nu,0,-80\n", {}, (2, 2)),
    ],
)
def test_what_the_data_settle_is_read_without_a_word(read, text, options, shape):
    survey, said = read(text, **options)
    assert (survey.levels_db.shape, said) == (shape, [])


@pytest.mark.parametrize(
    ("text", "options", "problem", "shape"),
    [
        (SURVEYORS_GRID, {"unit": "dbm"}, "like a label", (5, 2)),
        (SURVEYORS_GRID.replace("Coord", "Grid"), {"unit": "dbm"}, "like a label", None),
        (BOTH_ENDS, {}, "directions", (5, 1)),
        ("tag,rssi_ant1,rssi_ant2\nt,-60,-64\n", {}, "antennas", (1, 1)),
        (FLAGS, {}, "'indoor_tag' holds a flag", (9, 3)),
        (TRACK, {}, "nothing says", (4, 3)),
        (TRACK, {"unit": "dbm", "columns": [4]}, "which is which", (4, 3)),
        ("p,a RSSI,b RSSI\nA,-200,-71\nA,-197,-73\nB,-66,-199\n", {}, "marker", (2, 2)),
        ("p,a RSSI,b RSSI\nA,0,-71\nB,-66,100\n", {}, "marker", (2, 2)),
        (UNSIGNED, {}, "minus sign", (2, 2)),
    ],
)
def test_a_refusal_has_advice_that_reads_the_file_at_once(read, text, options, problem, shape):
    with pytest.raises(InputError, match=problem) as refusal:
        read(text, **options)
    shapes = [read(text, **options | each)[0].levels_db.shape for each in advice(refusal.value)]
    assert shapes and shape in (None, shapes[0]) and "\n  levels:" in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "problem", "shape"),
    [
        ("label,a_dbm,b_dbm\nhall,-60,-70\nhall,-80,-50\nyard,-90,-91\n", "share 'label'", (2, 2)),
        ("point,a_dbm\np,-60\n?,-70\n?,-90\n", "is '\\?' in some rows", (2, 1)),
        ("tag,ap,rssi\nt1,a,-60\nt2,a,-70\nt3,b,-80\n", "hears one AP", (3, 2)),
        (table("device,rssi,sf", [(d, level(), 7 + t % 2) for d, t in grid(2, 4)]), "'sf'", (2, 1)),
        (table("tag,u,rssi", [("t", u + 0.5, level()) for u, _ in grid(3, 2)]), "places", (1, 1)),
        (table("a_dbm,b_dbm", [(-60 - 4 * i, -62 - 5 * i) for i in range(8)]), "step", (8, 2)),
        ("gw_serial,tag,rssi\n0,t,-60\n1,t,-70\n", "may be a flag", (1, 2)),
        ("beacon,x,y,rssi\na,0,0,-60\nb,0,0,-70\n", "APs of a single device", (2, 1)),
        (table("k,a_dbm,b_dbm", [(k, level(), level()) for k, _ in grid(2, 2)]), "unless", (4, 2)),
    ],
)  # fmt: skip
def test_a_doubt_is_a_warning_that_its_advice_ends(read, text, problem, shape):
    survey, [said] = read(text)
    assert survey.levels_db.shape == shape and re.search(problem, said) and "\n  levels:" in said
    assert advice(said) and not any(read(text, **each)[1] for each in advice(said))


LOG = table("hall,bay,radio,rssi", [(h, b, r, level()) for h, b, r, _ in grid(2, 3, 2, 2)])


@pytest.mark.parametrize(
    ("device", "ap", "shape"),
    [
        (["hall", "bay"], "radio", (6, 2)),
        ("hall,bay", "none", (6, 1)),
        ("each-row", "radio", (24, 2)),
        ("each-row", "none", (24, 1)),
        ("none", ["radio", 1], (1, 4)),
        ("each-column", "radio", (1, 2)),
    ],
)
def test_every_reading_can_be_said(read, tmp_path, device, ap, shape):
    survey, said = read(LOG, device_column=device, ap_column=ap)
    assert (survey.levels_db.shape, said) == (shape, [])
    scenario = Scenario(links=tmp_path / "s.csv", links_device_column=device, links_ap_column=ap)
    assert Scenario(**scenario.settings()).links == survey


@pytest.mark.parametrize("text", [TRACK, UNSIGNED, "p,a dBm\nA,-197\nB,-60\n"])
def test_the_command_line_gives_advice_as_flags(icn, text):
    Path("s.csv").write_text(text)
    flags = icn("survey s.csv", status=2).err.partition("As flags: ")[2]
    assert flags and "devices reached" in icn("survey s.csv", *shlex.split(flags)).out


def test_rssi_without_its_minus_sign(read):
    assert read(UNSIGNED, unit="minus_dbm")[0].levels_db.tolist() == [[-61, -100], [-48, -77]]


def test_a_missing_coordinate_costs_only_its_own_position(read, icn):
    survey = read("device,x,y,a_dbm\np,,1,-60\np,2,1,-60\nq,,4,-70\nr,5,6,-80\n")[0]
    np.testing.assert_equal(survey.device_xy_m[[0, 2]], [[2, 1], [5, 6]])
    assert np.isnan(survey.device_xy_m[1]).all()
    env = gymnasium.make("icn_env:ICN-v0", links=survey, render_mode="ansi")
    env.reset(seed=0)
    assert "without a position" in env.render()
    icn("survey s.csv --plot map.png")
    assert Path("map.png").exists()


HEADERS = [
    "device",
    "ap",
    "id",
    "label",
    "x",
    "y",
    "floor",
    "rssi",
    "a_dbm",
    "b_dbm",
    "snr",
    "rsrp",
    "foo",
    "lab_bs",
    "src",
    "dst",
    "room",
]
CELLS = {
    "level": lambda i: -50 - 7 * i % 41, "flag": lambda i: i % 2, "name": lambda i: f"n{i % 3}",
    "count": lambda i: i, "step": lambda i: i // 2 + 0.5, "unknown": lambda _: "?",
    "marked": lambda i: -198 if i == 1 else -60 - i, "unsigned": lambda i: 50 + 3 * i,
}  # fmt: skip


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(HEADERS), st.sampled_from(sorted(CELLS)), max_size=4))
def test_whatever_is_advised_reads_the_file(read, columns):
    columns = {"rssi": "level"} | columns
    text = table(",".join(columns), [[CELLS[x](i) for x in columns.values()] for i in range(8)])
    try:
        messages = read(text)[1]
    except InputError as error:
        messages = [error]
    for options in (each for message in messages for each in advice(message)):
        assert read(text, **options)[0].levels_db.size
