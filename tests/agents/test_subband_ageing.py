"""The recommended rules on sub-bands, where one of them can age into a null."""

import numpy as np
import pytest

from icn_agents.rules import AdaptiveMargin, ModifiedVr, Robust, RobustMargin
from icn_env import Network, Scenario, to_estimates, to_observation
from icn_env.task import make_view
from icn_experiments import compare, evaluate

CASE = {"aps": 3, "payload_bytes": 100, "subbands": 3, "ageing_db": -25}


def sounded(size=1, **settings):
    network = Network(Scenario(**settings), size)
    network.reset(0)
    return network.sound()


def relative_deviation(s, v):
    return np.sqrt((v * (2 * s + v)).sum(axis=-1)) / (1 + (s + v).sum(axis=-1))


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_equivalent_link_has_the_root_mean_square_of_its_subbands_deviations(antennas):
    estimates = sounded(20, aps=2, devices=5, snr_db=50, subbands=4, antennas=antennas)
    aged, rng = estimates.aged(-35), np.random.default_rng(0)
    s, v = aged.branch_snr, aged.branch_error_power
    errors = rng.normal(size=(2000, *s.shape, 2)).view(complex)[..., 0] * np.sqrt(v / 2)
    capacities = np.log1p((abs(np.sqrt(s) + errors) ** 2).sum(axis=(3, 4)))
    drawn = np.sqrt(capacities.var(axis=0).mean(axis=-1))
    found = relative_deviation(aged.estimated_snr, aged.error_power)
    np.testing.assert_allclose(found, drawn, rtol=0.06)


def test_without_branches_the_subbands_count_as_equally_strong():
    estimates = sounded(aps=2, devices=5, subbands=3, antennas=2)
    bare = to_estimates(to_observation(estimates), estimates.scenario)
    np.testing.assert_allclose(bare.aged(-20).estimated_snr, bare.estimated_snr * (1 - 0.01 / 2))


@pytest.mark.parametrize("branches", [{}, {"antennas": 2}, {"subbands": 2}], ids=str)
def test_the_observation_devices_has_the_deviation_under_the_allowed_ageing(branches):
    estimates = sounded(4, aps=2, devices=5, snr_db=30, **branches)
    seen, aged = make_view("devices", estimates.scenario).observe(estimates), estimates.aged()
    wanted = relative_deviation(aged.estimated_snr, aged.error_power)
    np.testing.assert_allclose(np.exp(seen[:, 5:] / 2.5 - 2), wanted, rtol=0.02)


@pytest.mark.parametrize("subbands", [2, 3, 6])
def test_the_rules_beat_mvr_where_one_subband_can_age_into_a_null(subbands):
    cell = {"aps": 2, "payload_bytes": 70, "ageing_db": -22}
    rules = [ModifiedVr(), RobustMargin(), AdaptiveMargin(), Robust()]
    mvr, *ours = compare(rules, subbands=subbands, method="risk", episodes=200, **cell)
    assert all(each.outage < mvr.outage / 3 for each in ours)


@pytest.mark.slow
def test_the_recommended_rule_is_far_below_mvr_and_resolves():
    mvr, ours = (evaluate(x, **CASE, episodes=1200) for x in ("mvr", "robust-margin"))
    assert mvr.ci_low < 9.3e-9 < mvr.ci_high
    assert ours.resolved and ours.ci_low < 1.1e-10 < ours.ci_high < mvr.ci_low / 10
