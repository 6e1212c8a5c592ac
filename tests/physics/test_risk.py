"""The probability that a device fails, against inversion, SciPy and counting."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from icn_agents.rules.analytic import RobustMargin
from icn_env import Decision, Network, Scenario, theory
from icn_env.delivery.risk.short_packet import short_packet_score
from independent import failure_by_inversion, short_packet_error
from support import REFERENCE


@pytest.mark.parametrize("case", REFERENCE["failure_probability"])
def test_reference_failure_probabilities(case):
    found = theory.failure_probability(
        case["estimated_snr"], case["error_power"], case["required_snr"]
    )
    assert found == pytest.approx(case["probability"], rel=0.01, abs=0)


@pytest.mark.parametrize("aps", [1, 2, 5])
def test_equal_errors_are_a_noncentral_chi_square(aps):
    rng = np.random.default_rng(aps)
    v = 10 ** rng.uniform(-3, 0, (2000, 1))
    s = v * 10 ** rng.uniform(-3, 2, (2000, aps))
    law = stats.ncx2(2 * aps, 2 * s.sum(1) / v[:, 0], scale=v[:, 0] / 2)
    wanted = 10 ** rng.uniform(-14, -0.01, 2000)
    found = theory.failure_probability(s, v, law.ppf(wanted))
    np.testing.assert_allclose(found, wanted, rtol=0.01)


@pytest.mark.parametrize("aps", [2, 3, 8])
def test_unequal_errors_match_numerical_inversion(aps):
    rng = np.random.default_rng(aps)
    for _ in range(40):
        mean = 10 ** rng.uniform(-2, 3, aps)
        v = mean / (1 + mean * rng.integers(1, 60))
        s = (mean - v) * rng.exponential(size=aps) * 10 ** rng.uniform(-3, 0)
        required = (s + v).sum() * rng.uniform(0.02, 1)
        exact = failure_by_inversion(s, v, required)
        if exact > 1e-100:
            assert theory.failure_probability(s, v, required) == pytest.approx(exact, 0.01, 0)


@pytest.mark.parametrize("backoff", [0.3, 0.8, 1.0])
def test_screening_keeps_the_cycles_risk_within_one_percent(backoff):
    network = Network(Scenario(aps=3), 200, stress=0.8)
    network.reset(0)
    estimates = network.sound()
    s, v = estimates.estimated_snr, estimates.error_power
    rates = backoff * np.log2(1 + s.sum(-1))
    each = theory.failure_probability(s, v, 2**rates - 1)
    exact = -np.expm1(np.log1p(-each).sum(1))
    found = network.transmit(Decision(rates)).error_probability
    np.testing.assert_allclose(found, exact, rtol=2e-3, atol=1e-290)


def test_short_packet_rates_match_the_reference():
    reference = REFERENCE["short_packet_rate"]
    snr = 10 ** (reference["snr_db"] / 10)
    for length, rate in reference["bits_per_symbol_by_blocklength_in_symbols"].items():
        found = theory.short_packet_rate(snr, int(length), reference["error"])
        assert found == pytest.approx(rate, rel=1e-3)
        score, _ = short_packet_score(
            np.array([snr]), np.array([1e-14]), found * int(length), float(length), np.inf
        )
        assert special.ndtr(score) == pytest.approx(reference["error"], rel=0.02)


@pytest.mark.parametrize("aps", [1, 3])
def test_short_packet_risk_matches_quadrature(aps):
    rng, checked = np.random.default_rng(aps), 0
    for _ in range(60):
        v, bits = 10 ** rng.uniform(-2, -0.5), rng.choice([160.0, 400, 1600])
        s = 10 ** rng.uniform(-1, 1.5, aps)
        rate = rng.uniform(0.3, 1) * np.log2(1 + s.sum())
        snr = np.geomspace(1e-9, 10 * s.sum() + 60 * v, 20_001)
        density = stats.ncx2.pdf(snr, 2 * aps, 2 * s.sum() / v, scale=v / 2)
        exact = integrate.trapezoid(density * short_packet_error(snr, rate, bits), snr)
        if exact > 1e-14:
            score, _ = short_packet_score(s, np.full(aps, v), bits, bits / rate, np.inf)
            assert special.ndtr(score) == pytest.approx(exact, rel=0.02, abs=0)
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("aps", [1, 3])
def test_shortcuts_on_an_aged_channel_keep_the_risk_within_one_percent(aps, short):
    network = Network(
        Scenario(aps=aps, payload_bytes=120, ageing_db=-22, short_packets=short), 60, 0.8
    )
    network.reset(0)
    estimates = network.sound()
    outcome, true = network.transmit(RobustMargin().decide(estimates)), estimates.aged(-22)
    s, v, rates = true.estimated_snr, true.error_power, outcome.rates
    each = theory.failure_probability(s, v, 2**rates - 1)
    for at in np.ndindex(rates.shape) if short else ():
        each[at] = special.ndtr(short_packet_score(s[at], v[at], 960.0, 960 / rates[at], np.inf)[0])
    exact = -np.expm1(np.log1p(-each.clip(max=1 - 1e-16)).sum(1))
    assert (exact > 1e-14).sum() > 30
    np.testing.assert_allclose(outcome.error_probability, exact, rtol=0.01, atol=1e-15)
