"""Saves 50,000 snapshots of 3GPP's TDL-A channel, at 55 ns over 20 MHz: (runs, subcarriers)."""

import sys

import numpy as np
from sionna import phy

SUBCARRIERS = 48
phy.config.seed = 0
model = phy.channel.tr38901.TDL("A", 55e-9, 3.5e9)
frequencies = phy.channel.subcarrier_frequencies(SUBCARRIERS, 20e6 / SUBCARRIERS)
parts = [phy.channel.cir_to_ofdm_channel(frequencies, *model(5000, 1, 1)) for _ in range(10)]
np.save(sys.argv[1], np.concatenate([part.numpy().reshape(-1, SUBCARRIERS) for part in parts]))
