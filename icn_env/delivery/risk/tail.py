"""The distribution of a device's true SNR, given its estimates.

X = Σ_a |√s_a + e_a|², with e_a ~ CN(0, v_a). P[X < x] comes from the second-order saddlepoint
expansion (Lugannani and Rice; Daniels). That errs by up to 2.5% when a single faded link decides,
and there the Laplace transform is inverted numerically. The result is a normal score U, with
P[X < x] = Φ(U), which neither underflows nor saturates.
"""

import math

from icn_env.base import Floats, Ints
from icn_env.delivery.risk.contour import log_cdf_by_contour
from icn_env.numerics import (
    LANES,
    exp,
    kernel_apart,
    kernel_in_place,
    kernel_inline,
    log,
    on_stack,
)

CERTAIN = 1e30  # the score of an event that is sure
_ROOT_2PI = math.sqrt(2 * math.pi)
_MOST_STEPS = 100


@kernel_inline
def normal_cdf(score: float) -> float:
    return 0.5 * math.erfc(-score * math.sqrt(0.5))


@kernel_inline
def quick_mills_ratio(score: float) -> float:
    """Within 0.3% (Börjesson and Sundberg, 1979), and without a library call."""
    return 1.0 / (0.661 * score + 0.339 * math.sqrt(score * score + 5.51))


@kernel_inline
def quick_normal_cdf(score: float) -> float:
    tail = exp(-0.5 * score * score) * (1 / _ROOT_2PI) * quick_mills_ratio(abs(score))
    return tail if score < 0.0 else 1.0 - tail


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


@kernel_inline
def _tilted_moments(s: float, v: float, tilt: float) -> tuple[float, float]:
    """One link's part of the mean and variance of X under the weight e^(−tilt·X)."""
    shrink = 1.0 / (1.0 + v * tilt)
    signal, error = s * shrink * shrink, v * shrink
    return signal + error, error * (2.0 * signal + error)


@kernel_inline
def _next_tilt(
    tilt: float, mean: float, variance: float, x: float, pole: float
) -> tuple[float, bool]:
    """A step towards the saddlepoint, where the tilted mean is x, and whether it was the last.

    This is Newton's method on mean^(−½), which is concave.
    """
    step = 2.0 * mean * (math.sqrt(mean / x) - 1.0) / variance
    return max(tilt + step, 0.25 * tilt + 0.75 * pole), step * step * variance < 1e-7


@kernel_inline
def _cumulants(s: float, v: float, tilt: float, x: float) -> tuple[float, float, float, float]:
    """One link's part of the exponent, but for its logarithm, and of three cumulants of X/x."""
    stretch = 1.0 + v * tilt
    shrink, unit = 1.0 / stretch, 1.0 / x
    signal, error = s * shrink * shrink * unit, v * shrink * unit
    return (
        error * tilt * x * (signal * tilt * x * stretch - 1.0),
        error * (2.0 * signal + error),
        error * error * (6.0 * signal + 2.0 * error),
        error * error * error * (24.0 * signal + 6.0 * error),
    )


@kernel_inline
def saddlepoint_score(
    tilt: float, exponent: float, second: float, third: float, fourth: float
) -> tuple[float, float, bool]:
    """The score of P[X/x < 1], its slope, and whether the expansion may err."""
    unit = 1.0 / math.sqrt(second)
    u, skew, kurtosis = -tilt * second * unit, third * unit**3, fourth * unit**4
    # It holds while the tilted law is near a normal law, or a gamma law of shape ≥ 4.
    doubtful = kurtosis > (0.3 if kurtosis - 1.5 * skew * skew > 0.01 else 1.5)
    second_order = kurtosis / 8.0 - skew * skew * (5 / 24)
    if abs(u) < 0.02:  # the general form is 0/0 at the mean
        score = u + skew * (1 / 6) * (1.0 - u * u) - u * second_order * (1 / 3)
        return score, (1.0 + second_order + skew * skew * (1 / 72)) * unit, doubtful
    w = math.copysign(math.sqrt(2.0 * exponent), u)
    per_u, per_w = 1.0 / u, 1.0 / w
    correction = second_order - 0.5 * skew * per_u - per_u * per_u
    # The expansion is Φ(w) + φ(w)·(1 − ratio)/w; solve it for the score, to third order.
    ratio = w * per_u * (1.0 + correction) + per_w * per_w
    y = -log(ratio)
    shift = y * per_w + (1.0 / ratio - 1.0 - y - 0.5 * y * y) * per_w**3
    return w + shift, exp(shift * (w + 0.5 * shift) + second_order) * unit, doubtful


@kernel_apart
def _corrected(s: Floats, v: Floats, x: float, tilt: float, second: float, score: float) -> float:
    exact, rough = log_cdf_by_contour(s, v, x, tilt, second * x * x), log_normal_cdf(score)
    return score + (exact - rough) * math.exp(rough + 0.5 * score * score) * _ROOT_2PI


@kernel_inline
def _is_certain(x: float, estimate: float, largest_error: float) -> bool:
    return (x <= 1e-70 * largest_error) | (largest_error <= 1e-24 * max(x, estimate))


@kernel_apart
def snr_score(s: Floats, v: Floats, x: float, depth: float) -> tuple[float, float]:
    """The normal score of P[X < x], and its derivative in ln x.

    Below the score −`depth`, the expansion serves even where it errs.
    """
    estimate = largest_error = 0.0
    for ap in range(len(s)):
        estimate += s[ap]
        largest_error = max(largest_error, v[ap])
    if _is_certain(x, estimate, largest_error):
        return (CERTAIN if x > max(estimate, 1e-70 * largest_error) else -CERTAIN), 1.0

    tilt = 0.0
    for _ in range(_MOST_STEPS):
        mean = variance = 0.0
        for ap in range(len(s)):
            own = _tilted_moments(s[ap], v[ap], tilt)
            mean, variance = mean + own[0], variance + own[1]
        tilt, found = _next_tilt(tilt, mean, variance, x, -1.0 / largest_error)
        if found:
            break
    exponent = second = third = fourth = 0.0
    product = 1.0
    for ap in range(len(s)):
        parts = _cumulants(s[ap], v[ap], tilt, x)
        exponent, second = exponent + parts[0], second + parts[1]
        third, fourth = third + parts[2], fourth + parts[3]
        product *= 1.0 + v[ap] * tilt
        if not 1e-100 < product < 1e100:
            exponent += math.log(product)
            product = 1.0
    score, slope, doubtful = saddlepoint_score(
        tilt * x, exponent + math.log(product), second, third, fourth
    )
    if doubtful and -depth < score < 1.5:
        score = _corrected(s, v, x, tilt, second, score)
    return score, slope


@kernel_in_place
def write_snr_scores(
    s: Floats,
    v: Floats,
    chosen: Ints,
    x: Floats,
    depths: Floats,
    links: Floats,
    tilts: Floats,
    scores: Floats,
    slopes: Floats,
) -> None:
    """`snr_score` of up to LANES chosen rows of `s` and `v` at once, which is far faster.

    From `x` on, arrays go by lane. `links` is room of shape (2, APs, LANES). The search starts from
    `tilts`, which may be zero, and leaves the saddlepoints there for a call at a nearby `x`.
    """
    lanes, aps, signals, errors = len(chosen), s.shape[1], links[0], links[1]
    poles, searching = on_stack(LANES), on_stack(LANES)
    for lane in range(lanes):
        estimate = largest_error = 0.0
        for ap in range(aps):
            signals[ap, lane], errors[ap, lane] = s[chosen[lane], ap], v[chosen[lane], ap]
            estimate += signals[ap, lane]
            largest_error = max(largest_error, errors[ap, lane])
        certain = _is_certain(x[lane], estimate, largest_error)
        tilts[lane], searching[lane] = math.nan if certain else tilts[lane], not certain
        poles[lane] = -1.0 / largest_error

    means, variances = on_stack(LANES), on_stack(LANES)
    for _ in range(_MOST_STEPS):
        means[:lanes] = variances[:lanes] = 0.0
        for ap in range(aps):
            for lane in range(lanes):
                mean, variance = _tilted_moments(signals[ap, lane], errors[ap, lane], tilts[lane])
                means[lane] += mean
                variances[lane] += variance
        left = 0
        for lane in range(lanes):
            tilt, found = _next_tilt(
                tilts[lane], means[lane], variances[lane], x[lane], poles[lane]
            )
            tilts[lane] = tilt if searching[lane] else tilts[lane]
            searching[lane] = 0.0 if found else searching[lane]
            left += searching[lane] > 0.0
        if not left:
            break

    exponents, products, doubtful = on_stack(LANES), on_stack(LANES), on_stack(LANES)
    seconds, thirds, fourths = on_stack(LANES), on_stack(LANES), on_stack(LANES)
    exponents[:lanes] = seconds[:lanes] = thirds[:lanes] = fourths[:lanes] = 0.0
    products[:lanes] = 1.0
    for ap in range(aps):
        for lane in range(lanes):
            parts = _cumulants(signals[ap, lane], errors[ap, lane], tilts[lane], x[lane])
            exponents[lane] += parts[0]
            seconds[lane] += parts[1]
            thirds[lane] += parts[2]
            fourths[lane] += parts[3]
            products[lane] *= 1.0 + errors[ap, lane] * tilts[lane]
    for lane in range(lanes):
        exponents[lane] += log(products[lane])
    for lane in range(lanes):
        scores[lane], slopes[lane], doubtful[lane] = saddlepoint_score(
            tilts[lane] * x[lane], exponents[lane], seconds[lane], thirds[lane], fourths[lane]
        )
    for lane in range(lanes):
        own_s, own_v, score = s[chosen[lane]], v[chosen[lane]], scores[lane]
        if not 1e-300 < products[lane] < 1e300:  # or NaN, where the event is certain
            scores[lane], slopes[lane] = snr_score(own_s, own_v, x[lane], depths[lane])
            tilts[lane] = 0.0
        elif doubtful[lane] and -depths[lane] < score < 1.5:
            scores[lane] = _corrected(own_s, own_v, x[lane], tilts[lane], seconds[lane], score)
