"""What a recording amounts to: how deep its fades are, and how fast they change."""

import math

import numpy as np
from scipy import optimize, special

from icn_env import Scenario
from icn_env.base import LIGHT_MPS, Floats, Record
from icn_env.recorded import Recording
from icn_experiments.evaluation import FORMAT_VERSION

_MOST_VALUES, _MOST_DEVICES, _MOST_LAGS = 4_000_000, 64, 200
_FEWEST_BELOW, _LEAST_POWER = 10, 1e-20
_SHARES = 10 ** -np.arange(0.25, 6.1, 0.25)
_J0_FIRST_ZERO = 2.404825


def channel_facts(scenario: Scenario) -> Record:
    recording: Recording = scenario.recording
    powers = _excerpt(recording, scenario.aps)
    shares = _SHARES[powers.size * _SHARES >= _FEWEST_BELOW]
    levels = np.quantile(powers, shares) if len(shares) else shares
    facts = {
        "file": str(recording),
        "summary": scenario.recording_report(),
        "axes": [[*pair] for pair in zip(recording.axes, recording.file_shape, strict=True)],
        "unit": recording.unit,
        "gains": scenario.recording_gains or "fading",
        "values_examined": powers.size,
        "fades": [
            {"share": share, "level_db": _db(level), "rayleigh_db": _db(-math.log1p(-share))}
            for share, level in zip(shares.tolist(), levels.tolist(), strict=True)
        ],
        "warnings": list(recording.doubts),
        "sha256": recording.sha256,
        "format_version": FORMAT_VERSION,
    }
    return facts | (_time_facts(scenario, powers) if recording.has_time else {})


def _db(power: float) -> float:
    return 10 * math.log10(max(power, _LEAST_POWER))


def _excerpt(recording: Recording, aps: int) -> Floats:
    """Powers over their means, (series, samples), run by run, from runs spread over the file."""
    runs, samples, devices, own_aps = recording.store.shape
    devices, aps = min(devices, _MOST_DEVICES), min(aps, own_aps)
    samples = min(samples, _MOST_VALUES // (devices * aps))
    count = min(max(_MOST_VALUES // (samples * devices * aps), 1), runs)
    chosen = np.linspace(0, runs - 1, count).round().astype(np.int64)[:, None, None]
    powers = recording.fading(chosen, np.zeros_like(chosen), np.arange(samples), devices, aps)
    has_link = recording.means(chosen, devices, aps) > 0
    return np.moveaxis(powers, 1, -1)[has_link].astype(float)


def _time_facts(scenario: Scenario, powers: Floats) -> Record:
    (per_cycle, delay), step_ms = scenario.recorded_steps, scenario.sample_ms
    facts: Record = {
        "step_ms": step_ms,
        "delay_ms": scenario.data_delay_ms,
        "cycles_in_a_run": scenario.recorded_cycles,
    }
    if 0 < delay < powers.shape[1]:
        runs = min(len(scenario.recording.runs), len(powers))
        facts |= _ageing(np.sqrt(powers), delay, runs)
        root = math.sqrt(1 - 10 ** (facts["ageing_db"] / 10))
        phase = optimize.brentq(lambda x: special.j0(x) - root, 0, _J0_FIRST_ZERO + 1e-5)
        facts["doppler_hz"] = phase / (2 * math.pi * scenario.data_delay_ms / 1000)
        facts["speed_mps"] = facts["doppler_hz"] * LIGHT_MPS / scenario.carrier_hz
    deviations = powers - 1
    if variance := np.square(deviations).mean():
        longest = min(powers.shape[1] // 2, 50 * per_cycle)
        lags = np.unique(np.linspace(0, longest, _MOST_LAGS).round())
        facts["correlation"] = [
            {"lag_ms": lag * step_ms, "power": _lagged_mean(deviations, lag) / float(variance)}
            for lag in lags.astype(int).tolist()
        ]
    return facts


def _lagged_mean(values: Floats, lag: int) -> float:
    early, late = values[:, : values.shape[1] - lag], values[:, lag:]
    return float(np.einsum("ij,ij->", early, late) / early.size)


def _ageing(amplitudes: Floats, delay: int, runs: int) -> Record:
    """With a 95% interval over runs, if there are several."""
    changes = np.square(amplitudes[:, delay:] - amplitudes[:, :-delay]).mean(axis=1)
    mean = float(changes.mean())
    facts: Record = {"ageing_db": _ageing_db(mean), "ageing_low_db": None, "ageing_high_db": None}
    if runs > 1:
        of_runs = [part.mean() for part in np.array_split(changes, runs)]
        half = special.stdtrit(runs - 1, 0.975) * np.std(of_runs, ddof=1) / math.sqrt(runs)
        facts |= {
            "ageing_low_db": _ageing_db(mean - half),
            "ageing_high_db": _ageing_db(mean + half),
        }
    return facts


def _ageing_db(mean_square_change: float) -> float:
    """The ε at which a Rayleigh amplitude changes as much: E[a·a′] = π/4·₂F₁(−½, −½; 1; 1 − ε)."""

    def excess(ageing: float) -> float:
        return 2 - math.pi / 2 * special.hyp2f1(-0.5, -0.5, 1, 1 - ageing) - mean_square_change

    if mean_square_change < 1e-5:  # only the fresh part along the link counts, which is half of it
        return _db(2 * mean_square_change)
    return _db(optimize.brentq(excess, 1e-6, 1)) if excess(1) > 0 else 0.0
