"""The paper's rules: variable rate (VR) and modified VR.

Both take the estimated SNRs s, (networks, devices, APs), whose sum over the APs is Ŝ. They give
rates in bits per symbol, (networks, devices).
"""

from icn_env.base import Floats
from icn_env.config import Scenario
from icn_env.decision.filling import efficiencies, fill_by_scaling


def variable_rate(estimated_snr: Floats, backoff: float) -> Floats:
    """r = β·log2(1 + Ŝ), with one backoff β for all devices and cycles."""
    return backoff * efficiencies(estimated_snr)


def modified_vr(estimated_snr: Floats, data_symbols: Floats, scenario: Scenario) -> Floats:
    """VR with the β at which this cycle's packets just fill the data phase: ΣB/r = N."""
    capacities = efficiencies(estimated_snr)
    return fill_by_scaling(capacities, scenario.payload_bits, data_symbols, scenario.rate_table)
