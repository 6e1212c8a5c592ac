"""Availability, stop starts and the mean time between failures."""

import csv
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from scipy import stats

from icn_agents import make_policy
from icn_agents.policy import Player
from icn_agents.rules import ModifiedVr
from icn_agents.sampling import PATHS, Choice
from icn_env import Scenario
from icn_experiments import Result, compare, evaluate
from icn_experiments.evaluation.tally import Tally
from support import assert_starts_agree

ALONE = {"aps": 2, "devices": 1, "snr_db": 0, "payload_bytes": 2500, "episodes": 3000}


@pytest.mark.parametrize("method", ["importance", "risk", "count"])
@pytest.mark.parametrize("survival", [0, 1, 2])
@pytest.mark.parametrize("policy", ["fixed-rate", "limit"])
def test_starts_of_independent_misses_follow_their_formula(policy, survival, method):
    miss = stats.gamma.cdf(2**1 - 1, 2)
    result = evaluate(policy, method=method, survival_cycles=survival, **ALONE)
    assert_starts_agree(result, miss ** (survival + 1) * (1 - miss))
    assert result.availability == 1 - result.outage
    assert result.mtbf_s == pytest.approx(1e-3 * result.availability / result.stop_starts)
    assert result.mtbf_low_s < result.mtbf_s < result.mtbf_high_s


@pytest.mark.parametrize(
    ("policy", "more"),
    [
        ("urgent-first", {}),
        ("urgent-first", {"payload_bytes": 330}),
        ("triage", {"speed_mps": 3}),
        ("urgent-first", {"survival_cycles": 0, "payload_bytes": 190}),
    ],
)
def test_starts_agree_with_the_environments_own_episodes(policy, more):
    settings = {"devices": 6, "cycle_ms": 0.12, "snr_db": 13} | more
    env = gymnasium.make_vec("ICN-Survival-v0", 1500, **settings)
    agent, (seen, _), outages = make_policy(policy, env), env.reset(seed=3), []
    for _ in range(100):
        seen, *_, info = env.step(agent.predict(seen)[0])
        outages.append(info["outage"])
    starts = (np.diff(np.array(outages[2:], int), axis=0) == 1).mean(axis=0)
    result = evaluate(policy, "ICN-Survival-v0", episodes=1500, **settings)
    assert_starts_agree(result, starts.mean(), stats.sem(starts) / starts.mean())


@pytest.mark.slow
def test_triage_is_down_less_than_urgent_first_but_fails_more_often():
    rule, triage = compare(["urgent-first", "triage"], "ICN-Survival-v0", episodes=1000)
    assert triage.availability_low > rule.availability_high and triage.mtbf_s < rule.mtbf_s


def test_a_schemes_formula_gives_no_starts_where_fades_last():
    result = evaluate("limit", speed_mps=2, **ALONE | {"episodes": 20})
    assert result.stop_starts is result.mtbf_low_s is None and "no stop starts" in result.notes[-1]


def test_a_stored_result_gains_its_availability_and_no_mtbf():
    new = evaluate("vr", devices=2, episodes=20).to_dict()
    old = Result(**{k: v for k, v in new.items() if not k.startswith(("avail", "stop_", "mtbf"))})
    assert old.availability_low == new["availability_low"] and old.mtbf_s is None


def test_tables_and_sweeps_show_them(icn):
    flags = "--env ICN-Survival-v0 --devices 6 --cycle-ms 0.12 --episodes 100 --policies triage"
    printed = icn(f"compare {flags}").out
    assert all(name in printed for name in ("availability", "stop starts", "MTBF"))
    icn(f"sweep {flags} --grid aps=2 --out sweep --workers 1")
    with Path("sweep/sweep.csv").open(encoding="utf-8") as file:
        [row] = csv.DictReader(file)
    assert float(row["mtbf_low_s"]) < float(row["mtbf_s"]) < float(row["mtbf_high_s"])


def test_a_few_light_starts_do_not_rule_out_starts_as_heavy_as_the_outages():
    """As when a blockage's onset gives the only starts seen, and slow fades the outages."""
    choice, scenario = Choice(PATHS, is_adaptive=True), Scenario(fading="smooth", top_speed_mps=3)
    tally = Tally("mvr", Player(ModifiedVr()), choice, scenario, None)
    tally.cycles = 200_000
    tally.outage.add(np.repeat([1e-11, 0.0], [100, 1900]))
    tally.starts.add(np.repeat([1e-15, 0.0], [30, 1970]))
    _, low, high = tally.interval(tally.starts)
    assert low == 0 and high == tally.interval(tally.outage).high > 5e-13
