"""The rates that minimise a cycle's risk within its data phase.

Minimising 1 − Π(1 − p) is minimising Σ −ln(1 − p), in which an overloaded cycle has no plateau. At
the optimum every device has the same ψ, the log of its marginal cost per symbol. Each round fits
a local model to each device's normal score and solves those models for the common ψ.
"""

import math

import numpy as np

from icn_env.base import Floats
from icn_env.delivery import Coding, cycle_risk, failure_score, mills_ratio
from icn_env.numerics import LN2, exp, kernel, kernel_in_place, kernel_inline, log, log1p

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
TOLERANCE, MOST_ROUNDS = 2e-4, 40


@kernel_inline
def _cost(score: float) -> tuple[float, float, float]:
    """ln c, ln c′ and c″/c′, for the cost c(U) = −ln(1 − Φ(U))."""
    log_density, mills = -0.5 * score * score - _LOG_ROOT_2PI, mills_ratio(abs(score))
    if score > 0.0:
        return log(-log_density - log(mills)), -log(mills), 1.0 / mills - score
    if score < -5.0:
        return log_density + log(mills), log_density, -score
    density = exp(log_density)
    success = 1.0 - density * mills
    return log(-log(success)), log_density - log(success), density / success - score


@kernel_in_place
def fit_models(
    s: Floats, v: Floats, bits: Floats, rates: Floats, coding: Coding, model: Floats
) -> float:
    """Fill `model` with each device's ψ, dψ/dU and dU/d ln r; return the log of the total cost."""
    costs, largest = model[3], -math.inf
    for device in range(len(rates)):
        score, slope = failure_score(s[device], v[device], bits[device], rates[device], coding)
        score, slope = min(max(score, -1e7), 1e3), min(max(slope, 1e-6), 1e12)
        costs[device], log_hazard, growth = _cost(score)
        model[0, device] = log_hazard + log(slope * rates[device] / bits[device])
        model[1, device] = growth + 1.5 / slope
        model[2, device] = slope
        largest = max(largest, costs[device])
    total = 0.0
    for device in range(len(rates)):
        total += exp(costs[device] - largest)
    return largest + log(total)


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
def balance(rates: Floats, bits: Floats, symbols: float, model: Floats, out: Floats) -> float:
    """The common ψ at which the models' rates, written to `out`, fill the phase."""
    low, high, weighted, weights = math.inf, -math.inf, 0.0, 0.0
    for device in range(len(rates)):
        low, high = min(low, model[0, device]), max(high, model[0, device])
        weight = bits[device] / (rates[device] * model[1, device] * model[2, device])
        weighted, weights = weighted + weight * model[0, device], weights + weight
    level = weighted / weights
    for _ in range(100):
        respond(level, rates, model, out)
        total = shrinkage = 0.0
        for device in range(len(rates)):
            time = bits[device] / out[device]
            total, shrinkage = total + time, shrinkage + time * model[3, device]
        if abs(total - symbols) < 1e-9 * symbols:
            break
        low, high = (level, high) if total > symbols else (low, level)
        level += (total - symbols) / shrinkage
        if not low < level < high:
            level = 0.5 * (low + high)
    for device in range(len(rates)):
        out[device] *= total / symbols
    return level


@kernel_in_place
def _descend(
    s: Floats, v: Floats, bits: Floats, symbols: float, coding: Coding, work: Floats, best: Floats
) -> None:
    """Improve the rates in `best`."""
    model, rates, proposed, least = work[:4], work[4], work[5], math.inf
    for device in range(len(best)):
        rates[device] = best[device]
    for _ in range(MOST_ROUNDS):
        log_cost = fit_models(s, v, bits, rates, coding, model)
        overshot = not log_cost < least
        if overshot:
            for device in range(len(best)):  # go halfway back, in airtime
                rates[device] = 2.0 / (1.0 / rates[device] + 1.0 / best[device])
            if log_cost < least + TOLERANCE:
                return
            continue
        least = log_cost
        for device in range(len(best)):
            best[device] = rates[device]
        if log_cost < -700.0:
            return
        level = exp(balance(rates, bits, symbols, model, proposed) - log_cost)
        promise = 0.0
        for device in range(len(best)):
            moved = bits[device] * (1.0 / proposed[device] - 1.0 / rates[device])
            promise += 0.5 * abs(moved * (exp(model[0, device] - log_cost) - level))
            rates[device] = proposed[device]
        if promise < TOLERANCE or (log_cost > 4.0 and promise < 0.01):
            return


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
    out, work = starts[0].copy(), np.empty((6, len(bits)))
    for row in range(len(out)):
        _descend(s[row], v[row], bits, symbols[row], coding, work, out[row])
        keep_safest(s[row], v[row], bits, coding, starts[:, row].copy(), out[row])
    return out
