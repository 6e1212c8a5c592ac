import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from icn_env import InputError, Scenario, read_survey
from icn_experiments.reporting import survey_summary
from support import shared_data

pytestmark = pytest.mark.filterwarnings("ignore::icn_env.SurveyWarning")
LEVELS = np.array([[-67.1, -76.8], [-53.9, -78.5], [-75.0, -80.2]])
WIDE = "device,north_dbm,south_dbm\nc,-67.1,-76.8\na,-53.9,-78.5\nb,-75.0,-80.2\n"
LONG = "device,ap,rx_power_dbm\nc,n,-67.1\nc,m,-76.8\na,n,-53.9\na,m,-78.5\nb,m,-80.2\nb,n,-75.0\n"
BODY = "-67.1,-76.8\n-53.9,-78.5\n-75.0,-80.2\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "survey.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_survey(path, **options)

    return read


def european(text):
    return text.replace(",", ";").replace(".", ",")


def indexed(text):
    header, *rows = text.splitlines()
    return "\n".join(["," + header, *(f"{i},{row}" for i, row in enumerate(rows))])


SPELLINGS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows code page": lambda text: ("Halle Süd\n" + text.replace("-", "–")).encode("cp1252"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "mac line ends": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "decimal commas and tabs": lambda text: european(text).replace(";", "\t"),
    "quoted decimal commas": lambda text: "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in european(text).splitlines()
    ),
    "typographic minus": lambda text: text.replace("-", "−"),
    "negatives in brackets": lambda text: re.sub(r"-([\d.]+)", r"(\1)", text),
    "trailing minus": lambda text: re.sub(r"-([\d.]+)", r"\1-", text),
    "index column": indexed,
    "title": lambda text: "Survey of hall 3, 12 May 2026\n\n" + text,
    "padded title": lambda text: "Survey of hall 3,,\n,,\n" + text,
    "preamble with numbers": lambda text: "Operator,7\nRuns,12\n\n" + text,
    "comments": lambda text: "# taken at night\n" + text + "# end\n",
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "aligned columns": lambda text: text.replace(",", "    "),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "capitals": str.upper,
    "excel's separator line": lambda text: "sep=;\n" + european(text),
    "code fence": lambda text: f"```csv\n{text}```\n",
}


@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_result(read, text, spelling):
    survey = read(SPELLINGS[spelling](text))
    np.testing.assert_allclose(survey.levels_db, LEVELS)
    assert [name.lower() for name in survey.devices] == ["c", "a", "b"]


@pytest.mark.parametrize(
    "text",
    [
        "X,Y,AP1 RTT(mm),AP2 RTT(mm),AP1 RSS(dBm),AP2 RSS(dBm),LOS APs\n"
        "0,0,1200,900,-67.1,-76.8,1 2\n0,1,800,7000,-53.9,-78.5,1\n1,1,50,100000,-75.0,-80.2,\n",
        "name,A (dBm),B (dBm),noise (dBm),notes\n"
        'c,-67.1,-76.8,-95,"by the door, left"\na,-53.9,-78.5,-96,\nb,-75.0,-80.2,-95\n',
        "device,AP1,AP2\n,dBm,dBm\nc,-67.1,-76.8\na,-53.9,-78.5\nb,-75.0,-80.2\n",
        "device,AP1,AP2\nc,-67.1 dBm,-76.8 dBm\na,-53.9 dBm,-78.5 dBm\nb,-75 dBm,-80.2 dBm\n",
        "AP,c (dBm),a (dBm),b (dBm)\nn,-67.1,-53.9,-75.0\nm,-76.8,-78.5,-80.2\n",
        "RSSI,BSSID,time,client\n-67.1,n,1,7\n-76.8,m,2,7\n-53.9,n,3,3\n-78.5,m,4,3\n"
        "-75,n,5,5\n-80.2,m,6,5\n",
        WIDE + "Average,-65.3,-78.5\n",
    ],
    ids=["round trips", "notes", "unit row", "cell units", "AP a row", "any order", "footer"],
)
def test_other_columns_and_layouts(read, text):
    np.testing.assert_allclose(read(text).levels_db, LEVELS)


@pytest.mark.parametrize("header", ["", "AP1,AP2\n", "0,1\n"])
def test_a_flag_gives_the_unit(read, header):
    np.testing.assert_allclose(read(header + BODY, unit="dbm").levels_db, LEVELS)


def test_power_loss_and_snr_describe_the_same_links(read):
    noise_dbm = -174 + 10 * np.log10(20e6)
    forms = {"RSS(dBm)": LEVELS, "path loss (dB)": 23 - LEVELS, "SNR [dB]": LEVELS - noise_dbm}
    for unit, values in forms.items():
        rows = "\n".join(",".join(map(str, row)) for row in values)
        snr_db = read(f"AP1 {unit},AP2 {unit}\n{rows}").snr_db(23, noise_dbm)
        np.testing.assert_allclose(snr_db, LEVELS - noise_dbm)


def test_repeated_readings_average_in_linear_power(read):
    survey = read("device,ap,dbm\nc,n,-60\nc,n,-70\nc,n,-200\n")
    assert survey.levels_db.item() == pytest.approx(10 * np.log10((1e-6 + 1e-7) / 2))


@pytest.mark.parametrize("marker", ["", "NaN", "n/a", "-200", "−200", "100", "-999", "-inf"])
@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
def test_markers_mean_no_link(read, text, marker):
    levels = read(text.replace("-67.1", marker)).levels_db
    assert levels[0, 0] == -np.inf
    np.testing.assert_allclose(levels.flat[1:], LEVELS.flat[1:])


def test_a_link_without_a_row_or_with_a_trimmed_tab_is_no_link(read):
    assert read(LONG.replace("a,m,-78.5\n", "")).levels_db[1, 1] == -np.inf
    assert read(WIDE.replace(",-78.5", "").replace(",", "\t")).levels_db[1, 1] == -np.inf


def test_a_path_loss_of_100_is_a_link(read):
    assert read("A loss dB,B loss dB\n100,80\n90,95\n").levels_db[0, 0] == -100


def test_columns_are_chosen_by_name(read):
    np.testing.assert_allclose(read(WIDE, columns=["south_dbm"]).levels_db, LEVELS[:, 1:])
    with pytest.raises(InputError, match="did you mean 'south_dbm'"):
        read(WIDE, columns=["suoth_dbm"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AP1,AP2\n" + BODY, "'AP1', 'AP2' are powers or losses.*links_unit"),
        (WIDE.replace("-78.5", "78.5"), "row 3, column 3.*not plausible"),
        (WIDE.replace("-78.5", "weak"), "row 3, column 3.*'weak'"),
        (WIDE.replace("-78.5", "0"), "row 3, column 3.*marker"),
        (WIDE.replace("-78.5", "-78,5"), "row 3 has 4 cells"),
        (WIDE.replace(",-80.2", ""), "row 4, column 3.*missing"),
        (WIDE.replace("south", "north"), "both named"),
        (WIDE.replace("south_dbm", "south_snr"), "different quantities.*links_unit"),
        (LONG.replace("-67.1", "#DIV/0!"), "row 2, column 3.*DIV"),
        (LONG.replace(",n,", ",,").replace(",m,", ",,"), "row 2, column 2.*empty"),
        (LONG.replace("device,ap", "foo,bar"), "which is which"),
        (WIDE.encode("utf-16-be"), "UTF-16 without a byte-order mark.*links_encoding"),
        (WIDE.replace("c,", '"c,') + "d,-60,-70\n" * 9, "check its quotes"),
        ("device,north_dbm\n", "no readings"),
        ("x,y,a_dbm\n0,0,-60\nn/a,1,-70\n2,2,-80\n", "row 3, column 1.*no position"),
        ("", "no readings"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not plain text"),
    ],
)
def test_what_is_unclear_gets_a_message(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_over_100_mb_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="100 MB"):
        read_survey(tmp_path / "huge.csv")


def test_arrays(tmp_path, read):
    np.save(tmp_path / "links.npy", LEVELS)
    assert read_survey(tmp_path / "links.npy", "dbm") == read_survey(LEVELS, "dbm") == read(WIDE)
    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="never unpickled"):
        read_survey(tmp_path / "objects.npy", "dbm")
    with pytest.raises(InputError, match="links_unit"):
        read_survey(LEVELS)


def test_it_reports_what_it_read(read):
    report = survey_summary(Scenario(links=read(WIDE)))
    for fact in ("3 devices", "2 APs", "north_dbm", "dBm", "20.8 to 47.1 dB"):
        assert fact in report


def test_both_real_surveys_need_no_option():
    wide = Scenario(links=shared_data("hall_survey_3ap.csv"))
    long = Scenario(links=shared_data("hall_survey_long.csv"))
    assert (wide.devices, wide.aps, long.devices, long.aps) == (81, 3, 81, 12)
    assert long.links.only([long.links.aps.index(ap) for ap in wide.links.aps]) == wide.links


@given(
    shape=st.tuples(st.integers(1, 6), st.integers(1, 4)),
    seed=st.integers(0, 2**32),
    long=st.booleans(),
    spelling=st.sampled_from(sorted(SPELLINGS)),
)
def test_any_table_survives_any_spelling(read, shape, seed, long, spelling):
    levels = np.random.default_rng(seed).uniform(-120, -20, shape).round(2)
    if long:
        rows = ["device,ap,rssi", *(f"d{i},a{j},{x}" for (i, j), x in np.ndenumerate(levels))]
    else:
        rows = [",".join(["device", *(f"a{j}_dbm" for j in range(shape[1]))])]
        rows += [",".join([f"d{i}", *map(str, row)]) for i, row in enumerate(levels)]
    survey = read(SPELLINGS[spelling]("\n".join(rows) + "\n"))
    np.testing.assert_allclose(survey.levels_db, levels)


CELLS = st.sampled_from(
    ["device", "ap", "x", "y", "a_dbm", "snr", "dB", "", "-60", "1", "2", "-7,5", '"', "#", "NaN"]
)


@given(st.binary() | st.lists(st.lists(CELLS).map(",".join)).map("\n".join))
def test_any_file_is_read_or_refused_cleanly(read, content):
    try:
        survey = read(content)
    except InputError as error:
        assert "survey.csv" in str(error)
    else:
        assert np.isfinite(survey.levels_db).any() and not np.isnan(survey.levels_db).any()
