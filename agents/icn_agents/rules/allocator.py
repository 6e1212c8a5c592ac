"""The rates that minimise a cycle's risk within its data phase.

Minimising 1 − Π(1 − p) is minimising Σ −ln(1 − p), in which an overloaded cycle has no plateau. At
the optimum every device has the same ψ, the log of its marginal cost per symbol. Each round fits
a local model to each device's normal score and solves those models for the common ψ.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats
from icn_env.delivery import Coding, Packets, cycle_risk, quick_mills_ratio, write_failure_scores
from icn_env.numerics import (
    LANES,
    LN2,
    clamp,
    exp,
    kernel,
    kernel_in_place,
    least_of,
    log,
    log1p,
    sum_of,
)

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
TOLERANCE, MOST_ROUNDS = 2e-4, 40
_LAST_STEP = 0.02  # of ψ
_MOST_TRUSTED_LOG_COST = -1.0  # above it, the quick normal tail could favour the wrong rates


class Work(NamedTuple):
    """Room for one network's search. All but `links` have the devices last."""

    model: Floats
    """ψ, dψ/dU, dU/d ln r, and d ln r/dψ."""
    rates: Floats
    proposed: Floats
    tilts: Floats
    """The saddlepoints of the last round, from which the next one starts."""
    terms: Floats
    links: Floats


@kernel
def work_for(devices: int, aps: int) -> Work:
    rows = np.zeros((3, devices))
    model, terms, links = np.empty((4, devices)), np.empty((3, devices)), np.empty((2, aps, LANES))
    return Work(model, rows[0], rows[1], rows[2], terms, links)


@kernel_in_place
def fit_models(s: Floats, v: Floats, bits: Floats, coding: Coding, work: Work) -> float:
    """Fit `work.model` at `work.rates`, and return the log of the total cost.

    A device's cost is c(U) = −ln(1 − Φ(U)). The loops are short and have no branches, so that
    they run in vector lanes.
    """
    marginals, growths, slopes, scores = work.model[0], work.model[1], work.model[2], work.model[3]
    mills, tails, logs, rates = work.terms[0], work.terms[1], work.terms[2], work.rates
    packets = Packets(s, v, bits, rates, coding.short)
    write_failure_scores(packets, coding, work.links, work.tilts, scores, slopes)
    for device in range(len(rates)):
        score = scores[device] = clamp(scores[device], -1e7, 1e3)
        slopes[device] = clamp(slopes[device], 1e-6, 1e12)
        mills[device] = quick_mills_ratio(abs(score))
        tails[device] = exp(-0.5 * score * score - _LOG_ROOT_2PI) * mills[device]
    for device in range(len(rates)):
        logs[device] = log(mills[device] if scores[device] > 0.0 else 1.0 / (1.0 - tails[device]))
    for device in range(len(rates)):
        score, tail, own = scores[device], tails[device], logs[device]
        log_density, is_likely = -0.5 * score * score - _LOG_ROOT_2PI, score > 0.0
        hazard = (1.0 if is_likely else tail / (1.0 - tail)) / mills[device]  # c′
        growths[device] = hazard - score + 1.5 / slopes[device]
        marginals[device] = -own if is_likely else log_density + own
        small = mills[device] * (own / tail if tail > 1e-7 else 1.0)
        # The cost is the first times the exponential of minus the second.
        mills[device] = -log_density - own if is_likely else small
        logs[device] = 0.0 if is_likely else -log_density
    for device in range(len(rates)):
        marginals[device] += log(slopes[device] * rates[device] / bits[device])
    least = least_of(logs)
    for device in range(len(rates)):
        mills[device] *= exp(least - logs[device])
    return log(sum_of(mills)) - least


@kernel_in_place
def respond(level: float, rates: Floats, model: Floats, out: Floats) -> None:
    """The rates at which the models reach ψ = level; d ln r/dψ goes into the last row of `model`.

    Far from the fit, each model errs towards a shorter step.
    """
    marginals, growths, slopes, responses = model[0], model[1], model[2], model[3]
    for device in range(len(rates)):
        gap, growth = level - marginals[device], growths[device]
        root = math.sqrt(max(growth * growth - 2.0 * gap, 0.09 * growth * growth))
        step = max(2.0 * gap / ((growth + root) * slopes[device]), -3.0)
        bend = 0.5 * LN2 * rates[device] + 0.1
        rise = 1.0 + log1p(max(step, 0.0) * bend) / bend
        out[device] = rates[device] * rise * exp(min(step, 0.0))
        speed = 1.0 / root if root > 0.301 * growth else 2.0 / (growth + root)
        responses[device] = speed / (slopes[device] * rise * (1.0 + max(step, 0.0) * bend))


@kernel_in_place
def balance(bits: Floats, symbols: float, work: Work) -> float:
    """The common ψ at which the models' rates, written to `work.proposed`, fill the phase."""
    model, rates, out = work.model, work.rates, work.proposed
    times, shrinkages = work.terms[0], work.terms[1]
    low, high, weighted, weights = math.inf, -math.inf, 0.0, 0.0
    for device in range(len(rates)):
        times[device] = bits[device] / (rates[device] * model[1, device] * model[2, device])
    for device in range(len(rates)):
        low, high = min(low, model[0, device]), max(high, model[0, device])
        weighted, weights = weighted + times[device] * model[0, device], weights + times[device]
    level = weighted / weights
    for _ in range(100):
        respond(level, rates, model, out)
        for device in range(len(rates)):
            times[device] = bits[device] / out[device]
            shrinkages[device] = times[device] * model[3, device]
        total = sum_of(times)
        step = (total - symbols) / sum_of(shrinkages)
        if abs(step) < _LAST_STEP and abs(total - symbols) < _LAST_STEP * symbols:
            for device in range(len(rates)):  # so short that the models are linear over it
                times[device] -= step * shrinkages[device]
            level, total = level + step, symbols
            break
        low, high = (level, high) if total > symbols else (low, level)
        level += step
        if not low < level < high:
            level = 0.5 * (low + high)
    for device in range(len(rates)):
        out[device] = bits[device] * total / (times[device] * symbols)
    return level


@kernel_in_place
def _descend(
    s: Floats, v: Floats, bits: Floats, symbols: float, coding: Coding, work: Work, best: Floats
) -> bool:
    """Improve the rates in `best`, and say whether they are sure to be the optimum."""
    rates, proposed, gains, least = work.rates, work.proposed, work.terms[0], math.inf
    for device in range(len(best)):
        rates[device], work.tilts[device] = best[device], 0.0
    for _ in range(MOST_ROUNDS):
        log_cost = fit_models(s, v, bits, coding, work)
        overshot = not log_cost < least
        if overshot:
            for device in range(len(best)):  # go halfway back, in airtime
                rates[device] = 2.0 / (1.0 / rates[device] + 1.0 / best[device])
            if log_cost < least + TOLERANCE:
                return False
            continue
        least = log_cost
        for device in range(len(best)):
            best[device] = rates[device]
        if log_cost < -700.0:
            return False
        level, marginals = exp(balance(bits, symbols, work) - log_cost), work.model[0]
        for device in range(len(best)):
            moved = bits[device] * (1.0 / proposed[device] - 1.0 / rates[device])
            gains[device] = abs(moved * (exp(marginals[device] - log_cost) - level))
            rates[device] = proposed[device]
        promise = 0.5 * sum_of(gains)
        if promise < TOLERANCE or (log_cost > 4.0 and promise < 0.01):
            return log_cost < _MOST_TRUSTED_LOG_COST
    return False


@kernel
def keep_safest(
    s: Floats, v: Floats, bits: Floats, coding: Coding, rivals: Floats, rates: Floats
) -> None:
    """Replace `rates` by a row of `rivals` if the network would score that lower."""
    least = cycle_risk(s, v, bits, rates, coding)
    for index in range(len(rivals)):
        risk = cycle_risk(s, v, bits, rivals[index], coding)
        if risk < least:
            least = risk
            for device in range(len(rates)):
                rates[device] = rivals[index, device]


@kernel
def allocate(
    s: Floats, v: Floats, bits: Floats, symbols: Floats, coding: Coding, starts: Floats
) -> Floats:
    """Optimal rates, from `starts` (candidates, networks, devices) that fill the phase."""
    out, work = starts[0].copy(), work_for(len(bits), s.shape[2])
    for row in range(len(out)):
        if not _descend(s[row], v[row], bits, symbols[row], coding, work, out[row]):
            keep_safest(s[row], v[row], bits, coding, starts[:, row].copy(), out[row])
    return out
