import json
from pathlib import Path

import pytest
from PIL import Image

from icn_experiments.cli import COMMANDS
from support import python, shared_data

FIELDS = {"policy", "outage", "ci_low", "ci_high", "transmission_error", "time_overflow", "cycles"}
FIELDS |= {"method", "scenario", "seed", "package_version"}

HELP = """
import contextlib, sys
import icn_env
assert not {"torch", "matplotlib"} & set(sys.modules)
from icn_experiments.cli import COMMANDS, main
for name in COMMANDS:
    with contextlib.suppress(SystemExit):
        main([name, "--help"])
assert not {"torch", "numba", "matplotlib"} & set(sys.modules)
"""


def test_import_and_help_load_nothing_heavy():
    printed = python("-c", HELP)
    assert printed.count("Example: icn ") == len(COMMANDS)


def test_evaluate_prints_one_json_object(icn):
    result = json.loads(icn("evaluate --policy mvr --episodes 50 --seed 3 --aps 2 --json").out)
    assert set(result) >= FIELDS and result["method"] == "importance"
    assert (result["seed"], result["scenario"]["aps"]) == (3, 2)


def test_compare_prints_gains_and_plots(icn, drawn):
    command = "compare --env ICN-Margin-v0 --episodes 300"
    results = json.loads(icn(command, "--json").out)
    assert [each["policy"] for each in results] == ["vr", "mvr", "equal-margin", "adaptive-margin"]
    assert 1 < results[1]["gain_low"] < results[1]["gain"] < results[1]["gain_high"]
    assert f"{results[1]['gain']:.2f}" in icn(command, "--plot", "plot.png").out
    assert all(drawn.has(each["outage"]) for each in results)


def test_no_events_are_never_printed_as_zero(icn):
    printed = icn("compare --method count --policies mvr optimal --episodes 10 --plot p.png").out
    assert "too few events (<" in printed and "0.00e" not in printed


@pytest.mark.slow
def test_a_real_survey_is_reported_and_compared(icn):
    survey = shared_data("hall_survey_3ap.csv")
    printed = icn("compare --payload-bytes 250 --pilots 5 --json --links", survey)
    assert "81 devices" in printed.err
    assert json.loads(printed.out)[0]["outage"] == pytest.approx(0.1366, rel=0.1)


def test_flags_override_a_scenario_file(icn):
    Path("hall.toml").write_text("version = 1\naps = 2\npilots = 7\n")
    printed = icn("evaluate --scenario hall.toml --aps 4 --episodes 2 --json")
    scenario = json.loads(printed.out)["scenario"]
    assert (scenario["aps"], scenario["pilots"]) == (4, 7)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("evalute", "did you mean 'evaluate'"),
        ("evaluate --payload-byte 3", "did you mean '--payload-bytes'"),
        ("evaluate --aps three", "three"),
        ("evaluate --aps", "--aps"),
        ("evaluate --pilots 400", "devices=50 with pilots=400"),
        ("evaluate --devices 1000000", "10,000"),
        ("evaluate --policy mrv", "unknown policy"),
        ("evaluate --env ICN-v9", "did you mean 'ICN-v0'"),
        ("evaluate --method fast", "unknown method"),
        ("evaluate --links absent.csv", "does not exist"),
        ("evaluate --seed -1", "seed=-1"),
        ("compare --plot out.xyz", ".png"),
        ("train --algo dqn", "use ppo or sac"),
        ("evaluate --site inf-dl --carrier-hz 2e11", "0.5e9 to 100e9"),
        ("plan --target 2", "target=2"),
        ("sweep --grid app=1,2", "did you mean 'aps'"),
        ("sweep --grid aps", "NAME=VALUE"),
        ("figures pilot", "did you mean 'pilots'"),
        ("leaderboard --env Margin", "unknown leaderboard"),
        ("render --out floor.mp4", ".gif"),
        ("render --policy limit", "cannot be drawn"),
        ("bench --only sped", "did you mean 'speed'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(icn, command, message):
    printed = icn(command, status=2)
    assert printed.out == "" and printed.err.count("\n") == 1 and message in printed.err
    assert not list(Path().iterdir())


def test_render_writes_a_gif(icn):
    icn("render --env ICN-NR-v0 --policy olla --cycles 3 --out floor.gif")
    assert Image.open("floor.gif").n_frames == 3


def test_explain_draws(icn, drawn):
    icn("explain --env ICN-Margin-v0 --devices 5 --policies pretrained optimal --out why.png")
    assert "optimal" in drawn.text and drawn.has(30)  # its pilots


@pytest.mark.slow
def test_bench_writes_what_it_prints(icn):
    report = json.loads(icn("bench --only training --quick --json --out bench").out)
    assert report == json.loads(Path("bench/bench.json").read_text())
    share = report["parts"]["training"][0]
    assert share["unit"] == "%" and 0 < share["value"] < 100
    assert f"{share['value']:#.3g}" in Path("bench/training.md").read_text("utf-8")


def test_robustness_shows_where_a_policy_breaks(icn, drawn):
    command = "robustness --aps 3 --payload-bytes 100 --ageing-db -40 -20 --episodes 200"
    outages = {
        (r["policy"], r["ageing_db"]): r["outage"] for r in json.loads(icn(command, "--json").out)
    }
    assert outages["equal-margin", -40] > 1000 * outages["equal-margin", None]
    assert outages["robust-margin", -40] < 1.1 * outages["robust-margin", None]
    printed = icn(command, "--top-speed-mps", 3, "--plot", "ageing.png").out
    assert all(row in printed for row in ("none", "up to 3 m/s", "-20 dB", "robust-margin"))
    assert "up to\n3 m/s" in drawn.text and drawn.has(-40)
