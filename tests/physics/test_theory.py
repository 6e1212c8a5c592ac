import numpy as np
import pytest
from scipy import integrate

from icn_env import InputError, theory
from support import REFERENCE, assert_zero_mean


@pytest.mark.parametrize("case", REFERENCE["device_failure"])
def test_device_failure(case):
    found = theory.device_failure(case["aps"], case["error_variance"])
    assert found == pytest.approx(case["probability"], rel=1e-5)


def test_device_failure_on_a_real_channel():
    known, error = np.random.default_rng(0).standard_normal((2, 100_000)) * [[0.6], [0.8]]
    assert_zero_mean((abs(known + error) < abs(known)) - theory.device_failure(1, 0.64, real=True))


@pytest.mark.parametrize("case", REFERENCE["two_device_underflow"])
def test_two_devices(case):
    snr, budget = 10 ** (case["mean_estimated_snr_db"] / 10), case["budget"]
    assert theory.two_device_underflow(snr, budget) == pytest.approx(case["exact"], rel=1e-4)
    assert 1 - theory.time_overflow([snr] * 2, budget) == pytest.approx(case["exact"], rel=5e-3)
    bounds = (
        *theory.underflow_bounds([snr] * 2, budget),
        theory.tight_underflow_bound([snr] * 2, budget),
    )
    assert bounds == pytest.approx([case["lower"], case["upper"], case["tight_upper"]], rel=1e-3)


@pytest.mark.parametrize("case", REFERENCE["time_overflow"])
def test_reference_time_overflow(case):
    snrs = [10 ** (case["mean_estimated_snr_db"] / 10)] * case["devices"]
    found = theory.time_overflow(snrs, case["budget"])
    assert found == pytest.approx(case["probability"], rel=0.01)
    lower, upper = theory.overflow_bounds(snrs, case["budget"])
    assert lower < found < upper


@pytest.mark.parametrize(("snrs", "budget"), [([3e4, 1e3], 2), ([1e9, 3e8], 3), ([1e5, 1e6], 1e4)])
def test_deep_overflow_of_unequal_devices_matches_quadrature(snrs, budget):
    def slower_than(time, snr):
        return -np.expm1(-np.expm1(np.log(2) / time) / snr)

    def with_one_fast(fast, slow):
        def density(log_snr):
            time, snr = 1 / np.log2(1 + np.exp(log_snr)), np.exp(log_snr) / fast
            return snr * np.exp(-snr) * slower_than(budget - time, slow)

        return integrate.quad(density, np.log(2 ** (2 / budget) - 1), 30, epsabs=0, limit=200)[0]

    both_slow = np.prod([slower_than(budget / 2, snr) for snr in snrs])
    exact = both_slow + with_one_fast(*snrs) + with_one_fast(*snrs[::-1])
    assert theory.time_overflow(snrs, budget) == pytest.approx(exact, rel=0.01, abs=0)


def test_many_unequal_devices_match_counting_and_keep_the_bounds():
    rng = np.random.default_rng(0)
    snrs = 10 ** rng.uniform(1, 3, 12)
    times = (1 / np.log2(1 + snrs * rng.exponential(size=(200_000, 12)))).sum(1)
    exact = theory.time_overflow(snrs, 3)
    assert_zero_mean((times > 3) - exact)
    lower, upper = theory.underflow_bounds(snrs, 3)
    assert lower < 1 - exact < theory.tight_underflow_bound(snrs, 3) < upper


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.time_overflow([-3.0], 1), "not in dB"),
        (lambda: theory.device_failure(1, 2), "error_variance holds 2"),
        (lambda: theory.failure_probability([1, 2], [1, 2, 3], 1), "do not fit"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
