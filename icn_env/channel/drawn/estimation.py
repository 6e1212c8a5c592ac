"""The pilot phase on gains that are drawn already.

The controller is the paper's: it makes one MMSE estimate a cycle, as if the fading were Rayleigh.
Only powers matter, since the estimate's noise is circular.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Floats32, Ints
from icn_env.channel.branches import (
    AGEING,
    MEAN,
    Branches,
    add_to,
    merge,
    share_pilots,
    write_mean_estimates,
    write_transposed,
)
from icn_env.channel.pilots import PilotPhase, count_pilots, spend_pilots
from icn_env.numerics import contents_of, draws, flat, kernel, kernel_in_place, kernel_inline


class Piece(NamedTuple):
    gains: Floats32
    """(N, instants, D·A); with branches, (N, instants, K·M·A·D)."""
    at_pilots: Ints
    """The instant of each cycle's pilots, as `at_data` has that of its data."""
    at_data: Ints


@kernel
def at_end_of_piece(rows: Ints, cycles: Ints, piece_cycles: int) -> Ints:
    return rows[(cycles[rows] + 1) % piece_cycles == 0]


@kernel_in_place
def _hear(
    key: np.uint64,
    gains: Floats32,
    means: Floats,
    known: Floats,
    v: Floats,
    noise: Floats,
    s: Floats,
) -> None:
    """s = (m/ρ)·|√(m·g) + √v·n|², where `known` is m, the mean of s, and g the pilots' gain."""
    real, imaginary = noise[0], noise[1]
    draws.write_complex_normals(key, noise)
    for link in range(len(s)):
        along = math.sqrt(known[link] * gains[link]) + math.sqrt(v[link]) * real[link]
        s[link] = (along * along + v[link] * imaginary[link] ** 2) * known[link] / means[link]


@kernel_in_place
def _meet(
    key: np.uint64, gains: Floats32, means: Floats, ageing: Floats, noise: Floats, met: Floats
) -> None:
    """The SNRs of the data. `ageing` is empty if none is added."""
    for link in range(len(met)):
        met[link] = means[link] * gains[link]
    if len(ageing):
        real, imaginary = noise[0], noise[1]
        draws.write_complex_normals(key, noise)
        for link in range(len(met)):
            fresh = ageing[link] * means[link]
            along = math.sqrt((1.0 - ageing[link]) * met[link]) + math.sqrt(fresh) * real[link]
            met[link] = along * along + fresh * imaginary[link] ** 2


@kernel_inline
def _now(piece: Piece, row: int, cycle: int) -> tuple[Floats32, Floats32]:
    """The gains that the pilots meet, and those that the data do."""
    place = cycle % len(piece.at_pilots)
    return piece.gains[row, piece.at_pilots[place]], piece.gains[row, piece.at_data[place]]


@kernel_in_place
def _sound(
    rows: Ints, phase: PilotPhase, piece: Piece, ageing: Floats, noise: Floats, data_snr: Floats
) -> None:
    spend_pilots(rows, phase)
    for row in rows:
        key, cycle = phase.keys[row], phase.cycles[row]
        means, known = flat(phase.mean_snr[row]), flat(phase.mean_estimate[row])
        s, v = flat(phase.estimated_snr[row]), flat(phase.error_power[row])
        early, late = _now(piece, row, cycle)
        _hear(draws.stream(key, cycle, draws.PILOT_NOISE), early, means, known, v, noise, s)
        shares = flat(ageing[row : row + 1])
        _meet(
            draws.stream(key, cycle, draws.AGEING), late, means, shares, noise, flat(data_snr[row])
        )


@kernel_in_place
def _sound_branches(
    rows: Ints,
    phase: PilotPhase,
    piece: Piece,
    branches: Branches,
    ages: bool,
    noise: Floats,
    data_snr: Floats,
) -> None:
    _, bands, antennas, _, _ = branches.snr.shape
    met, summed = flat(branches.per_link[0]), flat(branches.per_link[1])
    for row in rows:
        count_pilots(row, phase)
        share_pilots(row, phase, branches)
        means, v = branches.constants[row, MEAN], flat(branches.error[row])
        known = flat(phase.mean_estimate[row])
        ageing = branches.constants[row, AGEING][: len(means) if ages else 0]
        write_mean_estimates(row, branches, known)
        heard = draws.stream(phase.keys[row], phase.cycles[row], draws.PILOT_NOISE)
        aged = draws.stream(phase.keys[row], phase.cycles[row], draws.AGEING)
        early, late = _now(piece, row, phase.cycles[row])
        for band in range(bands):
            for antenna in range(antennas):
                s, first = (
                    flat(branches.snr[row, band, antenna]),
                    (band * antennas + antenna) * len(v),
                )
                _hear(draws.child(heard, first), early[first:], means, known, v, noise, s)
                _meet(draws.child(aged, first), late[first:], means, ageing, noise, met)
                add_to(summed, met, antenna == 0)
            write_transposed(branches.per_link[1], data_snr[row, band])
        merge(row, phase, branches)


@kernel
def sound_flat(rows: Ints, bundle: object) -> None:
    _sound(rows, *contents_of(bundle))


@kernel
def sound_branches(rows: Ints, bundle: object) -> None:
    _sound_branches(rows, *contents_of(bundle))
