"""Stressed paths and remote layouts, against counting and against formulas."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from icn_agents.rollout import AdaptiveProposal, Episodes
from icn_agents.rules import ModifiedVr
from icn_env import Decision, Scenario
from icn_env.channel.paths import Mixture, usual_odds
from icn_env.core import PathSimulator
from icn_env.numerics import seed_keys
from icn_env.sites import Leaning, RemoteSampler, draw_layouts
from icn_experiments import compare, evaluate
from support import assert_agrees, assert_starts_agree, assert_zero_mean

SMOOTH = {"fading": "smooth", "top_speed_mps": 10}
FEW = {"devices": 4, "aps": 2, "snr_db": 6, "pilots": 10}


class Wary:
    """It remembers estimates and acknowledgements, and chooses its pilots."""

    def reset(self, networks):
        self.backoff, self.last = 0.8, np.inf

    def decide(self, estimates):
        snr = estimates.estimated_snr.sum(axis=2)
        rates, self.last = self.backoff * np.log2(1 + np.minimum(snr, self.last)), snr
        return Decision(rates, np.where(snr < 3, 30, 8))

    def observe(self, outcome):
        raised = np.minimum(1.02 * self.backoff, 0.85)
        self.backoff = np.where(outcome.device_failed, 0.7 * self.backoff, raised)


def error_of(value, low):
    return np.log(value / low) / 1.96


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("mvr", SMOOTH | {"payload_bytes": 900, "survival_cycles": 1}),
        ("mvr", SMOOTH | {"payload_bytes": 500, "delay_ms": 0.9, "ageing_db": -12}),
        ("triage", SMOOTH | {"payload_bytes": 1500, "survival_cycles": 1}),
        ("triage", {"payload_bytes": 1600, "speed_mps": 4, "survival_cycles": 2}),
        ("triage", {"payload_bytes": 2000, "ageing_db": -20, "survival_cycles": 1}),
        ("vr", {"payload_bytes": 300, "top_speed_mps": 9, "antennas": 2, "coding_gap_db": 2}),
        ("mvr", SMOOTH | {"payload_bytes": 2200, "subbands": 3, "antennas": 2, "rician_k_db": 5}),
        (Wary, {"payload_bytes": 500, "speed_mps": 3, "survival_cycles": 1}),
        (Wary, {"payload_bytes": 300, "ageing_db": -15, "rician_k_db": 3}),
        ("mvr", {"payload_bytes": 900, "speed_mps": 5, "snr_db": None, "survival_cycles": 1}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_paths_agree_with_counting(on_paths, policy, settings):
    counted = evaluate(policy, method="count", episodes=4000, seed=1, **FEW | settings)
    sampled = evaluate(policy, episodes=4000, **FEW | settings)
    assert counted.outage < 0.2 and sampled.ci_high < 1.3 * sampled.outage
    assert_agrees(sampled, counted.outage, error_of(counted.outage, counted.ci_low))
    starts = counted.stop_starts
    assert_starts_agree(sampled, starts, error_of(starts, counted.stop_starts_low))


def test_a_stop_of_1e_9_on_lasting_fades_matches_its_integral():
    """Given one cycle's power, the next one's is noncentral chi-square."""
    kept, level = special.j0(2 * np.pi * 2 * 3.5e9 / 299_792_458 * 1e-3), (2**0.02 - 1) / 10**3.5
    scale = (1 - kept**2) / 2

    def both(power):
        return np.exp(-power) * stats.ncx2.cdf(level / scale, 2, kept**2 * power / scale)

    exact = integrate.quad(both, 0, level, epsabs=0)[0]
    result = evaluate("fixed-rate", aps=1, devices=1, snr_db=35, speed_mps=2, survival_cycles=1)
    assert 1e-9 < exact < 1e-8 and result.method == "importance" and not result.warnings
    assert_agrees(result, exact)


def test_a_steady_part_matches_its_formula_at_1e_9():
    k, level = 10, (2**0.02 - 1) / 10**0.1
    exact = stats.ncx2.cdf(level * 2 * (k + 1), 4, 4 * k)
    result = evaluate("fixed-rate", aps=2, devices=1, snr_db=1, rician_k_db=10)
    assert exact < 1e-9
    assert_agrees(result, exact)


@pytest.mark.parametrize(
    "settings",
    [SMOOTH | {"survival_cycles": 3}, {"subbands": 5, "rician_k_db": 7, "speed_mps": 2}],
    ids=str,
)
def test_the_weights_of_paths_average_one(settings):
    scenario = Scenario(devices=3, aps=2, **settings)
    spec = Episodes(scenario, "risk", 1, seed_keys([0]), range(20_000)).spec
    network = PathSimulator(scenario, len(spec.keys), cycles=5)
    network.begin(network.rows, spec)
    mixture = Mixture(scenario, network.channel.links, usual_odds(scenario))
    weights, _ = mixture.weigh(mixture.draw(spec.keys), network.rows)
    assert weights.min() < 1e-6 and weights.max() <= 10
    assert_zero_mean(weights - 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"payload_bytes": [10, 50, 400]},
        {"devices": 3, "site": "inf-dl"},
        {"device_positions_m": [[1, 1], [50, 50], [90, 20]]},
        {"devices": 3, "ap_positions_m": [[10, 10], [30, 60]]},
    ],
    ids=str,
)
def test_remote_layouts_are_unbiased(settings):
    scenario, keys = Scenario(aps=2, **settings), seed_keys(range(6000))
    sampler = RemoteSampler(scenario, [Leaning(0), Leaning(1), Leaning(2), Leaning(1, 1e3)], False)
    remote, plain = sampler.draw(keys, *np.full((2, 4), 0.25)), draw_layouts(scenario, keys)
    weakest = [each.mean_snr.sum(axis=2).min(axis=1) for each in (remote.layout, plain)]
    assert np.median(weakest[0]) < np.median(weakest[1]) / 2
    assert_zero_mean(remote.weights - 1)
    for level in np.quantile(weakest[1], [0.05, 0.5]):
        assert_zero_mean(remote.weights * (weakest[0] < level) - (weakest[1] < level))


@pytest.mark.parametrize(
    "settings", [{}, {"site": "inf-dl"}, {"device_positions_m": [[1, 1], [50, 50]] * 3}], ids=str
)
def test_crowded_layouts_are_unbiased(settings):
    cell = {"aps": 2, "devices": 6, "antennas": 2, "payload_bytes": 600}
    scenario, keys = Scenario(**cell, **settings), seed_keys(range(6000))
    sampler = RemoteSampler(scenario, [Leaning(0), Leaning(2)], True)
    crowded = sampler.draw(keys, *(np.full(x, 1 / x) for x in (sampler.components, 4)))
    layouts = crowded.layout, draw_layouts(scenario, keys)
    loads = [(1 / np.log1p(each.mean_snr.sum(axis=2))).sum(axis=1) for each in layouts]
    assert np.median(loads[0]) > np.quantile(loads[1], 0.8)
    assert_zero_mean(crowded.weights - 1)
    for level in np.quantile(loads[1], [0.5, 0.97]):
        assert_zero_mean(crowded.weights * (loads[0] > level) - (loads[1] > level))


def test_remote_layouts_reach_shadowing_that_no_plain_layout_has():
    """In a hall without clutter, a fixed link's SNR is lognormal, so E[ρ^−2] has a formula."""
    place = {"site": "inf-hh", "device_positions_m": [[0, 0]], "ap_positions_m": [[250, 100]] * 6}
    scenario, keys = Scenario(**place), seed_keys(range(3000))
    log_median = np.log(draw_layouts(scenario, keys).mean_snr).mean()
    layout, weights, _ = RemoteSampler(scenario, [Leaning(0), Leaning(2)], False).draw(
        keys, *np.full((2, 2), 0.5)
    )
    found = np.mean(weights * np.exp(-2 * (np.log(layout.mean_snr) - log_median).sum(axis=(1, 2))))
    assert found == pytest.approx(np.exp(6 * (2 * 0.43 * np.log(10)) ** 2 / 2), rel=0.3)


def test_a_users_site_keeps_its_own_draws():
    class Site:
        def draw(self, scenario, random):
            return 10 ** (1 + 0.3 * random.normal(scenario.devices, scenario.aps))

    assert AdaptiveProposal(Scenario(site=Site())).layouts(seed_keys([0])) is None
    result = evaluate("mvr", site=Site(), devices=4, episodes=500, **SMOOTH)
    assert result.resolved and result.outage < 1e-9


def test_gains_on_paths_are_paired():
    settings = FEW | SMOOTH | {"aps": 3, "survival_cycles": 1, "payload_bytes": 200}
    first, same, other = compare(["mvr", "mvr", ModifiedVr(20)], episodes=1500, **settings)
    assert first.outage < 1e-5 and same.gain_low == pytest.approx(1, abs=1e-6)
    assert other.gain_low < other.gain == pytest.approx(first.outage / other.outage)
    assert 1.001 < other.gain_high / other.gain_low < other.ci_high / other.ci_low


def test_a_policy_that_reads_its_risk_is_not_fed_paths():
    class Peeks(Wary):
        def observe(self, outcome):
            try:
                self.backoff = 0.3 - 0.1 * outcome.device_risk
            except Exception:
                self.backoff = 1

        def reset(self, networks):
            self.backoff, self.last = 0.3, np.inf

    result = evaluate(Peeks, devices=2, speed_mps=2, episodes=20)
    assert result.method == "count" and "reads a risk" in result.notes[0]


def test_paths_that_miss_a_kind_of_outage_are_found_out(on_paths, monkeypatch):
    weigh = Mixture.weigh

    def far_too_low(*given):
        weights, sources = weigh(*given)
        return weights / 1000, sources

    settings = FEW | SMOOTH | {"payload_bytes": 500, "episodes": 300}
    right = evaluate("mvr", **settings)
    monkeypatch.setattr(Mixture, "weigh", far_too_low)
    wrong = evaluate("mvr", **settings)
    assert not right.warnings and wrong.few_samples and "may have missed" in wrong.warnings[0]
    assert wrong.ci_high > right.ci_low / 2
