"""The distribution of a device's true SNR, given its estimates.

X = Σ_a |√s_a + e_a|², with e_a ~ CN(0, v_a). P[X < x] comes from the second-order saddlepoint
expansion (Lugannani and Rice; Daniels). That errs by up to 2.5% when a single faded link decides,
and there the Laplace transform is inverted numerically. The result is a normal score U, with
P[X < x] = Φ(U), which neither underflows nor saturates.
"""

import cmath
import math

from icn_env.base import Floats
from icn_env.numerics import kernel_in_place, kernel_inline

CERTAIN = 1e30  # the score of an event that is sure
_ROOT_2PI = math.sqrt(2 * math.pi)
_STEP, _BEND = 0.3, 0.7
_CONTOUR_NODES = tuple((math.sinh(_STEP * n), math.cosh(_STEP * n)) for n in range(1, 17))


@kernel_inline
def normal_cdf(score: float) -> float:
    return 0.5 * math.erfc(-score * math.sqrt(0.5))


@kernel_in_place
def mills_ratio(score: float) -> float:
    """(1 − Φ)/φ at a score ≥ 0."""
    if score > 25.0:
        inverse = 1.0 / (score * score)
        return (1.0 - inverse * (1.0 - 3.0 * inverse)) / score
    return normal_cdf(-score) * _ROOT_2PI * math.exp(0.5 * score * score)


@kernel_in_place
def log_normal_cdf(score: float) -> float:
    if score < -25.0:
        return math.log(mills_ratio(-score) / _ROOT_2PI) - 0.5 * score * score
    return math.log(normal_cdf(score)) if score < 0 else math.log1p(-normal_cdf(-score))


@kernel_in_place
def _saddlepoint(s: Floats, v: Floats, x: float, largest_error: float) -> float:
    """The tilt z at which X·e^(−zX) has mean x. Newton's method on mean^(−½), which is concave."""
    tilt, pole = 0.0, -1.0 / largest_error
    for _ in range(100):
        mean = variance = 0.0
        for ap in range(len(s)):
            shrink = 1.0 / (1.0 + v[ap] * tilt)
            signal, error = s[ap] * shrink * shrink, v[ap] * shrink
            mean += signal + error
            variance += error * (2.0 * signal + error)
        step = 2.0 * mean * (math.sqrt(mean / x) - 1.0) / variance
        tilt = max(tilt + step, 0.25 * tilt + 0.75 * pole)
        if step * step * variance < 1e-7:
            break
    return tilt


@kernel_in_place
def _log_cdf_by_contour(s: Floats, v: Floats, x: float, tilt: float, variance: float) -> float:
    """ln P[X < x], by the trapezoid rule on a hyperbola near the integrand's saddlepoint."""
    vertex = 0.5 * (tilt + math.sqrt(tilt * tilt + 4.0 / variance))
    width = 1.4 / math.sqrt(variance + 1.0 / (vertex * vertex))
    at_vertex = vertex * x
    for ap in range(len(s)):
        at_vertex -= s[ap] * vertex / (1.0 + v[ap] * vertex) + math.log1p(v[ap] * vertex)
    total = 0.5 / vertex
    for sinh, cosh in _CONTOUR_NODES:
        offset = width * complex(_BEND * (1.0 - cosh), sinh)
        exponent, term = offset * x, complex(cosh, _BEND * sinh) / (vertex + offset)
        for ap in range(len(s)):
            shrink = 1.0 / (1.0 + v[ap] * vertex)
            stretch = 1.0 + v[ap] * shrink * offset
            inverse = stretch.conjugate() * (1.0 / (stretch.real**2 + stretch.imag**2))
            exponent -= s[ap] * shrink * shrink * offset * inverse
            term *= inverse
        term *= cmath.exp(exponent)
        total += term.real
        if abs(term.real) + abs(term.imag) < 1e-4 * total:
            break
    return at_vertex + math.log(total * width * _STEP / math.pi)


@kernel_in_place
def _expand(u: float, exponent: float, skew: float, kurtosis: float) -> tuple[float, float]:
    """The score at a standardised tilt u, and its slope per standard deviation."""
    second_order = kurtosis / 8.0 - 5.0 * skew * skew / 24.0
    if abs(u) < 0.02:  # the general form is 0/0 at the mean
        score = u + skew / 6.0 * (1.0 - u * u) - u * second_order / 3.0
        return score, 1.0 + second_order + skew * skew / 72.0
    w = math.copysign(math.sqrt(2.0 * exponent), u)
    correction = second_order - skew / (2.0 * u) - 1.0 / (u * u)
    # The expansion is Φ(w) + φ(w)·(1 − ratio)/w; solve it for the score, to third order.
    ratio = w / u * (1.0 + correction) + 1.0 / (w * w)
    y = -math.log(ratio)
    shift = y / w + (1.0 / ratio - 1.0 - y - 0.5 * y * y) / w**3
    return w + shift, math.exp(shift * (w + 0.5 * shift) + second_order)


@kernel_in_place
def snr_score(s: Floats, v: Floats, x: float, depth: float) -> tuple[float, float]:
    """The normal score of P[X < x], and its derivative in ln x.

    Below the score −`depth`, the expansion serves even where it errs.
    """
    estimate = largest_error = 0.0
    for ap in range(len(s)):
        estimate += s[ap]
        largest_error = max(largest_error, v[ap])
    if x < 1e-70 * largest_error or x == 0.0:
        return -CERTAIN, 1.0
    if largest_error <= 1e-24 * max(x, estimate):
        return (CERTAIN if x > estimate else -CERTAIN), 1.0

    tilt = _saddlepoint(s, v, x, largest_error)
    exponent = second = third = fourth = 0.0
    product, unit = 1.0, 1.0 / x
    for ap in range(len(s)):
        stretch = 1.0 + v[ap] * tilt
        shrink = 1.0 / stretch
        signal, error = s[ap] * shrink * shrink * unit, v[ap] * shrink * unit
        exponent += error * tilt * x * (signal * tilt * x * stretch - 1.0)
        second += error * (2.0 * signal + error)
        third += error * error * (6.0 * signal + 2.0 * error)
        fourth += error * error * error * (24.0 * signal + 6.0 * error)
        product *= stretch
        if not 1e-100 < product < 1e100:
            exponent += math.log(product)
            product = 1.0
    exponent += math.log(product)
    spread = math.sqrt(second)
    skew, kurtosis = third / (second * spread), fourth / (second * second)
    u = -tilt * x * spread
    score, slope = _expand(u, exponent, skew, kurtosis)
    # The expansion holds while the tilted law is near a normal law, or a gamma law of shape ≥ 4.
    if -depth < score < 1.5 and kurtosis > (0.3 if kurtosis - 1.5 * skew * skew > 0.01 else 1.5):
        exact, rough = _log_cdf_by_contour(s, v, x, tilt, second * x * x), log_normal_cdf(score)
        score += (exact - rough) * math.exp(rough + 0.5 * score * score) * _ROOT_2PI
    return score, slope / spread
