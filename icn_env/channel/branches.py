"""Sub-bands and antennas: a link has K·M branches, and policies see one flat link in their place.

With Ŝ_k the estimated SNR of sub-band k, that link has the same capacity, ln(1 + Ŝ) = mean of
ln(1 + Ŝ_k), and to first order the same uncertainty about it. Each AP has its share of both.
With w_k = (1 + Ŝ)/(K·(1 + Ŝ_k)) and sums over an AP's branches, its s is its share of Ŝ by Σ w_k·s,
and its v solves 2sv + v² = Σ w_k²·(2sv + v²).

Branches are stored with the devices last, so that loops over them vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel.pilots import LEAST_ESTIMATE, PilotPhase
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import expm1, flat, kernel_in_place, log1p

MEAN, AGEING, SCATTERED, LINE_OF_SIGHT, K_FACTOR, USUAL_CONSTANTS = range(6)
"""Rows of `State.link_constants`: one antenna's ρ; ε; the power that fades; the amplitude that
does not; the K-factor without blockage. A channel may add its own."""


class Branches(NamedTuple):
    """What the kernels of a pilot phase need beside `PilotPhase`."""

    constants: Floats
    snr: Floats
    error: Floats
    lengths: Floats
    """(A·D,) For the network in hand: the pilots that a branch hears, times the coding gap."""
    per_link: Floats
    """Scratch, (2, A, D)."""
    per_device: Floats
    """Scratch, (4, D)."""

    @classmethod
    def of(cls, state: State) -> "Branches":
        links = state.branch_error.shape[1:]
        scratch = np.zeros(math.prod(links)), np.zeros((2, *links)), np.zeros((4, links[1]))
        return cls(state.link_constants, state.branch_snr, state.branch_error, *scratch)


def make_branches(scenario: Scenario, state: State, constants: int = USUAL_CONSTANTS) -> Branches:
    """It gives the state its arrays."""
    size, links = len(state.keys), (scenario.aps, scenario.devices)
    state.link_constants = np.zeros((size, constants, math.prod(links)))
    state.branch_snr = np.zeros((size, scenario.subband_count, scenario.antenna_count, *links))
    state.branch_error = np.zeros((size, *links))
    return Branches.of(state)


def by_ap(links: np.ndarray) -> np.ndarray:
    """(N, D, A) as (N, A·D)."""
    return links.swapaxes(1, 2).reshape(len(links), -1)


def begin_branches(state: State, rows: Ints) -> None:
    """After `Channel.begin`. A policy sees the mean SNR of all an AP's antennas together."""
    state.link_constants[rows, MEAN] = by_ap(state.mean_snr[rows])
    if len(state.ageing):
        state.link_constants[rows, AGEING] = by_ap(state.ageing[rows])
    if (antennas := state.branch_snr.shape[2]) > 1:
        state.mean_snr[rows] *= antennas


@kernel_in_place
def share_pilots(row: int, phase: PilotPhase, branches: Branches) -> None:
    """Spread each device's pilots over the sub-bands, and give the errors of one-shot MMSE."""
    pilots, lengths = phase.pilots[row], branches.lengths
    share = phase.coding_gap / branches.snr.shape[1]  # pilots are heard at the SNR before the gap
    for first in range(0, len(lengths), len(pilots)):
        own = lengths[first:]
        for device in range(len(pilots)):
            own[device] = pilots[device] * share
        for device in range(len(pilots) if len(phase.link_gain) else 0):
            own[device] *= phase.link_gain[row, device, first // len(pilots)]
    means, errors = branches.constants[row, MEAN], flat(branches.error[row])
    for link in range(len(lengths)):
        errors[link] = means[link] / (1.0 + means[link] * lengths[link])


@kernel_in_place
def track_errors(row: int, branches: Branches, kept: float, variances: Floats) -> None:
    """After `share_pilots`: the errors of a controller that knows of the correlation `kept`."""
    means, errors = branches.constants[row, MEAN], flat(branches.error[row])
    for link in range(len(errors)):
        prior = kept * kept * variances[link] + (1.0 - kept * kept) * means[link]
        errors[link] = variances[link] = prior / (1.0 + branches.lengths[link] * prior)


@kernel_in_place
def write_mean_estimates(row: int, branches: Branches, out: Floats) -> None:
    """After `share_pilots`: the mean of a branch's s, were the fading Rayleigh."""
    means, errors = branches.constants[row, MEAN], flat(branches.error[row])
    for link in range(len(out)):
        out[link] = errors[link] * means[link] * branches.lengths[link] + LEAST_ESTIMATE


@kernel_in_place
def add_to(total: Floats, values: Floats, is_first: bool) -> None:
    if is_first:
        for index in range(len(values)):
            total[index] = values[index]
    else:
        for index in range(len(values)):
            total[index] += values[index]


@kernel_in_place
def write_transposed(by_aps: Floats, out: Floats) -> None:
    for ap in range(len(by_aps)):
        for device in range(len(out)):
            out[device, ap] = by_aps[ap, device]


@kernel_in_place
def merge(row: int, phase: PilotPhase, branches: Branches) -> None:
    """Write the s and v of one network's equivalent links."""
    snr, errors = branches.snr[row], branches.error[row]
    bands, antennas, aps, devices = snr.shape
    if bands * antennas == 1:
        write_transposed(snr[0, 0], phase.estimated_snr[row])
        write_transposed(errors, phase.error_power[row])
        return
    shares, squares = branches.per_link[0], branches.per_link[1]
    weights, nats = branches.per_device[0], branches.per_device[1]
    weight_squares, scales = branches.per_device[2], branches.per_device[3]
    flat(branches.per_link)[:] = nats[:] = weight_squares[:] = 0.0
    scales[:] = 1e-300
    for band in range(bands):
        for antenna in range(antennas):
            for ap in range(aps):
                add_to(weights, snr[band, antenna, ap], antenna + ap == 0)
        for device in range(devices):
            nats[device] += log1p(weights[device])
        for device in range(devices):
            total = weights[device]
            weight = weights[device] = 1.0 / (1.0 + total)
            weight_squares[device] += weight * weight
            scales[device] += weight * total
        for antenna in range(antennas):
            for ap in range(aps):
                s, share, square = snr[band, antenna, ap], shares[ap], squares[ap]
                for device in range(devices):
                    part = weights[device] * s[device]
                    share[device] += part
                    square[device] += part * weights[device]
    for device in range(devices):
        total = expm1(nats[device] * (1.0 / bands))
        scales[device], weights[device] = total / scales[device], ((1.0 + total) / bands) ** 2
    for ap in range(aps):
        v, share, square = errors[ap], shares[ap], squares[ap]
        for device in range(devices):
            s = share[device] = share[device] * scales[device] + LEAST_ESTIMATE
            twice = 2.0 * square[device] + antennas * v[device] * weight_squares[device]
            variance = weights[device] * v[device] * twice
            square[device] = variance / (math.sqrt(s * s + variance) + s)
    write_transposed(shares, phase.estimated_snr[row])
    write_transposed(squares, phase.error_power[row])


def usual_error_power(scenario: Scenario, s: Floats, mean_snr: Floats, pilots: Floats) -> Floats:
    """An equivalent link's v, from what a policy sees. It is exact but for sub-bands."""
    bands, antennas = scenario.subband_count, scenario.antenna_count
    mean = mean_snr / antennas
    error = mean / (1 + mean * (pilots * scenario.coding_gap / bands))
    if scenario.branches == 1:
        return error
    variance = error * (2 * s + antennas * error) / bands
    return variance / (np.sqrt(s * s + variance) + s)
