"""What a recording amounts to: how deep its fades are, and how fast they change."""

import math

import numpy as np
from scipy import optimize, special

from icn_env import Scenario
from icn_env.base import LIGHT_MPS, Floats, Record
from icn_env.channel import amplitude_change
from icn_env.recorded import SLOW, Recording
from icn_experiments.evaluation import FORMAT_VERSION
from icn_experiments.studies.channel_fit.fade_counts import FadeCounts
from icn_experiments.studies.channel_fit.hall_fit import fitted_hall

_FEWEST_BELOW, _LEAST_POWER = 10, 1e-20
_FEWEST_VALUES, _FEWEST_SLOW_SERIES = 100, 100
_SHARES = 10 ** -np.arange(0.25, 6.1, 0.25)
_J0_FIRST_ZERO = 2.404825
_LEAST_FADING, _MOST_IMBALANCE = 0.02, 4  # the variance of the power at K = 20 dB; 6 dB


def channel_facts(scenario: Scenario) -> Record:
    recording: Recording = scenario.recording
    counts = FadeCounts(scenario)
    shares = _SHARES[counts.branches.total * _SHARES >= _FEWEST_BELOW].tolist()
    facts = {
        "file": str(recording),
        "summary": scenario.recording_report(),
        "axes": [[*pair] for pair in zip(recording.axes, recording.file_shape, strict=True)],
        "unit": recording.unit,
        "gains": scenario.recording_gains or ("pooled" if recording.is_pooled else "fading"),
        "values_examined": counts.branches.total,
        "fades": [
            {
                "share": share,
                "level_db": _db(counts.branches.quantile(share)),
                "rayleigh_db": _db(-math.log1p(-share)),
            }
            for share in shares
        ],
        "warnings": scenario.recording_warnings,
        "sha256": recording.sha256,
        "format_version": FORMAT_VERSION,
    }
    facts |= _time_facts(scenario, counts) if recording.has_time else {}
    if why := _why_no_model(recording, counts):
        return facts | {"model": None, "why_no_model": why}
    facts |= fitted_hall(counts, recording)
    return facts | {"model": _model(facts)}


def _why_no_model(recording: Recording, counts: FadeCounts) -> str:
    if counts.samples < _FEWEST_VALUES:
        return f"it has only {counts.samples} samples, and a fit needs {_FEWEST_VALUES}"
    causes, series = [], counts.samples / recording.samples_per_run
    is_pooled = recording.is_pooled and series >= _FEWEST_SLOW_SERIES
    if recording.slowness > SLOW and not is_pooled:
        causes.append("its runs span too few fades to show how deep they get")
    elif counts.variance < _LEAST_FADING:
        causes.append(f"nothing fades, as its powers vary by only {counts.variance**0.5:.0%}")
    powers = counts.antenna_powers
    if powers.max() > _MOST_IMBALANCE * powers.min():
        share = f"{powers.max() / powers.sum():.0%}"
        causes.append(f"antenna {powers.argmax()} has {share} of the power, where ours are alike")
    return ", and ".join(causes)


def _model(facts: Record) -> Record:
    """The settings of the nearest model that has a risk."""
    counts = {name: facts[name] for name in ("subbands", "antennas") if facts[name] > 1}
    steady = {"rician_k_db": round(facts["rician_k_db"], 1)} if facts["has_steady_part"] else {}
    ageing = {"ageing_db": round(max(facts["ageing_db"], -200))} if "ageing_db" in facts else {}
    return counts | steady | ageing


def _db(power: float) -> float:
    return 10 * math.log10(max(power, _LEAST_POWER))


def _time_facts(scenario: Scenario, counts: FadeCounts) -> Record:
    facts: Record = {
        "step_ms": scenario.sample_ms,
        "delay_ms": scenario.data_delay_ms,
        "cycles_in_a_run": scenario.recorded_cycles,
    }
    if counts.pairs.any():
        facts |= _ageing(counts.changes[counts.pairs > 0], counts.pairs[counts.pairs > 0])
        root = math.sqrt(1 - 10 ** (facts["ageing_db"] / 10))
        phase = optimize.brentq(lambda x: special.j0(x) - root, 0, _J0_FIRST_ZERO + 1e-5)
        facts["doppler_hz"] = phase / (2 * math.pi * scenario.data_delay_ms / 1000)
        facts["speed_mps"] = facts["doppler_hz"] * LIGHT_MPS / scenario.carrier_hz
    if correlation := counts.correlation():
        facts["correlation"] = [
            {"lag_ms": lag * scenario.sample_ms, "power": x} for lag, x in correlation.items()
        ]
    return facts


def _ageing(changes: Floats, pairs: Floats) -> Record:
    """With a 95% interval over groups of runs, if there are several."""
    mean, groups = float(changes.sum() / pairs.sum()), len(pairs)
    facts: Record = {"ageing_db": _ageing_db(mean), "ageing_low_db": None, "ageing_high_db": None}
    if groups > 1:
        half = special.stdtrit(groups - 1, 0.975) * np.std(changes / pairs, ddof=1) / groups**0.5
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
