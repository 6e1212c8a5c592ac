"""Saves 50,000 snapshots of 3GPP's TDL-A channel, at 55 ns over 20 MHz, in the file given."""

import sys

import numpy as np
from sionna import phy

SUBCARRIERS, AT_ONCE = 48, 5000


def tdl_snapshots(count: int, bandwidth_hz: float = 20e6) -> np.ndarray:
    """(snapshots, subcarriers), each from a channel of its own."""
    phy.config.seed = 0
    model = phy.channel.tr38901.TDL("A", 55e-9, 3.5e9)
    frequencies = phy.channel.subcarrier_frequencies(SUBCARRIERS, bandwidth_hz / SUBCARRIERS)
    parts = [
        phy.channel.cir_to_ofdm_channel(frequencies, *model(AT_ONCE, 1, 1))
        for _ in range(count // AT_ONCE)
    ]
    return np.concatenate([part.numpy().reshape(-1, SUBCARRIERS) for part in parts])


if __name__ == "__main__":
    np.save(sys.argv[1], tdl_snapshots(50_000))
