"""A file is read only where it leaves no doubt, and what the user states is not questioned."""

import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icn_env import InputError, Scenario, SurveyWarning, read_survey
from icn_experiments import evaluate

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
STEADY = table("device,rssi", [(d, [-92, -60 - t, -70 - t][d]) for d, t in grid(3, 9)])
RADIO_SETTINGS = table(
    "location_ID,anchorNumber,preamble,RX_power",
    [(d, a, 128, level()) for d, a, _ in grid(4, 3, 2)],
)
LORA = table("device_id,rssi,snr,sf", [(d, level(), 9.5 - t, 7 + t) for d, t in grid(3, 4)])
PACKETS = table("time,id,lat,lon,rssi", [(t, t, 50 + t / 1e6, 8, level()) for t in range(9)])
CHAINS = table("ue,prx_rsrp_lte,drx_rsrp_lte,ss_rsrp", [(d, -70, -80, -99) for d in range(3)])
HEX_NAMES = table("", [(2e9 + t, ["0071", "aa01", "0072"][a], level()) for t, a in grid(4, 3)])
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
        (STEADY, {}, (3, 1)),
        (RADIO_SETTINGS, {"unit": "dbm"}, (4, 3)),
        (LORA, {"unit": "dbm"}, (3, 1)),
        ("tag,ap,rssi\nt1,a,-60\nt2,a,-70\nt3,b,-80\n", {}, (3, 2)),
        ("tag,ap,rssi\nt,0,-60\nt,1,-70\nu,0,-80\n", {}, (2, 2)),
    ],
)
def test_what_the_data_settle_is_read_without_a_word(read, text, options, shape):
    survey, said = read(text, **options)
    assert (survey.levels_db.shape, said) == (shape, [])


DBM, EACH_ROW = {"unit": "dbm"}, {"device_column": "each-row"}
ONE_DEVICE = {"device_column": "none", "ap_column": "none"}


def roles(device, ap):
    return {"device_column": device, "ap_column": ap}


@pytest.mark.parametrize(
    ("text", "options", "problem", "settling", "shape"),
    [
        (SURVEYORS_GRID, DBM, "labels or positions", {"columns": "1-2"}, (5, 2)),
        (BOTH_ENDS, {}, "directions", {"columns": 2}, (5, 1)),
        ("tag,rssi_ant1,rssi_ant2\nt,-60,-64\n", {}, "antennas", {"columns": 2}, (1, 1)),
        (CHAINS, {"subcarrier_hz": 3e4}, "antennas", {"columns": "ss_rsrp"}, (3, 1)),
        (LORA, {}, "different quantities", {"columns": "rssi"}, (3, 1)),
        (RADIO_SETTINGS, {}, "in 'RX_power' are", DBM, (4, 3)),
        (FLAGS, {}, "no devices", EACH_ROW, (9, 3)),
        (TRACK, DBM | {"columns": [4]}, "which is which", roles("5,6", 2), (4, 3)),
        (HEX_NAMES, DBM | {"columns": [3]}, "one device", roles("none", 2), (1, 3)),
        (PACKETS, {}, "'id' may count packets", ONE_DEVICE, (1, 1)),
        (PACKETS.replace("time", "notes"), {}, "one place", ONE_DEVICE, (1, 1)),
        (
            "time,a_dbm,b_dbm\n1,-60,-70\n2,-61,-72\n",
            {},
            "one device",
            {"device_column": "none"},
            (1, 2),
        ),
        (
            "p,a RSSI,b RSSI\nA,-200,-71\nA,-197,-73\n",
            {"device_column": 1},
            "marks",
            {"also_no_link": [-197]},
            (1, 2),
        ),
        ("p,a RSSI,b RSSI\nA,0,-71\nB,-66,100\n", {}, "marker", {"also_no_link": [0]}, (2, 2)),
        (STEADY + "2,-92\n", {}, "not heard", {"also_no_link": []}, (3, 1)),
        (UNSIGNED, {}, "minus_dbm", {"unit": "minus_dbm"}, (2, 2)),
        (
            "label,a_dbm,b_dbm\nhall,-60,-70\nhall,-80,-50\nyard,-90,-91\n",
            {},
            "share 'label'",
            EACH_ROW,
            (3, 2),
        ),
        ("point,a_dbm\np,-60\n?,-70\n?,-90\n", {}, "named '.'", {"device_column": 1}, (2, 1)),
        ("ap,tag,rssi\ngw-1,d,-60\ngw_1,d,-70\n", {}, "punctuation", {"ap_column": 1}, (1, 2)),
        ("ap,tag,rssi\ngw,d,-60\n\x1b[0mgw,d,-70\n", {}, "colour", {"ap_column": 1}, (1, 2)),
        (
            table("tag,k,rssi", [(d, t % 2, level()) for d, t in grid(2, 4)]),
            {},
            "'k'",
            {"ap_column": "k"},
            (2, 2),
        ),
        (
            table("tag,u,rssi", [("t", u + 0.5, level()) for u, _ in grid(3, 2)]),
            {},
            "'u'",
            {"device_column": "u", "ap_column": "none"},
            (3, 1),
        ),
        (
            table("a_dbm,b_dbm", [(-60 - 4 * i, -62 - 5 * i) for i in range(8)]),
            {},
            "step",
            {"columns": [1, 2]},
            (8, 2),
        ),
        ("gw_serial,tag,rssi\n0,t,-60\n1,t,-70\n", {}, "'gw_serial'", {"ap_column": 1}, (1, 2)),
        ("beacon,x,y,rssi\na,0,0,-60\nb,0,0,-70\n", {}, "one place", roles("none", 1), (1, 2)),
        (
            table("k,a_dbm,b_dbm", [(k, level(), level()) for k, _ in grid(2, 2)]),
            {},
            "given 'k'",
            {"device_column": "k"},
            (2, 2),
        ),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_a_doubt_is_refused_with_its_columns_and_the_settings_that_end_it(
    read, text, options, problem, settling, shape
):
    with pytest.raises(InputError, match=problem) as refusal:
        read(text, **options)
    assert all(f"links_{name}" in str(refusal.value) for name in settling)
    assert repr(text.splitlines()[1].split(",")[-1]) in str(refusal.value)
    survey, said = read(text, **options | settling)
    assert (survey.levels_db.shape, said) == (shape, [])


def test_information_travels_in_the_result(read):
    survey, said = read("ap,device,rssi\na,d,-60\na,e,\n")
    result = evaluate("mvr", links=survey, episodes=10)
    assert result.warnings[-1].startswith("No AP reaches e") and result.warnings[-1] in said[0]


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


def test_the_command_line_names_the_flags_in_one_line(icn):
    Path("s.csv").write_text(PACKETS)
    [line] = icn("survey s.csv", status=2).err.splitlines()
    assert line.endswith("As flags: --links-device-column, --links-ap-column")


def test_rssi_without_its_minus_sign(read):
    assert read(UNSIGNED, unit="minus_dbm")[0].levels_db.tolist() == [[-61, -100], [-48, -77]]


def test_a_missing_coordinate_costs_only_its_own_position(read, icn, drawn):
    survey = read("device,x,y,a_dbm\np,,1,-60\np,2,1,-60\nq,,4,-70\nr,5,6,-80\n")[0]
    np.testing.assert_equal(survey.device_xy_m[[0, 2]], [[2, 1], [5, 6]])
    assert np.isnan(survey.device_xy_m[1]).all()
    env = gymnasium.make("icn_env:ICN-v0", links=survey, render_mode="ansi")
    env.reset(seed=0)
    assert "without a position" in env.render()
    icn("survey s.csv --plot map.png")
    assert all(map(drawn.has, [2, 1, 5, 6]))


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
def test_any_columns_are_read_once_their_roles_are_stated(read, columns):
    columns = columns | {"level": "level", "who": "name", "where": "flag"}
    text = table(",".join(columns), [[CELLS[x](i) for x in columns.values()] for i in range(8)])
    try:
        read(text)
    except InputError as error:
        assert "links_" in str(error) or "no position" in str(error)
    survey = read(text, unit="dbm", columns="level", device_column="who", ap_column="where")[0]
    assert survey.levels_db[2, 1] == -85
