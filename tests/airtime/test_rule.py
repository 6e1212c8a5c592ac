"""`min-airtime`, against a general solver and a reference value."""

import numpy as np
import pytest
from scipy import optimize, stats

from icn_agents.rules import MinAirtime
from icn_env import InputError, Network, Scenario
from icn_experiments import compare, evaluate
from support import REFERENCE, assert_agrees

ID = "ICN-Airtime-v0"


def objective(shares, s, v, scenario, price):
    """Of one cycle with one AP, whose SNR is noncentral chi-square. `shares` are of the phase."""
    rates = scenario.payload_bits / (np.maximum(shares, 1e-9) * scenario.data_symbols)
    decodes = stats.ncx2.sf(np.expm1(np.minimum(rates, 60) * np.log(2)) * 2 / v, 2, 2 * s / v)
    unused = (1 - shares.sum()) * scenario.data_symbols / scenario.symbols
    return 1 - unused + price * (1 - decodes.prod())


@pytest.mark.parametrize("price", [0.6, 5, 300])
def test_a_general_solver_finds_nothing_better(price):
    scenario = Scenario(aps=1, snr_db=13, payload_bytes=[30, 60, 90], bandwidth_hz=1.2e6, pilots=9)
    network = Network(scenario, 12)
    network.reset(0)
    estimates, random = network.sound(), np.random.default_rng(0)
    ours = scenario.payload_bits / MinAirtime(price).decide(estimates).rates / scenario.data_symbols
    aged, within = estimates.aged(), optimize.LinearConstraint(np.ones(3), 0, 1)
    for shares, s, v in zip(
        ours, aged.estimated_snr[..., 0], aged.error_power[..., 0], strict=True
    ):
        given, starts = (
            (s, v, scenario, price),
            [shares, *random.dirichlet([3] * 3, 3), np.zeros(3)],
        )
        found = (
            optimize.minimize(objective, x, given, "SLSQP", bounds=[(0, 1)] * 3, constraints=within)
            for x in starts
        )
        best = min(each.fun for each in found if each.x.sum() < 1 + 1e-6)
        assert shares.sum() < 1 + 1e-6 and objective(shares, *given) < 1.002 * best
    totals = ours.sum(axis=1)
    assert ((totals > 0.01) & (totals < 0.99)).any()
    assert (totals < 0.01).any() if price < 1 else (totals > 0.9999).any()


def test_the_reference_occupancy():
    [case] = map(dict, REFERENCE["least_occupancy"])
    occupancy, _ = case.pop("occupancy"), case.pop("relative_standard_error")
    result = evaluate(**case)
    assert result.occupancy == pytest.approx(occupancy, rel=0.01)
    assert_agrees(result, case["outage_limit"], 0.003)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"outage_limit": 1e-2},
        {"outage_limit": 1e-6, "aps": 4},
        {"outage_limit": 1e-2, "subbands": 2, "mcs_table": 1, "short_packets": True},
        {"outage_limit": 1e-2, "fading": "smooth", "top_speed_mps": 5, "rician_k_db": 3},
    ],
    ids=str,
)
def test_the_tuned_rule_has_the_limit_as_its_outage(settings):
    result = evaluate("min-airtime", ID, seed=1, **settings)
    assert_agrees(result, settings["outage_limit"], 0.01)
    assert result.occupancy_high < 0.7


def test_a_limit_out_of_reach_is_missed_with_the_least_outage():
    rule, safest = compare(["min-airtime", "robust-margin"], ID, outage_limit=1e-6, episodes=200)
    assert rule.verdict == "misses" and safest.gain < 1.01


def test_the_rule_needs_a_limit():
    with pytest.raises(InputError, match="set outage_limit"):
        evaluate("min-airtime")
