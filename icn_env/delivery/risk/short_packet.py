"""Failure of a short packet, averaged over the SNR that the estimates leave open.

Write c = ln(1 + X). A packet of n symbols fails when coding noise Z ~ N(0, 1) exceeds
G(c) = (n·c − b)/√(n·(1 − e^(−2c))), with b its payload in nats less ½·ln 2n. With U(c) the score
of X, failure is one side of the curve (U(c), G(c)) in the plane of two standard normal variables.
That curve is almost straight, so a parabola at its point nearest the origin gives the probability.
"""

import math

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.delivery.risk.tail import (
    CERTAIN,
    log_normal_cdf,
    normal_cdf,
    snr_score,
    write_snr_scores,
)
from icn_env.numerics import (
    LANES,
    LN2,
    exp,
    expm1,
    kernel_apart,
    kernel_in_place,
    kernel_inline,
    log,
    log1p,
    on_stack,
)

_HERMITE = tuple(
    zip(*(part.tolist() for part in np.polynomial.hermite_e.hermegauss(5)), strict=True)
)
_ROOT_2PI, _MOST_STEPS, _NEAR = math.sqrt(2 * math.pi), 30, 0.2
AT_A_GLANCE, _NEAR_AT_A_GLANCE = -2.0, 1.5  # a depth at which a tangent from further off will do
Point = tuple[float, float, float, float]
"""U and G, each followed by its derivative in ln c."""


@kernel_inline
def needed_nats(bits: float, symbols: float) -> float:
    """b/n, the c at which half the packets fail. Kept positive for absurdly long codes."""
    return max(bits * LN2 - 0.5 * log(2.0 * symbols), 0.05 * bits) / symbols


@kernel_inline
def coding_score(nats: float, needed: float, symbols: float) -> tuple[float, float]:
    """G, and its derivative in ln c."""
    dispersion = -expm1(-2.0 * nats)
    scale = math.sqrt(symbols / dispersion)
    score = (nats - needed) * scale
    return score, nats * (scale - score * (1.0 - dispersion) / dispersion)


@kernel_in_place
def snr_at_coding_score(score: float, bits: float, symbols: float) -> float:
    """The SNR below which a packet fails, if its coding noise is `score`."""
    needed = needed_nats(bits, symbols)
    nats = needed
    for _ in range(12):
        value, slope = coding_score(nats, needed, symbols)
        nats *= math.exp(min(max((score - value) / slope, -1.0), 1.0))
    return math.expm1(min(nats, 700.0))


@kernel_in_place
def _curve(s: Floats, v: Floats, nats: float, needed: float, symbols: float, depth: float) -> Point:
    snr = math.expm1(min(nats, 100.0))
    u, u_slope = snr_score(s, v, snr, depth)
    g, g_slope = coding_score(nats, needed, symbols)
    return u, u_slope * nats * (1.0 + snr) / snr, g, g_slope


@kernel_in_place
def _by_marching(s: Floats, v: Floats, start: float, needed: float, symbols: float) -> float:
    """∫ Q(G) dΦ(U) in small steps along the curve, for the few that bend too much."""
    total = 0.0
    for direction in (-1.0, 1.0):
        nats = start
        u, u_slope, g, g_slope = _curve(s, v, nats, needed, symbols, math.inf)
        nearest = u * u + g * g
        for _ in range(2000):
            reach = 0.2 / (u_slope * (1.0 + abs(u)) + g_slope * (1.0 + abs(g)))
            nats *= math.exp(direction * min(reach, 0.2))
            next_u, u_slope, next_g, g_slope = _curve(s, v, nats, needed, symbols, math.inf)
            total += abs(normal_cdf(next_u) - normal_cdf(u)) * normal_cdf(-0.5 * (g + next_g))
            u, g = next_u, next_g
            if not u * u + g * g < nearest + 24.0:
                break
        if direction < 0:
            total += normal_cdf(u) * normal_cdf(-g)
    return min(total, 1.0)


@kernel_inline
def _moments(s: Floats, v: Floats) -> tuple[float, float]:
    mean = variance = 0.0
    for ap in range(len(s)):
        mean += s[ap] + v[ap]
        variance += v[ap] * (2.0 * s[ap] + v[ap])
    return mean, variance


@kernel_inline
def _first_guess(mean: float, variance: float, needed: float, symbols: float) -> float:
    """The c nearest the origin, were the curve straight; 0 if the SNR's spread does not matter."""
    spread, noise = variance / (1.0 + mean) ** 2, -expm1(-2.0 * needed) / symbols
    nats = (log1p(mean) * noise + needed * spread) / (noise + spread)
    return 0.0 if (spread < 1e-8 * noise) | (needed > 90.0) | (mean <= 0.0) else nats


@kernel_inline
def _approach(point: Point) -> tuple[float, float]:
    """How far along the curve a point is from the nearest, and the factor on c that leads there."""
    u, u_slope, g, g_slope = point
    per_speed = 1.0 / math.sqrt(u_slope * u_slope + g_slope * g_slope)
    along = (u * u_slope + g * g_slope) * per_speed
    return along, exp(min(max(-along * per_speed, -0.7), 0.7))


@kernel_apart
def short_packet_score(
    s: Floats, v: Floats, bits: float, symbols: float, depth: float
) -> tuple[float, float]:
    """The normal score of failure, and roughly how fast it falls with ln `symbols`.

    Below the score −`depth`, a rough value serves.
    """
    needed, (mean, variance) = needed_nats(bits, symbols), _moments(s, v)
    if needed > 90.0 or mean <= 0.0:
        return CERTAIN, 1.0
    nats = _first_guess(mean, variance, needed, symbols)
    if nats == 0.0:
        g, g_slope = coding_score(math.log1p(mean), needed, symbols)
        return -g, g_slope
    for _ in range(_MOST_STEPS):
        point = _curve(s, v, nats, needed, symbols, depth)
        along, factor = _approach(point)
        if abs(along) < _NEAR:
            break
        nats *= factor
    return _around_nearest(s, v, nats, point, needed, symbols, depth)


@kernel_apart
def write_short_packet_scores(
    s: Floats,
    v: Floats,
    chosen: Ints,
    bits: Floats,
    symbols: Floats,
    depths: Floats,
    links: Floats,
    out: Floats,
) -> None:
    """`short_packet_score` in the manner of `write_snr_scores`."""
    count, needs, guesses = len(chosen), on_stack(LANES), on_stack(LANES)
    for lane in range(count):
        out[lane], guesses[lane] = _moments(s[chosen[lane]], v[chosen[lane]])
    for lane in range(count):
        needs[lane] = needed_nats(bits[lane], symbols[lane])
    for lane in range(count):
        guesses[lane] = _first_guess(out[lane], guesses[lane], needs[lane], symbols[lane])
    searching, left = on_stack(LANES).view(np.int64), 0
    for lane in range(count):
        if guesses[lane] == 0.0:
            own_s, own_v = s[chosen[lane]], v[chosen[lane]]
            out[lane] = short_packet_score(own_s, own_v, bits[lane], symbols[lane], depths[lane])[0]
        else:
            searching[left], left = lane, left + 1

    # The lanes that still search are packed together for each step.
    rows, nats, snrs = on_stack(LANES).view(np.int64), on_stack(LANES), on_stack(LANES)
    needed, length, depth = on_stack(LANES), on_stack(LANES), on_stack(LANES)
    u, u_slope, g, g_slope = on_stack(LANES), on_stack(LANES), on_stack(LANES), on_stack(LANES)
    along, factor, tilts = on_stack(LANES), on_stack(LANES), on_stack(LANES)
    for step in range(_MOST_STEPS):
        count, left = left, 0
        for at in range(count):
            lane = searching[at]
            rows[at], nats[at], needed[at] = chosen[lane], guesses[lane], needs[lane]
            length[at], depth[at] = symbols[lane], depths[lane]
        for at in range(count):
            snrs[at], tilts[at] = expm1(min(nats[at], 100.0)), 0.0
        write_snr_scores(s, v, rows[:count], snrs, depth, links, tilts, u, u_slope)
        for at in range(count):
            u_slope[at] *= nats[at] * (1.0 + snrs[at]) / snrs[at]
            g[at], g_slope[at] = coding_score(nats[at], needed[at], length[at])
        for at in range(count):
            along[at], factor[at] = _approach((u[at], u_slope[at], g[at], g_slope[at]))
        for at in range(count):
            lane, point = searching[at], (u[at], u_slope[at], g[at], g_slope[at])
            if depth[at] == AT_A_GLANCE and abs(along[at]) < _NEAR_AT_A_GLANCE:
                crossed = u[at] * g_slope[at] - g[at] * u_slope[at]
                out[lane] = crossed / math.sqrt(u_slope[at] ** 2 + g_slope[at] ** 2)
            elif abs(along[at]) < _NEAR or step == _MOST_STEPS - 1:
                out[lane] = _around_nearest(
                    s[rows[at]], v[rows[at]], nats[at], point, needed[at], length[at], depth[at]
                )[0]
            else:
                guesses[lane], searching[left], left = nats[at] * factor[at], lane, left + 1
        if not left:
            break


@kernel_in_place
def _around_nearest(
    s: Floats, v: Floats, nats: float, point: Point, needed: float, symbols: float, depth: float
) -> tuple[float, float]:
    """`short_packet_score`, from a point of the curve that is about the nearest."""
    u, u_slope, g, g_slope = point
    speed = math.sqrt(u_slope * u_slope + g_slope * g_slope)
    along = (u * u_slope + g * g_slope) / speed
    cosine, sine = u_slope / speed, g_slope / speed
    across = g * cosine - u * sine
    fall = cosine * g_slope
    if not -6.0 < across < min(depth + 1.0, 38.0):
        return -across, fall

    # Two more points fix the parabola across(t) = across + tilt·t + bend·t².
    stride = math.exp(min(1.7 / speed, 2.0))
    u1, _, g1, _ = _curve(s, v, nats / stride, needed, symbols, depth)
    u2, _, g2, _ = _curve(s, v, nats * stride, needed, symbols, depth)
    t1, t2 = u1 * cosine + g1 * sine - along, u2 * cosine + g2 * sine - along
    rise1, rise2 = (g1 * cosine - u1 * sine - across) / t1, (g2 * cosine - u2 * sine - across) / t2
    bend = (rise2 - rise1) / (t2 - t1)
    tilt = rise1 - bend * t1
    if across < min(depth, 25.0) and (abs(bend) * (1.0 + abs(across)) > 0.12 or speed < 5.0):
        log_probability = math.log(_by_marching(s, v, nats, needed, symbols))
    else:
        anchor, total = log_normal_cdf(-across), 0.0
        for node, weight in _HERMITE:
            t = node - along
            total += weight * math.exp(log_normal_cdf(-across - t * (tilt + bend * t)) - anchor)
        log_probability = anchor + math.log(total / _ROOT_2PI)

    score = -across
    for _ in range(3 if score < 3.0 else 1):
        rough = log_normal_cdf(score)
        step = (log_probability - rough) * math.exp(rough + 0.5 * score * score) * _ROOT_2PI
        score += min(max(step, -1.0), 1.0)
    return score, fall
