"""Decoding on flat fading with a formula: work out each device's risk, and draw who fails.

Given the estimates, a device's SNR is X = Σ|√s + e|² over the APs, with e ~ CN(0, v). Its risk is
P[log2(1 + X) < r]. Arrays are (networks, devices), and s and v also have an axis of APs.
"""

import math

import numpy as np

from icn_env.base import Flags, Floats, Ints
from icn_env.config import Scenario
from icn_env.delivery.failures import draw_failures
from icn_env.delivery.outcome import DataPhase, Results
from icn_env.delivery.risk.bounds import CANNOT_DECODE, Coding, takes_shortcuts, write_bounds
from icn_env.delivery.risk.network import failure_score, gather_risks
from icn_env.delivery.risk.queue import Scratch, scratch_for
from icn_env.delivery.risk.tail import normal_cdf
from icn_env.numerics import Law, by_device, count_below, flat, kernel_in_place

_BLOCK_DEVICES = 1600  # enough to fill the lanes, and few enough to stay in the cache
_UNSEEN = 46.0  # no run is long enough to see a failure of probability e^−46
_UNSEEN_SHARE = 0.65  # with shortcuts, of the exponent below which a risk counts as zero


@kernel_in_place
def _keep_at_stake(
    served: Flags, runs: Ints, survival: int, exponents: Floats, stakes: Floats
) -> None:
    """Clear the bounds of devices not served, and copy those of the urgent ones to `stakes`."""
    for device in range(len(served)):
        exponents[device] = exponents[device] if served[device] else math.inf
    for device in range(len(runs)):
        stakes[device] = exponents[device] if runs[device] >= survival else math.inf


@kernel_in_place
def _queue_in_doubt(exponents: Floats, unseen: float, devices: int, queue: Ints) -> int:
    count = 0
    for first in range(0, len(exponents), devices):
        own = exponents[first : first + devices]
        if not count_below(own, unseen):
            continue
        for device in range(devices):
            queue[count] = first + device
            count += own[device] < unseen  # a branch here would often be mispredicted
    return count


def block_bits_and_scratch(size: int, scenario: Scenario) -> tuple[Floats, Scratch]:
    networks = min(max(_BLOCK_DEVICES // scenario.devices, 1), size)
    scratch = scratch_for(networks, scenario.devices, scenario.aps * scenario.antenna_count)
    return np.tile(scenario.payload_bits, networks), scratch


@kernel_in_place
def decode_flat(
    served: Flags,
    risk_law: Law,
    outcome_law: Law,
    bits: Floats,
    scratch: Scratch,
    coding: Coding,
    wanted: Flags,
    phase: DataPhase,
    out: Results,
) -> None:
    """`bits` are the payloads of as many networks as make a block. `Decoder` has the rest."""
    size, devices, _ = risk_law.signal.shape
    survival, step, every = phase.survival, len(bits) // devices, wanted[0]
    unseen = _UNSEEN_SHARE * coding.negligible if takes_shortcuts(coding) else _UNSEEN
    for first in range(0, size, step):
        block = slice(first, min(first + step, size))
        sent, risks = flat(out.rates[block]), flat(out.device_risk[block])
        chosen, runs = flat(served[block]), flat(phase.missed[block])

        s, v = by_device(risk_law.signal[block]), by_device(risk_law.noise[block])
        write_bounds(s, v, bits, sent, coding, scratch.bounds)
        exponents = stakes = scratch.bounds[0, : len(sent)]
        if len(chosen):
            stakes = scratch.bounds[1, : len(sent)]
            _keep_at_stake(chosen, runs, survival, exponents, stakes)
        risks[:] = 0.0
        of_outage, of_error = out.outage_probability[block], out.error_probability[block]
        gather_risks(s, v, bits, sent, coding, stakes, every, scratch, risks, of_outage)
        for row in range(len(of_error)):
            of_error[row] = of_outage[row]
        if survival and every:
            gather_risks(s, v, bits, sent, coding, exponents, True, scratch, risks, of_error)

        failed = flat(out.device_failed[block])
        failed[:] = False
        if not wanted[1]:
            continue
        queue = scratch.queue[: _queue_in_doubt(exponents, unseen, devices, scratch.queue)]
        s, v = by_device(outcome_law.signal[block]), by_device(outcome_law.noise[block])
        one_will_do = not (survival or every)
        keys, cycles = phase.keys[block], phase.cycles[block]
        if len(queue):  # so that it is not compiled before it is needed
            draw_failures(s, v, bits, sent, coding.short, keys, cycles, queue, one_will_do, failed)
        for device in queue:
            failed[device] |= exponents[device] == CANNOT_DECODE


@kernel_in_place
def write_failure_chances(
    law: Law, bits: Floats, rates: Floats, coding: Coding, devices: Ints, out: Floats
) -> None:
    """P[one served device of each network fails to decode], however small."""
    for row, device in enumerate(devices):
        if rates[row, device] > 0.0:
            s, v = law.signal[row, device], law.noise[row, device]
            out[row] = normal_cdf(failure_score(s, v, bits[device], rates[row, device], coding)[0])
