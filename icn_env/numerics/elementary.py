"""Elementary functions without branches or library calls, so that loops over them vectorise.

All are good to about 1e-13 relative, also next to their zeros, which is where deep fades are.
"""

import math

import numpy as np

from icn_env.numerics.compiled import kernel_inline

LN2 = math.log(2)
_ONE_BITS, _SQRT_HALF_BITS = np.array([1.0, math.sqrt(0.5)]).view(np.uint64)
_FRACTION_WIDTH, _FRACTION_BITS = np.uint64(52), np.uint64(2**52 - 1)
# Beside 2^52, a whole number is a float's last bits. AVX2 has no other way to convert 64 bits.
_WHOLE_BITS, _WHOLE_BIAS = np.float64(2**52).view(np.uint64), 2.0**52 + 1023
_ATANH_SERIES = tuple(2 / n for n in range(15, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(11, 0, -1))
_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, -1, -1))


@kernel_inline
def clamp(x: float, low: float, high: float) -> float:
    """`min` and `max` take three instructions each, for the sake of NaN, which here gives `low`."""
    x = x if x > low else low
    return x if x < high else high


@kernel_inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """From the highest power. Odd and even terms are two chains, which a core runs side by side."""
    square, higher, lower = x * x, coefficients[0], coefficients[1]
    for n in range(2, len(coefficients)):
        higher, lower = lower, higher * square + coefficients[n]
    return higher * x + lower


@kernel_inline
def log(x: float) -> float:
    """ln x, for finite x above 1e-307."""
    bits = np.float64(x).view(np.uint64) + (_ONE_BITS - _SQRT_HALF_BITS)
    exponent = np.uint64(bits >> _FRACTION_WIDTH | _WHOLE_BITS).view(np.float64) - _WHOLE_BIAS
    mantissa = np.uint64((bits & _FRACTION_BITS) + _SQRT_HALF_BITS).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * LN2 + ratio * _polynomial(_ATANH_SERIES, ratio * ratio)


@kernel_inline
def log1p(x: float) -> float:
    """ln(1 + x), for x ≥ 0."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0) if x < 1e-3 else 0.0)


@kernel_inline
def _split_exponential(x: float) -> tuple[float, float]:
    x = clamp(x, -700.0, 700.0)
    whole = np.floor(x * (1 / LN2) + 0.5)
    rest = x - whole * LN2
    power = np.uint64(np.float64(whole + _WHOLE_BIAS).view(np.uint64) << _FRACTION_WIDTH).view(
        np.float64
    )
    return power, rest * _polynomial(_EXP_SERIES, rest)


@kernel_inline
def exp(x: float) -> float:
    """e^x, with x held within ±700."""
    power, excess = _split_exponential(x)
    return power * excess + power


@kernel_inline
def expm1(x: float) -> float:
    """e^x − 1, with x held within ±700."""
    power, excess = _split_exponential(x)
    return power * excess + (power - 1.0)


@kernel_inline
def unit_circle(turn: float) -> tuple[float, float]:
    """Cosine and sine of 2π·(turn − ½), for a turn in [0, 1]."""
    half = math.pi * (turn - 0.5)
    other = math.pi / 2 - abs(half)
    sine = half * _polynomial(_SINE_SERIES, half * half)
    cosine = other * _polynomial(_SINE_SERIES, other * other)
    return 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine
