"""Outages against values from outside the project, and against closed forms."""

import numpy as np
import pytest
from scipy import stats

from icn_agents.rules.analytic import ModifiedVr
from icn_agents.schemes.two_hop import nominal_outage
from icn_env import Network, Scenario, theory
from icn_env.sites.floor import Floor
from icn_experiments import compare, evaluate
from icn_experiments.bench.contenders.numpy_flat import plain_cycle
from icn_experiments.bench.evaluator import coverage_cases
from support import REFERENCE, assert_agrees, assert_zero_mean, shared_data


@pytest.mark.parametrize(
    "case",
    REFERENCE["outage"]
    + REFERENCE["outage_with_stale_estimates_or_a_gap"]
    + REFERENCE["outage_with_survival_time"][:2],
    ids=lambda case: "-".join(map(str, list(case.values())[:-2])),
)
def test_reference_outages(case):
    settings = dict(case)
    policy, outage = settings.pop("policy"), settings.pop("outage")
    error = settings.pop("relative_standard_error")
    if "links" in settings:
        settings["links"] = shared_data(settings["links"].removeprefix("data/"))
    result = evaluate(policy, precision=0.15, **settings)
    assert result.ci_high < 1.16 * result.outage and not result.warnings
    assert_agrees(result, outage, error)


def test_mvrs_reference_value_counts_devices_that_stop_and_ours_counts_cycles():
    """Half of mvr's misses come from cycles in which all devices fail together. Two of those in a
    row stop 50 devices in one outage, which the reference's 50·p² counts 50 times."""
    settings = {"aps": 3, "payload_bytes": 100, "snr_db": 10}
    network, rng = Network(Scenario(**settings), 4000, 0.8), np.random.default_rng(0)
    network.reset(0)
    outcomes = [network.transmit(ModifiedVr().decide(network.sound())) for _ in range(40)]
    risks = np.vstack([each.device_risk for each in outcomes])
    misses = np.hstack([each.weight for each in outcomes]) * risks.sum(1)
    wanted = REFERENCE["outage_with_survival_time"][2]["outage"]
    assert misses.mean() ** 2 / 50 == pytest.approx(wanted, rel=0.08, abs=0)

    first, second = (risks[rng.choice(len(risks), 100_000, p=misses / misses.sum())] for _ in "ab")
    stops = -np.expm1(np.log1p(-(first * second).clip(max=1 - 1e-16)).sum(1))
    outage = misses.mean() ** 2 * np.mean(stops / (first.sum(1) * second.sum(1)))
    assert_agrees(evaluate("mvr", survival_cycles=1, episodes=2000, **settings), outage, 0.03)


@pytest.mark.parametrize("case", coverage_cases().values(), ids=coverage_cases())
@pytest.mark.slow
def test_intervals_cover_the_truth(case):
    """The small version of `icn bench --only coverage`. Of 30 seeds, 28.5 should."""
    truth = case.exact or evaluate(case.policy, episodes=10_000, seed=99, **case.settings).outage
    results = [evaluate(case.policy, episodes=200, seed=s, **case.settings) for s in range(30)]
    assert sum(each.ci_low <= truth <= each.ci_high for each in results) >= 26
    assert np.median([each.ci_high / each.outage for each in results]) < 1.5


@pytest.mark.parametrize(("snr_db", "payload_bytes"), [(30, 300), (60, 50), (90, 100)])
def test_overflow_on_one_ap_matches_the_convolution(snr_db, payload_bytes):
    result = evaluate("vr", aps=1, snr_db=snr_db, payload_bytes=payload_bytes, backoff=1)
    snr = 10 ** (snr_db / 10)
    known = snr - snr / (1 + 30 * snr)
    exact = theory.time_overflow([known] * 50, 18_500 / (8 * payload_bytes))
    error = np.log(result.time_overflow_high / result.time_overflow) / 1.96
    assert abs(np.log(result.time_overflow / exact)) < 3.5 * error


def test_fixed_rate_is_resolved_below_1e_9():
    exact = -np.expm1(50 * np.log1p(-stats.gamma.cdf(1 / 100, 5)))
    assert exact < 1e-9
    assert_agrees(evaluate("fixed-rate", snr_db=20, episodes=10), exact)


def test_cellular_is_resolved_below_1e_9():
    assert_agrees(evaluate("cellular", aps=1, snr_db=110, episodes=10), 50 / 1e11)


@pytest.mark.parametrize("snr_db", [3, 6])
def test_sampled_two_hop_matches_its_closed_form(snr_db):
    unequal = [50] * 49 + [50.0001]  # so that the evaluator cannot use the closed form
    result = evaluate("two-hop", snr_db=snr_db, payload_bytes=unequal, precision=0.2)
    assert_agrees(result, nominal_outage(Scenario(snr_db=snr_db)))


@pytest.mark.slow
def test_two_hop_on_the_floor_is_the_same_without_its_own_layouts(monkeypatch):
    own = evaluate("two-hop", payload_bytes=125, episodes=1000)
    monkeypatch.setattr(Floor, "independent_devices", False)
    shared = evaluate("two-hop", payload_bytes=125, episodes=1000, seed=1)
    assert_agrees(own, shared.outage, np.log(shared.outage / shared.ci_low) / 1.96)


def test_the_benchmarks_yardstick_simulates_the_same_model():
    settings = {"snr_db": 5, "pilots": 10, "aps": 3, "payload_bytes": 80}
    mean_snr, rng = np.full((8000, 50, 3), 10**0.5), np.random.default_rng(0)
    outages = plain_cycle(Scenario(**settings), mean_snr, rng)
    assert_zero_mean(outages - evaluate("vr", method="risk", episodes=5000, **settings).outage)


@pytest.mark.parametrize("settings", [{}, {"survival_cycles": 1}, {"ageing_db": -25}])
def test_sharing_stressed_cycles_changes_no_figure(settings, monkeypatch):
    def outages():
        policies = ["vr", ModifiedVr(pilots=12), "equal-margin", "adaptive-margin"]
        results = compare(policies, devices=8, aps=2, payload_bytes=400, episodes=12, **settings)
        return [each.outage for each in results]

    shared = outages()
    monkeypatch.setattr("icn_agents.rollout.Episodes.share_stress", lambda _: None)
    assert shared == outages() and min(shared) > 0
