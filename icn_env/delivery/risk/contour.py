"""The lower tail of a device's SNR X, by inverting its Laplace transform numerically."""

import math

import numpy as np

from icn_env.base import Floats
from icn_env.numerics import (
    LANES,
    exp,
    kernel_in_place,
    kernel_inline,
    log1p,
    on_stack,
    unit_circle,
)

_STEP, _BEND = 0.3, 0.7
_SINHS, _COSHS = (f(_STEP * np.arange(1, 17)) for f in (np.sinh, np.cosh))


@kernel_in_place
def log_cdf_by_contour(s: Floats, v: Floats, x: float, tilt: float, variance: float) -> float:
    """ln P[X < x], by the trapezoid rule on a hyperbola near the integrand's saddlepoint.

    Each node's term is factor·e^exponent. Their real and imaginary parts are kept apart, for SIMD.
    """
    vertex = 0.5 * (tilt + math.sqrt(tilt * tilt + 4.0 / variance))
    width = 1.4 / math.sqrt(variance + 1.0 / (vertex * vertex))
    real, imaginary = on_stack(LANES), on_stack(LANES)
    growth, angle = on_stack(LANES), on_stack(LANES)
    for node in range(len(_SINHS)):
        offset = _offset(node, width)
        factor = complex(_COSHS[node], _BEND * _SINHS[node]) * _inverse(vertex + offset)
        real[node], imaginary[node] = factor.real, factor.imag
        growth[node], angle[node] = offset.real * x, offset.imag * x
    at_vertex = vertex * x
    for ap in range(len(s)):
        shrink = 1.0 / (1.0 + v[ap] * vertex)
        signal, error = s[ap] * shrink * shrink, v[ap] * shrink
        at_vertex -= s[ap] * vertex * shrink + log1p(v[ap] * vertex)
        for node in range(len(_SINHS)):
            offset = _offset(node, width)
            inverse = _inverse(complex(1.0 + error * offset.real, error * offset.imag))
            factor, loss = complex(real[node], imaginary[node]) * inverse, offset * inverse
            real[node], imaginary[node] = factor.real, factor.imag
            growth[node] -= signal * loss.real
            angle[node] -= signal * loss.imag
    for node in range(len(_SINHS)):
        turns = angle[node] * (0.5 / math.pi) + 0.5
        cosine, sine = unit_circle(turns - np.floor(turns))
        size = exp(growth[node])
        term = complex(real[node], imaginary[node]) * complex(size * cosine, size * sine)
        real[node], imaginary[node] = term.real, term.imag
    total = 0.5 / vertex
    for node in range(len(_SINHS)):
        total += real[node]
        if abs(real[node]) + abs(imaginary[node]) < 1e-4 * total:
            break
    return at_vertex + math.log(total * width * _STEP / math.pi)


@kernel_inline
def _offset(node: int, width: float) -> complex:
    return complex(width * _BEND * (1.0 - _COSHS[node]), width * _SINHS[node])


@kernel_inline
def _inverse(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)
