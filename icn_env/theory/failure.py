"""The probability that one device fails to decode."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from icn_env.base import InputError, number
from icn_env.delivery import LEAST_RATE, MOST_RATE, failure_probabilities, subbands
from icn_env.theory.inputs import within


def failure_probability(
    estimated_snr: ArrayLike, error_power: ArrayLike, required_snr: ArrayLike
) -> Any:
    """P[Σ_a |√s_a + e_a|² < required_snr] with e_a ~ CN(0, v_a), within 1%.

    SNRs are linear. APs are on the last axis of the first two arguments; other axes broadcast.

    >>> f"{failure_probability([4.0], [0.1], 1.0):.2e}"
    '2.68e-06'
    """
    s, v = within("estimated_snr", estimated_snr), within("error_power", error_power)
    required = within("required_snr", required_snr, -np.inf, np.inf).clip(0, 1e150)
    try:
        s, v, each = np.broadcast_arrays(np.atleast_1d(s), v, required[..., None])
    except ValueError:
        raise InputError(
            f"shapes {s.shape}, {v.shape} and {required.shape} do not fit; give "
            "(..., APs), (..., APs) and (...)"
        ) from None
    out = np.empty(s.shape[:-1])
    rows = (np.array(x, order="C").reshape(-1, s.shape[-1]) for x in (s, v))
    failure_probabilities(next(rows), next(rows), each[..., 0].flatten(), out.reshape(-1))
    return out[()]


def failure_over_subbands(
    estimated_snr: ArrayLike, error_power: ArrayLike, rate: float, bits: float | None = None
) -> float:
    """P[the mean over sub-bands of log2(1 + X) is below `rate`], mostly within 5%.

    `estimated_snr` is (sub-bands, APs), and `error_power` one number or (APs,); an antenna counts
    as an AP. With the packet's `bits`, the errors of finite blocklength are added.

    >>> f"{failure_over_subbands([[900.0], [60.0], [300.0]], 10.0, 6.0):.1e}"
    '3.7e-05'
    """
    s, v = within("estimated_snr", estimated_snr), within("error_power", error_power)
    if s.ndim != 2 or not s.size or v.shape not in ((), (1,), s.shape[1:]):
        raise InputError(
            f"shapes {s.shape} and {v.shape} do not fit; give (sub-bands, APs) and (APs,)"
        )
    rate, payload = number("rate", rate, LEAST_RATE, MOST_RATE), 1.0
    if bits is not None:
        payload = number("bits", bits, 1, 1e12)
    v = np.maximum(v, 1e-20 * s.max(axis=0) + 1e-30)  # an exact estimate has no table of quantiles
    work = subbands.workspace_for(len(s))
    return subbands.device_failure(
        np.array(s, order="C"), v, 1, payload, rate, bits is not None, work
    )


def device_failure(aps: ArrayLike, error_variance: ArrayLike, real: bool = False) -> Any:
    """Propositions 1 and 2: the failure probability at backoff 1, over equally strong APs.

    It is I_p(A, A) at p = ½·(1 − σ/√(4 − 3σ²)). With `real` the channel is real-valued, which
    halves both arguments of the incomplete beta function I.

    >>> round(float(device_failure(2, 0.5)), 5)
    0.18695
    """
    shape = within("aps", aps, 1, 1e9) / (2 if real else 1)
    variance = within("error_variance", error_variance, 0, 1)
    return special.betainc(shape, shape, 0.5 * (1 - np.sqrt(variance / (4 - 3 * variance))))


def short_packet_rate(snr: ArrayLike, symbols: ArrayLike, error: ArrayLike) -> Any:
    """The bits per symbol that a packet of `symbols` can carry at a linear SNR and an error rate.

    r = log2(1 + X) − √(V/n)·Q⁻¹(error) + log2(2n)/(2n), the normal approximation.
    """
    snr, length = within("snr", snr), within("symbols", symbols, 1)
    spread = np.sqrt((1 - (1 + snr) ** -2) / length) / np.log(2)
    penalty = -special.ndtri(within("error", error, 1e-300, 1)) * spread
    return np.log2(1 + snr) - penalty + np.log2(2 * length) / (2 * length)
