"""What a recording amounts to: how deep its fades are, and how fast they change."""

import math

import numpy as np
from scipy import optimize, special

from icn_env import Scenario
from icn_env.base import LIGHT_MPS, Floats, Ints, Record
from icn_env.channel import amplitude_change
from icn_env.recorded import Recording
from icn_experiments.evaluation import FORMAT_VERSION
from icn_experiments.studies.hall_fit import fitted_hall

_MOST_VALUES, _MOST_DEVICES, _MOST_LAGS = 4_000_000, 64, 200
_MOST_ANTENNAS, _MOST_SUBCARRIERS, _FEWEST_RUNS = 8, 64, 16
_FEWEST_BELOW, _LEAST_POWER = 10, 1e-20
_SHARES = 10 ** -np.arange(0.25, 6.1, 0.25)
_J0_FIRST_ZERO = 2.404825


def channel_facts(scenario: Scenario) -> Record:
    recording: Recording = scenario.recording
    branches, runs = _excerpt(scenario)
    powers = np.moveaxis(branches, 1, -1).reshape(-1, branches.shape[1])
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
        **fitted_hall(branches, runs),
        "warnings": list(recording.doubts),
        "sha256": recording.sha256,
        "format_version": FORMAT_VERSION,
    }
    facts |= _time_facts(scenario, powers) if recording.has_time else {}
    return facts | {"model": _model(facts)}


def _model(facts: Record) -> Record:
    """The settings of the nearest model that has a risk."""
    counts = {name: facts[name] for name in ("subbands", "antennas") if facts[name] > 1}
    steady = {"rician_k_db": round(facts["rician_k_db"], 1)} if facts["has_steady_part"] else {}
    ageing = {"ageing_db": round(max(facts["ageing_db"], -200))} if "ageing_db" in facts else {}
    return counts | steady | ageing


def _db(power: float) -> float:
    return 10 * math.log10(max(power, _LEAST_POWER))


def _excerpt(scenario: Scenario) -> tuple[Floats, Ints]:
    """Powers over their links' means, (series, samples, antennas, subcarriers), from runs spread
    over the file; and the run of each series."""
    recording: Recording = scenario.recording
    runs, samples, devices, aps = recording.store.shape[:4]
    taken = recording.thinned(
        min(scenario.antenna_count, _MOST_ANTENNAS), min(scenario.subband_count, _MOST_SUBCARRIERS)
    )
    devices, aps = min(devices, _MOST_DEVICES), min(scenario.aps, aps)
    at_once = devices * aps * len(taken[0]) * len(taken[1])
    # Many short runs say more of the fades than a few long ones.
    samples = min(samples, max(_MOST_VALUES // (at_once * min(runs, _FEWEST_RUNS)), 3))
    count = min(max(_MOST_VALUES // (samples * at_once), 1), runs)
    chosen = np.linspace(0, runs - 1, count).round().astype(np.int64)[:, None, None]
    steps = np.arange(samples)
    powers = recording.fading(chosen, np.zeros_like(chosen), steps, devices, aps, taken)
    has_link = recording.means(chosen, devices, aps) > 0
    return np.moveaxis(powers, 1, 3)[has_link].astype(float), has_link.nonzero()[0]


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
    """The ε at which a Rayleigh amplitude changes as much."""

    def excess(ageing: float) -> float:
        return float(amplitude_change(1 - ageing)) - mean_square_change

    if mean_square_change < 1e-5:  # only the fresh part along the link counts, which is half of it
        return _db(2 * mean_square_change)
    return _db(optimize.brentq(excess, 1e-6, 1)) if excess(1) > 0 else 0.0
