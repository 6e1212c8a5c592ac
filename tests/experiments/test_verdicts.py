"""A plan's verdicts, and its target as a mean time between failures."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from icn_experiments import evaluate
from icn_experiments.studies.planning.goal import Goal

YEAR_S = 365.25 * 86_400
ALONE = "plan --speed-mps 0 --devices 1 --snr-db 10 --payload-bytes 500 --policies fixed-rate"


def answer_of(icn, command):
    [answer] = json.loads(icn(command, "--json").out)
    return answer, {each["value"]: each for each in answer["tried"]}


def test_the_fewest_aps_for_a_year_follow_the_formula_without_trying_each_count(icn):
    answer, tried = answer_of(icn, f"{ALONE} --snr-db -5 --find aps --mtbf 1y")
    misses = stats.gamma.cdf((2**0.2 - 1) / 10**-0.5, np.arange(1, 33))
    fewest = 1 + np.argmax(1e-3 / misses > YEAR_S)
    assert answer["value"] == fewest >= 10 and len(tried) < fewest
    assert (tried[fewest]["verdict"], tried[fewest - 1]["verdict"]) == ("meets", "misses")
    assert f"misses with {fewest - 1} APs" in answer["reason"] and answer["mtbf_s"] == YEAR_S


@pytest.mark.slow
def test_a_year_is_planned_for_on_fades_that_last(icn, drawn):
    flags = "--devices 4 --survival-cycles 1 --fading smooth --top-speed-mps 2 --policies mvr"
    answer, tried = answer_of(icn, f"plan {flags} --find aps --mtbf 1y --plot plan.png")
    assert answer["verdict"] == "meets" and answer["result"]["mtbf_low_s"] > YEAR_S
    assert tried[answer["value"] - 1]["verdict"] == "misses"
    assert answer["devices"][0]["device"] == "weakest #1" and "weakest #1" in drawn.text


def test_long_stops_allow_more_under_an_mtbf_than_under_the_outage(icn):
    command = f"{ALONE} --aps 1 --fading smooth --top-speed-mps 1 --episodes 300"
    by_starts, by_cycles = (
        answer_of(icn, f"{command} --{flag} 0.2s")[0] for flag in ("mtbf", "time-between-stops")
    )
    assert by_starts["value"] > 2 * by_cycles["value"]


def test_a_network_that_is_always_down_misses_any_mtbf(icn):
    answer, _ = answer_of(icn, f"{ALONE} --snr-db -40 --find aps --max-aps 2 --mtbf 1s")
    assert (answer["value"], answer["verdict"]) == (None, "misses")


def test_a_value_on_the_target_gets_more_effort_and_is_never_called_a_miss(icn):
    target = stats.gamma.cdf((2**0.2 - 1) / 10, 2)
    answer, tried = answer_of(icn, f"{ALONE} --find aps --target {target:.17g}")
    assert [tried[aps]["verdict"] for aps in (1, 2, 3)] == ["misses", "undecided", "meets"]
    assert tried[2]["cycles"] > tried[1]["cycles"] and "undecided with 2 APs" in answer["reason"]
    assert "may also meet the target with 2 APs" in answer["warnings"][0]


def test_a_question_beyond_counting_says_so_at_once(icn):
    np.save("gains.npy", np.random.default_rng(0).exponential(size=(5000, 4)))
    command = f"{ALONE} --recording gains.npy --recording-unit power --find aps --mtbf 1y"
    printed = icn(command, "--recording-axes", "run ap", "--json")
    [answer] = json.loads(printed.out)
    assert (answer["value"], answer["verdict"]) == (None, "undecided")
    assert "cannot be shown by method 'count'" in answer["reason"] in printed.err
    assert sum(each["cycles"] for each in answer["tried"]) < 200_000
    assert "undecided (nearest" in icn(command, "--recording-axes", "run ap").out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--mtbf 1y --target 1e-5", "--target and --mtbf each set the target"),
        ("--mtbf 1y --time-between-stops 1y", "--time-between-stops and --mtbf"),
        ("--mtbf 10", "mtbf='10' is not a time"),
        ("--mtbf 1e9y", "mtbf='1e9y' is out of range"),
    ],
)
def test_a_bad_target_is_refused(icn, flags, said):
    assert said in icn(f"{ALONE} {flags}", status=2).err


def test_a_count_between_two_that_miss_is_found_where_more_aps_do_worse(icn):
    Path("rule.py").write_text(
        "import numpy as np\nfrom icn_env import Decision\n\n\ndef rule(estimates):\n"
        "    aps = estimates.scenario.aps\n"
        "    return Decision(np.full(estimates.pilots.shape, aps if aps > 7 else 1))\n"
    )
    target = 3 * stats.gamma.cdf(1, 6)
    answer, _ = answer_of(
        icn, f"{ALONE} --snr-db 0 --find aps --target {target} --policies rule.py:rule"
    )
    assert answer["value"] == 6


def test_few_samples_show_no_target_to_be_met():
    result, goal = evaluate("vr", devices=2, episodes=400), Goal(0.5)
    assert goal.verdict(replace(result, few_outage_samples=False)) == "meets"
    assert goal.verdict(replace(result, few_outage_samples=True)) == "undecided"
