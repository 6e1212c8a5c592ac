"""The data phase on a channel with a risk: work that out, and draw who fails."""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Flags, Floats, Ints
from icn_env.config import Scenario
from icn_env.delivery.bounds import CANNOT_DECODE, Coding, takes_shortcuts, write_bounds
from icn_env.delivery.decoding import draw_failures
from icn_env.delivery.phase import DataPhase, Results, send, settle
from icn_env.delivery.queue import Scratch, scratch_for
from icn_env.delivery.risk import failure_score, gather_risks
from icn_env.delivery.tail import normal_cdf
from icn_env.numerics import Law, by_device, count_below, flat, kernel_in_place

_BLOCK_DEVICES = 1600  # enough to fill the lanes, and few enough to stay in the cache
_UNSEEN = 46.0  # no run is long enough to see a failure of probability e^−46
_UNSEEN_SHARE = 0.65  # with shortcuts, of the exponent below which a risk counts as zero


class Wanted(NamedTuple):
    """Parts of an outcome that cost time, and that some callers do without."""

    all_device_risks: bool
    """If False, the risks of devices that may miss this cycle are left out, and so are those that
    could add nothing to a nearly certain outage. Without a survival time, so may be failures
    after a network's first."""
    failures: bool
    """If False, there are risks, but no device fails."""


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
def transmit(
    rates: Floats,
    served: Flags,
    risk_law: Law,
    outcome_law: Law,
    phase: DataPhase,
    coding: Coding,
    wanted: Wanted,
    scratch: Scratch,
    out: Results,
) -> None:
    """`served` is empty if everyone is, which needs no survival time. `Channel` has the laws."""
    size, devices, _ = risk_law.signal.shape
    bits, survival, step = phase.bits, phase.survival, len(phase.bits) // devices
    unseen = _UNSEEN_SHARE * coding.negligible if takes_shortcuts(coding) else _UNSEEN
    for first in range(0, size, step):
        block = slice(first, min(first + step, size))
        send(block, phase, rates, served, scratch.chances, out)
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
        gather_risks(
            s, v, bits, sent, coding, stakes, wanted.all_device_risks, scratch, risks, of_outage
        )
        for row in range(len(of_error)):
            of_error[row] = of_outage[row]
        if survival and wanted.all_device_risks:
            gather_risks(s, v, bits, sent, coding, exponents, True, scratch, risks, of_error)

        failed = flat(out.device_failed[block])
        failed[:] = out.transmission_error[block] = out.outage[block] = False
        if not wanted.failures:
            continue
        queue = scratch.queue[: _queue_in_doubt(exponents, unseen, devices, scratch.queue)]
        s, v = by_device(outcome_law.signal[block]), by_device(outcome_law.noise[block])
        one_will_do = not (survival or wanted.all_device_risks)
        keys, cycles = phase.keys[block], phase.cycles[block]
        if len(queue):  # so that it is not compiled before it is needed
            draw_failures(s, v, bits, sent, coding.short, keys, cycles, queue, one_will_do, failed)
        for device in queue:
            if failed[device] or exponents[device] == CANNOT_DECODE:
                row = first + device // devices
                failed[device] = out.transmission_error[row] = True
                out.outage[row] |= runs[device] >= survival
    settle(phase, served, out)


@kernel_in_place
def write_failure_chances(
    law: Law, bits: Floats, rates: Floats, coding: Coding, devices: Ints, out: Floats
) -> None:
    """P[one served device of each network fails to decode], however small."""
    for row, device in enumerate(devices):
        if rates[row, device] > 0.0:
            s, v = law.signal[row, device], law.noise[row, device]
            out[row] = normal_cdf(failure_score(s, v, bits[device], rates[row, device], coding)[0])
