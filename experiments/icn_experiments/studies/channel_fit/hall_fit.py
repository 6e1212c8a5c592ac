"""The sub-bands, antennas and K-factor that give fades as deep as a recording's.

Outages come from the tail, so each is fitted to a low quantile, and not to a variance.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import optimize, stats

from icn_env.base import Floats, Ints, Record
from icn_env.recorded import Recording
from icn_experiments.studies.channel_fit.fade_counts import FadeCounts

_SHARE, _FEWEST_BELOW, _LARGEST_SHARE = 0.01, 20, 0.1
_LEAST_K_DB, _MOST_K_DB = 0.0, 40.0
_COUNTS = np.array([1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64])
_DRAWS = 100_000


def _rician(factor: float, antennas: float = 1) -> stats.rv_continuous:
    """The law of the mean power of some branches."""
    return stats.ncx2(2 * antennas, 2 * antennas * factor, scale=0.5 / (antennas * (1 + factor)))


def _k_factor(level: float, share: float) -> float:
    """Linear; 0 for fades at least as deep as Rayleigh's."""

    def excess(factor: float) -> float:
        return float(_rician(factor).cdf(level)) - share

    most = 10 ** (_MOST_K_DB / 10)
    if excess(0) <= 0 or excess(most) >= 0:
        return 0.0 if excess(0) <= 0 else most
    return optimize.brentq(excess, 0, most, rtol=1e-4)


@functools.cache
def _scattered() -> tuple[Floats, Floats]:
    real, imaginary = np.random.default_rng(0).normal(0, 0.5**0.5, (2, _COUNTS[-1], _DRAWS))
    return real, real**2 + imaginary**2


def _subband_levels(factor: float, share: float, counts: Ints) -> Floats:
    real, power = (each[: counts[-1]] for each in _scattered())
    nats = np.log1p((factor + 2 * np.sqrt(factor) * real + power) / (1 + factor)).cumsum(axis=0)
    return np.expm1(np.quantile(nats[counts - 1], share, axis=1) / counts)


def _with_interval(name: str, convert: Callable[[float], object], levels: list[float]) -> Record:
    values = [*map(convert, levels), None, None]
    return {name.format(end): x for end, x in zip(("", "_low", "_high"), values, strict=False)}


def _most_lift(found: FadeCounts, recording: Recording, share: float) -> float:
    """The factor by which scaling and chance may have raised the level of that share of fades."""
    scaling = 1 if recording.is_pooled else 1 - recording.slowness / 2
    independent = 3 * found.samples / max(recording.slowness * recording.samples_per_run, 3)
    fades = min(share * found.samples, share**0.5 * independent)  # deep ones pass more quickly
    return (1 + 2 / fades**0.5) / scaling


def fitted_hall(found: FadeCounts, recording: Recording) -> Record:
    share = float(np.clip(_FEWEST_BELOW / found.samples, _SHARE, _LARGEST_SHARE))
    fades = found.branches.with_interval(share)
    # A Rayleigh channel that is sampled or scaled run by run also shows a small factor.
    least = 10 ** (_LEAST_K_DB / 10)

    def k_db(level: float) -> float | None:
        own = _k_factor(level, share)
        return float(10 * np.log10(own)) if own >= least else None

    facts: Record = {"fitted_share": share} | _with_interval("rician_k{}_db", k_db, fades)
    # The model is Rician only if the whole interval shows that, since it flatters a plan.
    lowest = min(*fades, fades[0] / _most_lift(found, recording, share))
    facts["has_steady_part"] = k_db(lowest) is not None
    factor = _k_factor(fades[0], share) if facts["has_steady_part"] else 0.0
    for name, held in (("subbands", found.subbands), ("antennas", found.antennas)):
        counts = np.unique(np.minimum(_COUNTS, held))
        if held == 1:
            facts |= {name: 1} | _with_interval(f"{name}_fitted{{}}", float, [1.0])
            continue
        if name == "subbands":
            combined, model = found.over_subbands, _subband_levels(factor, share, counts)
        else:
            combined = found.over_antennas
            model = np.array([_rician(factor, count).ppf(share) for count in counts])
        levels = combined.with_interval(share)
        facts |= _with_interval(f"{name}_fitted{{}}", _counting(model, counts), levels)
        facts[name] = round(facts[f"{name}_fitted"])
    return facts


def _counting(levels: Floats, counts: Ints) -> Callable[[float], float]:
    """From a fade's level to a count, between those of the model. In dB it goes about as 1/n."""
    return lambda level: 1 / float(np.interp(np.log(level + 1e-300), np.log(levels), 1 / counts))
