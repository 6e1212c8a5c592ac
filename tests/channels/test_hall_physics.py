"""Sub-bands, antennas, Rician fading and smooth fading, against what shares no code with them."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from explicit_hall import WAVELENGTH_M, correlation, outages
from icn_agents.rules.analytic import EqualMargin, ModifiedVr, RobustMargin
from icn_env import Decision, Network, Scenario, theory
from icn_env.channel.models import smooth
from icn_experiments import evaluate
from subband_sampler import random_device, sampled_failure
from support import REFERENCE, assert_agrees, assert_starts_agree, assert_zero_mean, recorded

SMALL = {"aps": 2, "devices": 5, "pilots": 6, "snr_db": 4}
SMOOTH = {"fading": "smooth", "top_speed_mps": 15}
STEADY = {"rician_k_db": 7, "rician_spread_db": 8}
ALL = {"subbands": 3, "antennas": 2} | STEADY | SMOOTH


def named(settings):
    return "-".join(f"{name}={value}" for name, value in settings.items())


def assert_agrees_with_samples(result, samples):
    error = samples.std() / np.sqrt(len(samples)) / samples.mean()
    assert error < 0.04 and samples.mean() < 0.4
    assert_agrees(result, samples.mean(), error)


@pytest.mark.parametrize("case", REFERENCE["outage_on_other_channels"], ids=named)
def test_reference_outages(case):
    settings = dict(case)
    policy, outage = settings.pop("policy"), settings.pop("outage")
    error, starts = settings.pop("relative_standard_error"), settings.pop("stop_starts", None)
    # On equal links, a rule that ignores its estimates has the same risk in every cycle.
    effort = {"episodes": 60} if policy == "fixed-rate" else {}
    result = evaluate(policy, precision=0.15 if outage < 1e-8 else 0.08, **effort, **settings)
    assert_agrees(result, outage, error)
    assert not result.warnings
    if starts:
        assert_starts_agree(result, starts, error)


@pytest.mark.parametrize(
    "settings",
    [
        {"subbands": 3, "payload_bytes": 770},
        {"antennas": 3, "payload_bytes": 1520},
        {"rician_k_db": 7, "payload_bytes": 780},
        STEADY | {"payload_bytes": 700, "ageing_db": -10},
        SMOOTH | {"payload_bytes": 550},
        SMOOTH | {"payload_bytes": 450, "delay_ms": 0.9, "ageing_db": -15},
        SMOOTH | {"payload_bytes": 650, "survival_cycles": 1},
        {"subbands": 2, "payload_bytes": 650, "top_speed_mps": 15},
        {"subbands": 2, "payload_bytes": 850, "survival_cycles": 1},
        {"subbands": 2, "payload_bytes": 550, "coding_gap_db": 2},
        {"subbands": 2, "payload_bytes": 960, "speed_mps": 2, "rician_k_db": 3},
        {"subbands": 3, "payload_bytes": 6, "short_packets": True, "backoff": 0.68},
        ALL | {"payload_bytes": 1420},
        ALL | {"payload_bytes": 1530, "survival_cycles": 1, "ageing_db": -12},
        ALL | {"payload_bytes": 10, "short_packets": True, "mcs_table": 3, "backoff": 0.87},
    ],
    ids=named,
)
@pytest.mark.slow
def test_an_explicit_simulator_agrees_with_the_risk_and_with_the_count(settings):
    settings = SMALL | settings
    table = Scenario(**settings).rate_table if "mcs_table" in settings else None
    samples, episodes = outages(settings, 2500, table=table), 2500
    if ALL.items() <= settings.items():
        episodes = 600  # six branches a link
    for method in ("importance", "count"):
        policy = "vr" if "backoff" in settings else "mvr"
        result = evaluate(policy, method=method, episodes=episodes, **settings)
        assert_agrees_with_samples(result, samples)


def test_an_explicit_simulator_agrees_on_a_recording_with_correlated_branches():
    taps = np.random.default_rng(1).normal(size=(20_000, 2, 2, 2, 2)).view(complex)[..., 0]
    gains = np.fft.fft(taps, 6)
    gains /= np.sqrt((abs(gains) ** 2).mean(axis=(0, 2, 3), keepdims=True))
    settings = SMALL | {"payload_bytes": 1200}
    result = evaluate(
        "mvr", episodes=2500, **recorded(gains, "run ap antenna subcarrier", **settings)
    )
    samples = outages(settings | {"antennas": 2, "subbands": 6}, 2500, gains=gains)
    assert_agrees_with_samples(result, samples)


@pytest.mark.parametrize("case", REFERENCE["failure_over_subbands"], ids=lambda x: x["failure"])
def test_reference_failures_over_subbands(case):
    s, v = case["estimated_snr_by_subband_and_ap"], case["error_power"]
    ours = theory.failure_over_subbands(s, v, case["rate"])
    assert ours == pytest.approx(case["failure"], rel=0.05, abs=0)


def grid_case(seed):
    """A random device, at a rate that fails with a chance between 0.1 and 1e-14."""
    rng = np.random.default_rng(seed)
    (s, v), wanted = random_device(rng), 10 ** -rng.uniform(1, 14)
    s, v = s.reshape(len(s), -1), v.repeat(s.shape[2])
    bits, low, high = rng.choice([None, None, 160, 800]), 1e-3, 30.0
    for _ in range(14):
        rate = np.sqrt(low * high)
        fails = theory.failure_over_subbands(s, v, rate, bits) > wanted
        low, high = (low, rate) if fails else (rate, high)
    return s, v, rate, bits


@pytest.mark.parametrize("seed", [*range(1000, 1012), 2286])  # the last has a steep tail
def test_the_failure_over_subbands_matches_sampling_on_a_grid(seed):
    case = grid_case(seed)
    sampled, error = sampled_failure(*case, draws=15_000)
    assert error < 0.05
    assert abs(np.log(theory.failure_over_subbands(*case) / sampled)) < max(0.1, 0.05 + 3 * error)


@pytest.mark.parametrize("subbands", [3, 12, 48])
def test_an_interval_over_many_subbands_holds_a_plain_convolution(subbands):
    rate = 3.3 - 8 / subbands**0.5 if subbands > 3 else 0.05
    edges = np.expm1(np.linspace(0, subbands * rate * np.log(2), 4001))
    one, total = np.diff(stats.expon.cdf(edges, scale=15)), [1.0]
    for _ in range(subbands):
        total = np.convolve(total, one)[:4000]
    exact = total[: 4000 - subbands // 2].sum()
    link = {"aps": 1, "devices": 1, "snr_db": 10 * np.log10(15), "subbands": subbands}
    result = evaluate("fixed-rate", payload_bytes=2500 * rate, episodes=10, **link)
    assert result.ci_low < exact < result.ci_high < 1e-6


@pytest.mark.parametrize("rule", [ModifiedVr(), EqualMargin(), RobustMargin()], ids=repr)
@pytest.mark.parametrize("more", [{}, {"short_packets": True, "antennas": 2}], ids=named)
def test_the_devices_that_a_cycle_leaves_out_hold_little_of_its_risk(rule, more):
    scenario = Scenario(aps=2, devices=20, payload_bytes=500, subbands=3, ageing_db=-20, **more)
    network, bits = Network(scenario, 30), 4000 if more else None
    network.reset(0)
    estimates = network.sound()
    outcome = network.transmit(rule.decide(estimates))
    aged = estimates.aged(-20)
    for row in np.flatnonzero(outcome.error_probability > 1e-14):
        chances = [
            theory.failure_over_subbands(s.reshape(-1, 3).T, v[..., 0].ravel(), rate, bits)
            for s, v, rate in zip(
                aged.branch_snr[row], aged.branch_error_power[row], outcome.rates[row], strict=True
            )
        ]
        whole = -np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-16)).sum())
        assert outcome.error_probability[row] == pytest.approx(whole, rel=0.02, abs=0)
    assert (outcome.error_probability > 1e-14).any()


@pytest.mark.parametrize("rule", [ModifiedVr(), RobustMargin()], ids=repr)
def test_a_crowds_risk_is_that_of_all_its_devices(rule):
    crowd = {"devices": 500, "cycle_ms": 10, "aps": 3, "payload_bytes": 200, "ageing_db": -16}
    network = Network(Scenario(**crowd), 12)
    network.reset(0)
    estimates = network.sound()
    outcome, aged = network.transmit(rule.decide(estimates)), estimates.aged(-16)
    chances = theory.failure_probability(aged.estimated_snr, aged.error_power, 2**outcome.rates - 1)
    whole = 1 - np.prod(1 - chances, axis=1)
    np.testing.assert_allclose(outcome.error_probability, whole, rtol=0.02)


def test_the_equivalent_link_is_made_of_the_branches():
    network = Network(Scenario(subbands=3, antennas=2, aps=2), 4)
    network.reset(0)
    seen = network.sound()
    s, v, mean = seen.branch_snr, seen.branch_error_power, seen.mean_snr / 2
    np.testing.assert_allclose(v[..., 1, 2], mean / (1 + mean * 30 / 3))
    bands = s.sum(axis=(2, 3), keepdims=True)
    total = np.expm1(np.log1p(bands).mean(axis=4, keepdims=True))
    weights = (1 + total) / (3 * (1 + bands))
    shares = (weights * s).sum(axis=(3, 4))
    shares *= total[..., 0, 0] / shares.sum(axis=2, keepdims=True)
    variances = (weights**2 * v * (2 * s + v)).sum(axis=(3, 4))
    np.testing.assert_allclose(seen.estimated_snr, shares, rtol=1e-6)
    np.testing.assert_allclose(seen.error_power, np.sqrt(shares**2 + variances) - shares, rtol=1e-5)


@pytest.mark.parametrize(("site", "share"), [("inf-hh", 1), ("floor", 0.26), (None, 1)])
def test_only_links_with_line_of_sight_are_steady(site, share):
    place = {"site": site} if site else {"snr_db": 40}
    network = Network(Scenario(rician_k_db=40, tx_power_dbm=80, **place), 40)
    network.reset(0)
    powers = np.array([(x := network.sound()).estimated_snr / x.mean_snr for _ in range(12)])
    assert (powers.std(axis=0) < 0.05).mean() == pytest.approx(share, abs=0.02)


def smooth_powers(monkeypatch, speed_mps, cycles):
    """(cycles, links), at the pilots, which are nearly free of noise."""
    monkeypatch.setattr(smooth, "draw_speeds_mps", lambda s, k: np.full((len(k), 50), speed_mps))
    network = Network(Scenario(fading="smooth", top_speed_mps=20, snr_db=70), 4)
    network.reset(0)
    return np.array([network.sound().estimated_snr.ravel() / 1e7 for _ in range(cycles)])


@pytest.mark.parametrize("speed_mps", [2.0, 12.0])
def test_smooth_fading_has_its_correlation(monkeypatch, speed_mps):
    powers = smooth_powers(monkeypatch, speed_mps, 500)
    assert stats.kstest(powers[[0, -1]].ravel(), "expon").pvalue > 0.01
    for lag in (1, 2, 3, 5, 10, 20, 40):
        changes = np.square(powers[lag:] - powers[:-lag]).mean(axis=0) / 2
        assert_zero_mean(changes - (1 - correlation(speed_mps, lag / 1000) ** 2))


@pytest.mark.parametrize("level_db", [-15, -10, -3, 3])
def test_smooth_fading_crosses_levels_at_clarkes_rate(monkeypatch, level_db):
    level, below = 10 ** (level_db / 10), smooth_powers(monkeypatch, 0.5, 1500)
    below = below < level
    clarke_hz = np.sqrt(2 * np.pi * level) * 0.5 / WAVELENGTH_M * np.exp(-level)
    assert 1000 * (below[1:] & ~below[:-1]).mean() == pytest.approx(clarke_hz, rel=0.06)


def test_smooth_speeds_are_uniform_and_belong_to_the_device():
    network = Network(Scenario(fading="smooth", top_speed_mps=4, snr_db=70), 20)
    network.reset(0)
    amplitudes = np.sqrt([network.sound().estimated_snr / 1e7 for _ in range(300)])
    speeds = (
        np.sqrt(np.square(np.diff(amplitudes, axis=0)).mean(axis=0)) * 1000 * WAVELENGTH_M / np.pi
    )
    assert np.corrcoef(speeds[..., 0].ravel(), speeds[..., 1].ravel())[0, 1] > 0.9
    quartiles = np.quantile(speeds.mean(axis=2), [0.25, 0.5, 0.75])
    np.testing.assert_allclose(quartiles, [1, 2, 3], rtol=0.15)


@pytest.mark.parametrize(
    ("channel", "law"),
    [
        ({"antennas": 3}, stats.gamma(6)),
        ({"rician_k_db": 6}, stats.ncx2(4, 4 * 10**0.6, scale=0.5 / (1 + 10**0.6))),
        (SMOOTH, stats.gamma(2)),
        (SMOOTH | {"antennas": 2, "rician_k_db": 0}, stats.ncx2(8, 8, scale=0.25)),
    ],
)
def test_one_device_without_pilots_fails_as_its_law_says(channel, law):
    rate = np.log2(1 + 10 * law.ppf(0.03))
    settings = {"devices": 1, "aps": 2, "snr_db": 10, "payload_bytes": rate * 2500} | channel
    for scheme in ("fixed-rate", "limit"):
        assert_agrees(evaluate(scheme, episodes=3000, **settings), 0.03)


def test_schemes_over_two_subbands_match_an_integral():
    def outage(cdf, pdf, rate):
        top = 4**rate
        return integrate.quad(lambda x: pdf(x) * cdf(top / (1 + x) - 1), 0, top - 1)[0]

    settings = {"devices": 1, "subbands": 2, "payload_bytes": 2500, "episodes": 3000}
    law = stats.expon(scale=1000)
    for scheme in ("fixed-rate", "limit"):
        assert_agrees(evaluate(scheme, aps=1, snr_db=30, **settings), outage(law.cdf, law.pdf, 1))

    def above(x):  # one interferer as strong as the serving AP
        return np.exp(-x / 10) / (1 + x)

    exact = outage(lambda x: 1 - above(x), lambda x: above(x) * (0.1 + 1 / (1 + x)), 0.5)
    assert_agrees(evaluate("cellular", aps=2, snr_db=10, **settings), exact)


EXTREMES = [
    {"subbands": 2},
    {"subbands": 64, "short_packets": True},
    {"subbands": 3, "antennas": 16, "ageing_db": 0},
    {"subbands": 2, "rician_k_db": 60, "rician_spread_db": 20},
    {"rician_k_db": 60, "short_packets": True},
    {"fading": "smooth", "top_speed_mps": 0},
    {"fading": "smooth", "top_speed_mps": 1e-3, "subbands": 2, "delay_ms": 1},
    {"fading": "smooth", "top_speed_mps": 1000, "rician_k_db": -60, "delay_ms": 0},
]


@pytest.mark.parametrize("channel", EXTREMES, ids=named)
def test_risks_stay_true_probabilities_at_the_extremes(channel):
    for snr_db, pilots in itertools.product((-50, 0, 40, 100), (0, 1, 500)):
        network = Network(Scenario(snr_db=snr_db, devices=1, aps=2, **channel), 40)
        network.reset(0)
        for share in np.repeat([1e-3, 0.5, 0.98, 1.02, 50], 2):
            seen = network.sound()
            assert np.isfinite(seen.estimated_snr).all() and (seen.error_power >= 0).all()
            usual = np.log2(1 + (seen.estimated_snr + seen.error_power).sum(axis=2))
            outcome = network.transmit(Decision(share * usual, pilots))
            risk, failed = outcome.error_probability, outcome.transmission_error
            assert ((risk >= 0) & (risk <= 1)).all()
            assert (
                not failed[risk < 1e-6].any() and failed[risk == 1].sum() >= (risk == 1).sum() - 1
            )
