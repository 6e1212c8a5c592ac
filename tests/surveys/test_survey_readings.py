"""A survey is read in the only sensible way, or refused with the settings that settle it."""

import contextlib
import gzip
import json
import re
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest

from icn_env import InputError, Scenario, SurveyWarning, read_survey

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def file(tmp_path):
    def write(content, name="survey.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.filterwarnings("ignore::icn_env.SurveyWarning")
@pytest.mark.parametrize(
    ("name", "options", "devices", "aps"),
    [
        ("anchor_coordinates", {}, "cart1|cart2", "A1|A2|A3"),
        ("anchor_coordinates_only", {}, "cart1|cart2", "0 0|0 12|25 12"),
        ("floor_id", {}, "1 1 2|9 1 2|17 4 2", "ap1|ap2"),
        ("wifi_scan", {}, "50.0001 8.0001|50.0005 8.0004", "02:00:00:00:00:01|02:00:00:00:00:02"),
        ("src_dst", {"device_column": "dst"}, "m1|m2", "r1|r2"),
        (
            "log_without_header",
            {"unit": "dbm", "device_column": 3, "ap_column": "2"},
            "tag-1|tag-2",
            "gw-a|gw-b",
        ),
        ("cp1251", {"encoding": "cp1251"}, "пресс|кран", "север,|юг,"),
    ],
)
def test_kinds_that_are_read(name, options, devices, aps):
    survey = read_survey(CASES / f"{name}.csv", **options)
    assert ("|".join(survey.devices), "|".join(survey.aps)) == (devices, aps)


MANY = (
    ",".join(f"WAP{i}" for i in range(520)) + "\n" + ",".join(str(-30 - i / 10) for i in range(520))
)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CASES / "two_directions.csv", {}, "'uplink_rssi_dbm', 'downlink_rssi_dbm' may be"),
        (CASES / "room_number.csv", {"unit": "dbm"}, "'column 4' may hold labels"),
        (CASES / "rsrp.csv", {}, "one subcarrier"),
        (CASES / "filler.csv", {}, "-105 is the weakest"),
        (CASES / "src_dst.csv", {}, "which is which"),
        (CASES / "log_without_header.csv", {}, "'column 4' are powers or losses"),
        (CASES / "log_without_header.csv", {"unit": "dbm"}, "'column 2', 'column 3' are devices"),
        ("tag,x,y,ap,rssi\nt,0,0,a,-60\nt,9,0,a,-70\n", {}, "differ in 'x'"),
        ("tag,point,a_dbm\nt,1,-60\nt,2,-61\nu,1,-70\nu,2,-71\n", {}, "differ in 'point'"),
        ("id,a_mean_dbm,a_median_dbm,b_mean_dbm\n1,-60,-61,-70\n", {}, "statistics"),
        ("a_dbm,b_dbm,mean_dbm\n-60,-70,-65\n", {}, "'mean_dbm' may be"),
        ("a_dbm,b_dbm,c_dbm\n-60,-70,-60\n-75,-65,-65\n-50,-80,-50\n-90,-55,-55\n", {}, "summary"),
        ("0.5,2.5,-60,-70\n1.5,3.5,-65,-71\n", {"unit": "dbm"}, "'column 1', 'column 2' may"),
        ("device,room,a_dbm\np,r1,-60\np,r2,-70\n", {}, "differ in 'room'"),
        ("device,distance,rssi\np,1,-60\np,9,-70\n", {}, "differ in 'distance'"),
        ("point,floor,a_dbm\n1,0,-60\n1,1,-70\n2,0,-65\n", {}, "differ in 'floor'"),
        ("device,posx,posy,a_dbm\np,0,0,-60\np,0,9,-70\n", {}, "differ in 'posy'"),
        ("device,lat,lng,a_dbm\np,50,4,-60\np,50,4.1,-70\n", {}, "differ in 'lng'"),
        ("tag,ap_site,mac,rssi\nt,hall,a,-60\nt,hall,b,-70\n", {}, "differ in 'mac'"),
        ("tag,AP coord 1,rssi\nt,0.5,-60\nt,7.5,-70\n", {}, "differ in 'AP coord 1'"),
        ("tag,gateway,bssid,rssi\nt,a,1,-60\nt,a,2,-70\nt,b,3,-80\n", {}, "may each name the APs"),
        ("tx_x,tx_y,rx_x,rx_y,path_loss\n0,0,1,5,80\n0,0,4,5,85\n", {}, "differ in 'rx_x'"),
        ("rx_x,rx_y,tx_x,tx_y,path_loss\n1,5,0,0,80\n1,5,9,0,85\n", {}, "differ in 'tx_x'"),
        ("tag,rssi_a_to_b,rssi_b_to_a\nt,-60,-62\n", {}, "directions"),
        ("tag,rssi_trial1,rssi_trial2\nt,-60,-62\n", {}, "repeats"),
        ("tag,a_2.4GHz_dbm,a_5GHz_dbm,b_2.4GHz_dbm\nt,-60,-68,-70\n", {}, "one link"),
        (MANY, {"unit": "dbm"}, "520 APs"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_kinds_that_are_refused(file, source, options, message):
    with pytest.raises(InputError, match=f"{message}.*links_"):
        read_survey(source if isinstance(source, Path) else file(source), **options)


def test_a_name_that_each_ap_settles_is_no_device(file):
    rows = [f"{scan},{name},{name}:1,-60\n" for scan in (1, 2, 3) for name in ("corp", "guest")]
    with pytest.raises(InputError, match="no devices"):
        read_survey(file("scan,name,bssid,rssi\n" + "".join(rows)))


@pytest.mark.parametrize(
    "text",
    [
        "tag,rssi_mean,rssi_q1,rssi_q3,rssi_iqr,rssi_skew\nt,-60,-62,-58,4,-0.4\n",
        "tag,acc_x,acc_y,rssi\nt,0.1,9.8,-60\nt,3.5,-2,-60\n",
        "tag,room,distance,rssi\nt,r1,4.0,-60\nt,r1,4.2,-60\n",
        "tag,ap,ap_room,rssi\nt,a,r1,-60\nt,a,r1,-60\n",
    ],
)
def test_columns_beside_a_single_link_are_left_out(file, text):
    assert read_survey(file(text)).levels_db.tolist() == [[-60]]


def test_rsrp_is_scaled_to_the_band():
    scenario = Scenario(links=CASES / "rsrp.csv", links_subcarrier_hz=15e3)
    for each in (scenario, scenario.replace(bandwidth_hz=5e6)):
        snr_db = each.links.snr_db(23, each.noise_dbm)[0, 0]
        assert snr_db == pytest.approx(-92 + 174 - 10 * np.log10(15e3))


@pytest.mark.filterwarnings("error")
def test_an_added_marker_keeps_the_usual_ones(file):
    survey = read_survey(file("a_dbm,b_dbm,c_dbm\n-60,100,-105\n"), also_no_link=[-105])
    assert survey.levels_db.tolist() == [[-60, -np.inf, -np.inf]]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Станок Насос"), ("koi8_r", "Станок Насос"), ("gb18030", "机床 水泵 传送带"),
        ("big5", "機床 水泵 輸送帶"), ("cp932", "旋盤 ポンプ 搬送機"),
        ("euc_jp", "旋盤 ポンプ 搬送機"),
        ("cp949", "선반 펌프 컨베이어"),
        ("cp1252", "Fräse Größe Kühler"),
    ],
)  # fmt: skip
def test_code_pages(file, encoding, names):
    path = file(("device,a_dbm\n" + "".join(f"{n},-60\n" for n in names.split())).encode(encoding))
    with pytest.warns(SurveyWarning, match="links_encoding"):
        assert read_survey(path).levels_db.tolist() == [[-60]] * len(names.split())
    with warnings.catch_warnings(action="error"):
        assert read_survey(path, encoding=encoding).devices == tuple(names.split())


def test_a_stray_byte_far_into_a_file_spoils_only_its_own_name(file):
    with pytest.warns(SurveyWarning, match="links_encoding"):
        text = "device,a_dbm\n" + "Fräse,-60\n" * 20_000
        survey = read_survey(file(text.encode() + b"S\xfcd,-70\n"))
    assert survey.devices == ("Fräse", r"S\xfcd")


def test_no_row_is_lost_where_a_long_file_is_cut_into_pieces(file):
    rows = [f'end effector {n % 7},-60,"one\ntwo\nthree"\n' for n in range(20_000)]
    assert read_survey(file("device,a_dbm,notes\n" + "".join(rows))).readings == 20_000


def test_columns_by_number_range_and_pattern(file):
    path = file("name,w1_dbm,w2_dbm,other_dbm\np,-60,-70,-80\n")
    for columns in ([2, "3"], ["2-3"], ["W*"], "w?_dbm"):
        assert read_survey(path, columns=columns).aps == ("w1", "w2")


def test_gzip_and_workbooks(file, tmp_path):
    import openpyxl

    text = "device,a_dbm,b_dbm\np,-60.5,\nq,-70,-80\n"
    book = openpyxl.Workbook()
    for row in (["Hall 3"], [], ["device", "a_dbm", "b_dbm"], ["p", -60.5], ["q", -70, -80]):
        book.active.append(row)
    book.save(tmp_path / "one.xlsx")
    book.create_sheet("night").append([1, 2])
    book.save(tmp_path / "two.xlsx")
    packed = gzip.compress(text.encode())
    wanted = read_survey(file(text))
    assert read_survey(file(packed, "s.csv.gz")) == read_survey(tmp_path / "one.xlsx") == wanted
    assert read_survey(tmp_path / "two.xlsx", sheet="Sheet") == wanted
    damaged = (file(packed[:30], "cut.gz"), "restore"), (file(text, "x.xlsx"), "not a workbook")
    for path, message in ((tmp_path / "two.xlsx", "links_sheet"), *damaged):
        with pytest.raises(InputError, match=message):
            read_survey(path)


@pytest.mark.slow
def test_a_long_log_is_read_in_memory_that_does_not_follow_its_rows(file):
    rng, peaks = np.random.default_rng(0), []
    for repeats in (1000, 5000):
        levels = rng.integers(-90, -50, (10, 4, repeats))
        rows = [f"{n},gw{a},tag{d},{x}" for (d, a, n), x in np.ndenumerate(levels)]
        rows[30_000:30_000] = ["# restart", "", "seq,gateway,tag,rssi"]
        path = file("\n".join(["seq,gateway,tag,rssi", *rows, "Total,,,9"]))
        tracemalloc.start()
        survey = read_survey(path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        np.testing.assert_allclose(survey.levels_db, 10 * np.log10((10 ** (levels / 10)).mean(2)))
    assert peaks[1] < 1.3 * peaks[0]
    rows[150_000] = "1,gw1,tag1,weak"
    with pytest.raises(InputError, match=r"row 150002, column 4.*'weak'"):
        read_survey(file("\n".join(["seq,gateway,tag,rssi", *rows])))


@pytest.mark.parametrize("columns", [20_000, 1_000_000])
def test_too_many_columns_are_refused(file, columns):
    with pytest.raises(InputError, match=r"16,384 columns|1,000,000 characters"):
        read_survey(file(",".join(["-60"] * columns) + "\n"), "dbm")


def test_icn_survey_says_what_it_read_and_left_out(icn, drawn):
    printed = icn("survey", CASES / "floor_id.csv", "--plot", "coverage.png").out
    assert "3 devices (x, y, FloorID)" in printed and re.search("PhoneID +numbers", printed)
    assert "dB" in drawn.text and len(drawn.numbers) >= 6
    assert json.loads(icn("survey --json", CASES / "wifi_scan.csv").out)["ap_columns"] == "BSSID"


def invented(rng):
    """A survey's text and its links. Labels and distractors vary in name, number and order."""
    devices, aps, repeats = rng.integers(2, 7), rng.integers(2, 5), rng.integers(1, 3)
    levels, long = rng.uniform(-95, -45, (devices, aps)).round(1), rng.random() < 0.6
    d, a = np.indices((devices, aps if long else 1, repeats))[:2].reshape(2, -1)
    columns, count = {}, len(d)

    def one(*names):
        return rng.choice(names)

    if (by_position := rng.random() < 0.4) or rng.random() < 0.4:
        columns |= {one("x", "pos_x", "X (m)"): 3 * d, one("y", "pos_y", "Y (m)"): d % 2 * 7}
    if not by_position:
        columns[one("device", "tag_id", "point", "Location", "name")] = [f"d{i}" for i in d]
    if long:
        columns[one("ap", "BSSID", "gateway_id", "anchor", "beacon")] = [f"a{i}" for i in a]
        columns[one("rssi", "RSS (dBm)", "rx_power_dbm")] = levels[d, a]
    else:
        columns |= {f"ap{i}_dbm": levels[d, i] for i in range(aps)}
    distractors = {
        "timestamp": 1_700_000_000 + np.arange(count), "PhoneID": rng.integers(1, 3, count),
        "SSID": ["plant"] * count, "channel": 1 + 5 * a, "room": d // 2, "user_id": [4] * count,
        "noise_dbm": rng.integers(-99, -90, count), "rssi_std": rng.uniform(1, 5, count).round(1),
        "seq": np.arange(count), "device_model": rng.choice(["k7", "k9"], count),
        "comment": rng.choice(["", "door open"], count), "scan_id": np.arange(count) // 2,
        "floor_id": [2] * count, "battery": rng.integers(20, 99, count),
    }  # fmt: skip
    if long:
        distractors |= {"x_anchor": 10 * (a // 2), "y_anchor": 8 * (a % 2), "ap_vendor": a % 2}
    else:
        distractors |= {"best_dbm": levels[d].max(1), "serving_ap": levels[d].argmax(1)}
    for name in rng.choice(list(distractors), rng.integers(1, 6), replace=False):
        columns[name] = distractors[name]
    names = rng.permutation(list(columns))
    rows = zip(*(columns[name] for name in names), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [names, *rows]), levels


@pytest.mark.filterwarnings("ignore::icn_env.SurveyWarning")
def test_links_among_distractors_are_read_right_or_refused(file):
    read = 0
    for seed in range(600):
        text, levels = invented(np.random.default_rng(seed))
        with contextlib.suppress(InputError):
            survey = read_survey(file(text))
            found = survey.levels_db[:, np.argsort(survey.aps)]
            assert found.shape == levels.shape and np.allclose(found, levels), text
            read += 1
    assert read >= 0.9 * 600
