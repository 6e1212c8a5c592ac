"""Decoding over K sub-bands, where a packet fails if r > the mean of log2(1 + X_k)."""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Flags, Floats, Ints
from icn_env.config import Scenario
from icn_env.delivery.outcome import DataPhase, Results
from icn_env.delivery.risk.bounds import NEARLY_CERTAIN, Coding
from icn_env.delivery.risk.short_packet import needed_nats
from icn_env.delivery.subbands.bounds import PER_DEVICE, queue_suspects
from icn_env.delivery.subbands.failure import Workspace, device_failure, workspace_for
from icn_env.delivery.subbands.screen import Lanes, lanes_for, screen
from icn_env.numerics import (
    LN2,
    BranchLaw,
    count_below,
    draws,
    exp,
    flat,
    kernel_in_place,
    least_of,
    log1p,
    place_of,
    sum_of,
)

# Devices are left out once their bounds sum to this share of the risk. They overstate it tenfold.
_LEFT_OUT_SHARE = 0.05
_UNSEEN_SHARE = 0.65  # of the exponent below which a risk counts as zero


class Scratch(NamedTuple):
    exponents: Floats
    """(N, D), as are the next two."""
    needed: Floats
    coding_variances: Floats
    queue: Ints
    lanes: Lanes
    per_device: Floats
    waiting: Floats
    """Minus the bound of each device that is yet to be worked out, and 0 for the others."""
    signal: Floats
    """(K, A) and, next, (A,): of the device in hand."""
    noise: Floats
    normals: Floats
    workspace: Workspace


def scratch_for(size: int, scenario: Scenario) -> Scratch:
    devices, aps, bands = scenario.devices, scenario.aps, scenario.subband_count
    return Scratch(
        exponents=np.zeros((size, devices)), needed=np.zeros((size, devices)),
        coding_variances=np.zeros((size, devices)), queue=np.zeros(size * devices + 1, np.int64),
        lanes=lanes_for(bands, aps), per_device=np.zeros((PER_DEVICE, devices)),
        waiting=np.zeros(devices), signal=np.zeros((bands, aps)), noise=np.zeros(aps),
        normals=np.zeros((2, aps * scenario.branches)), workspace=workspace_for(bands),
    )  # fmt: skip


@kernel_in_place
def write_exponents(
    law: BranchLaw, bits: Floats, rates: Floats, served: Flags, coding: Coding, scratch: Scratch
) -> None:
    """For each device, a t such that its risk is below about e^−t."""
    needed, variances, queue, count = scratch.needed, scratch.coding_variances, scratch.queue, 0
    for row in range(len(rates)):
        own = queue[count:]
        suspects = queue_suspects(
            law.signal[row], law.noise[row], bits, rates[row], coding, scratch.per_device,
            needed[row], variances[row], own,
        )  # fmt: skip
        for device in own[:suspects]:
            queue[count] = row * rates.shape[1] + device
            count += not len(served) or served[row, device]
    exponents = flat(scratch.exponents)
    exponents[:] = math.inf
    screen(law, queue[:count], flat(needed), flat(variances), scratch.lanes, exponents)


@kernel_in_place
def _chance(
    law: BranchLaw, row: int, device: int, bits: float, rate: float, short: bool, scratch: Scratch
) -> float:
    s, v = scratch.signal, scratch.noise
    for ap in range(len(v)):
        v[ap] = law.noise[row, ap, device]
        for band in range(len(s)):
            s[band, ap] = law.signal[row, band, ap, device]
    return device_failure(s, v, law.antennas, bits, rate, short, scratch.workspace)


@kernel_in_place
def _gather(
    law: BranchLaw,
    row: int,
    phase: DataPhase,
    least_run: int,
    coding: Coding,
    goes_on: bool,
    scratch: Scratch,
    out: Results,
) -> float:
    """P[a device fails that has missed at least `least_run` cycles], from the largest bound down.

    Unless it `goes_on`, it leaves the others out once that is nearly certain.
    """
    exponents, waiting = scratch.exponents[row], scratch.waiting
    risks, risk = out.device_risk[row], 0.0
    for device in range(len(waiting)):
        counts = (exponents[device] < coding.negligible) & (phase.missed[row, device] >= least_run)
        waiting[device] = -exp(-exponents[device]) * counts
    while -sum_of(waiting) > _LEFT_OUT_SHARE * risk and (goes_on or risk < NEARLY_CERTAIN):
        device = place_of(waiting, least_of(waiting))
        bits, rate, waiting[device] = phase.bits[device], out.rates[row, device], 0.0
        if not risks[device]:
            risks[device] = _chance(law, row, device, bits, rate, coding.short, scratch)
        risk += risks[device] * (1.0 - risk)
    return risk if risk < NEARLY_CERTAIN else 1.0


@kernel_in_place
def _fails(
    law: BranchLaw, row: int, device: int, phase: DataPhase, rate: float, short: bool, parts: Floats
) -> bool:
    key, cycle, (_, bands, aps, _) = phase.keys[row], phase.cycles[row], law.signal.shape
    draws.write_complex_normals(draws.child(draws.stream(key, cycle, draws.ERROR), device), parts)
    nats, dispersion, branch = 0.0, 0.0, 0
    for band in range(bands):
        snr = 0.0
        for ap in range(aps):
            s, v = law.signal[row, band, ap, device], law.noise[row, ap, device]
            snr += s + 2.0 * math.sqrt(s * v) * parts[0, branch]
            for _ in range(law.antennas):
                snr, branch = snr + v * (parts[0, branch] ** 2 + parts[1, branch] ** 2), branch + 1
        snr = max(snr, 0.0)
        nats, dispersion = nats + log1p(snr), dispersion + snr * (2.0 + snr) / (1.0 + snr) ** 2
    if not short:
        return nats < bands * rate * LN2
    symbols = phase.bits[device] / rate
    noise = draws.normal(draws.child(draws.stream(key, cycle, draws.CODING), device), 0)
    noise *= math.sqrt(dispersion / (bands * symbols))
    return nats < bands * (needed_nats(phase.bits[device], symbols) + noise)


@kernel_in_place
def decode(
    served: Flags,
    risk_law: BranchLaw,
    outcome_law: BranchLaw,
    scratch: Scratch,
    coding: Coding,
    wanted: Flags,
    phase: DataPhase,
    out: Results,
) -> None:
    unseen, every = _UNSEEN_SHARE * coding.negligible, wanted[0]
    write_exponents(risk_law, phase.bits, out.rates, served, coding, scratch)
    for row in range(len(out.rates)):
        sent, failed, exponents = out.rates[row], out.device_failed[row], scratch.exponents[row]
        out.device_risk[row, :] = 0.0
        failed[:] = False
        out.outage_probability[row] = out.error_probability[row] = 0.0
        if not count_below(exponents, coding.negligible):
            continue
        if wanted[2]:
            risk = _gather(risk_law, row, phase, phase.survival, coding, every, scratch, out)
            out.outage_probability[row] = risk
            if phase.survival and every:
                risk = _gather(risk_law, row, phase, 0, coding, every, scratch, out)
            out.error_probability[row] = risk
        if not wanted[1]:
            continue
        for device in range(len(sent)):
            failed[device] = exponents[device] < unseen and _fails(
                outcome_law, row, device, phase, sent[device], coding.short, scratch.normals
            )


@kernel_in_place
def write_failure_chances(
    law: BranchLaw,
    bits: Floats,
    rates: Floats,
    short: bool,
    scratch: Scratch,
    devices: Ints,
    out: Floats,
) -> None:
    """P[one served device of each network fails to decode]."""
    for row, device in enumerate(devices):
        if rates[row, device] > 0.0:
            out[row] = _chance(law, row, device, bits[device], rates[row, device], short, scratch)
