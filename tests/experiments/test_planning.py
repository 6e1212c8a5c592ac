import json
from pathlib import Path

import pytest
from scipy import stats

from icn_agents.catalog import NO_AGEING_RULES
from icn_experiments.studies.planning import real_cell


def test_the_largest_payload_matches_the_closed_form(icn, drawn):
    command = (
        "plan --speed-mps 0 --snr-db 10 --policies fixed-rate --target 1e-4 --json --plot plan.png"
    )
    [answer] = json.loads(icn(command).out)

    def outage(payload_bytes):
        return 1 - stats.gamma.sf((2 ** (payload_bytes / 50) - 1) / 10, 5) ** 50

    assert outage(answer["value"]) < 1e-4 < 1.02 * outage(answer["value"] + 1)
    assert answer["result"]["ci_high"] <= 1e-4 and drawn.has(answer["result"]["outage"])


def test_the_fewest_aps_are_named_with_the_device_at_risk(icn):
    Path("hall.csv").write_text(
        "device,a snr dB,b snr dB,c snr dB\n$x^$,10,-40,9\npress,40,40,40\n"
    )
    command = "plan --speed-mps 0 --links hall.csv --find aps --policies fixed-rate --target 1e-4"
    [answer] = json.loads(icn(command, "--json").out)
    assert (answer["value"], answer["chosen_aps"]) == (2, ["a", "c"])
    assert answer["devices"][0]["device"] == "$x^$" and answer["devices"][0]["share"] > 0.99
    assert "$x^$ 100%" in icn(command, "--plot", "plan.png").out


def test_a_target_out_of_reach_is_said_to_be(icn):
    printed = icn("plan --snr-db -20 --aps 1 --policies mvr --target 1e-9 --plot plan.png")
    assert "none (nearest" in printed.out


HALL = """machine,north RSS (dBm),south RSS (dBm),dock RSS (dBm)
press,-62,-75,-80
lathe,-79,-66,-74
crane,-71,-78,-69
cart,-83,-81,-72
"""
SMOOTH = {"fading": "smooth", "top_speed_mps": 3}
REAL = SMOOTH | {"noise_figure_db": 9}


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({}, REAL),
        ({"snr_db": 10}, SMOOTH),
        ({"noise_figure_db": 5}, SMOOTH | {"noise_figure_db": 5}),
        ({"top_speed_mps": 8}, REAL | {"top_speed_mps": 8}),
        ({"fading": "smooth"}, REAL),
        ({"ageing_db": -25}, {"ageing_db": -25, "noise_figure_db": 9}),
        ({"ageing_db": -25, "survival_cycles": 1}, REAL | {"ageing_db": -25}),
        ({"speed_mps": 2, "snr_db": 10}, {}),
        ({"speed_mps": 0, "noise_figure_db": 0}, {"noise_figure_db": 0}),
    ],
)
def test_a_plan_assumes_a_real_cell_where_flags_or_a_file_are_silent(settings, wanted, tmp_path):
    lines = (f"{name} = {json.dumps(value)}" for name, value in settings.items())
    (file := tmp_path / "cell.toml").write_text("\n".join(["aps = 3", *lines]))
    for given in (settings, {"scenario": file}):
        found = real_cell("ICN-v0", given)[0].scenario.settings()
        assert {x: found[x] for x in (*REAL, "ageing_db") if x in found} == wanted


@pytest.mark.slow
def test_one_line_says_how_to_ask_for_the_ideal_channel_on_which_two_aps_would_do(icn):
    Path("hall.csv").write_text(HALL)
    command = (
        "plan --links hall.csv --payload-bytes 32 --cycle-ms 0.1 --survival-cycles 2 --find aps "
        "--mtbf 1y --policies mvr --max-aps 2 --json"
    )
    real = icn(command)
    [line] = [each for each in real.err.splitlines() if "a real cell" in each]
    ideal = icn(command, *line.partition(", add ")[2].split())
    verdicts = [
        {x["value"]: x["verdict"] for x in json.loads(y.out)[0]["tried"]} for y in (real, ideal)
    ]
    assert (verdicts[0][2], verdicts[1][2]) == ("misses", "meets") and "real cell" not in ideal.err


def test_no_rule_of_a_default_plan_needs_a_channel_without_ageing(icn):
    answers = json.loads(icn("plan --devices 2 --find aps --max-aps 1 --episodes 10 --json").out)
    assert len(answers) == 4 and not {each["policy"] for each in answers} & {*NO_AGEING_RULES}
