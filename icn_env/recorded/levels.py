"""The unit of a recording's values, and whether they look like it."""

import numpy as np

from icn_env.base import Floats32, InputError, unknown

UNITS = ("amplitude", "power", "db")
_FEWEST_TO_JUDGE = 200
_DEAD_SHARE = 0.01  # of the strongest antenna's or subcarrier's power


def checked_unit(unit: object, source: object, dtype: np.dtype) -> str:
    if unit is not None and unit not in UNITS:
        raise unknown("recording_unit", unit, UNITS)
    if dtype.kind == "c" and unit not in (None, "amplitude"):
        raise InputError(
            f"recording_unit={unit!r} does not suit {source}, whose complex values are "
            "amplitudes; leave it out"
        )
    if dtype.kind != "c" and unit is None:
        raise InputError(
            f"{source} holds real numbers, whose unit is never guessed; set recording_unit to "
            "amplitude, power or db"
        )
    return str(unit or "amplitude")


def powers_of(values: np.ndarray, unit: str) -> Floats32:
    """Worked out in double precision, so that every unit rounds to the same powers."""
    with np.errstate(over="ignore", invalid="ignore"):
        if values.dtype.kind == "c":
            powers = np.square(values.real, dtype=float) + np.square(values.imag, dtype=float)
        elif unit == "db":
            powers = np.exp(np.multiply(values, np.log(10) / 10, dtype=float))
        else:
            powers = np.square(values, dtype=float) if unit == "amplitude" else values
        return powers.astype(np.float32, order="C", copy=False)


def faults(values: np.ndarray, powers: Floats32, unit: str) -> np.ndarray:
    """Where the values are no gains."""
    bad = ~np.isfinite(powers)
    return bad if unit == "db" or values.dtype.kind == "c" else bad | (values < 0)


def fault_advice(value: complex, unit: str) -> str:
    if np.isnan(value):
        return "NaN is no gain, so cut such samples, or leave the run out with recording_runs"
    if unit != "db" and np.isrealobj(value) and value.real < 0:
        return f"no {unit} is negative, so if these are dB, set recording_unit to db"
    return f"that is too large for recording_unit={unit!r}, so check the unit or scale the values"


def doubts_of_unit(series: np.ndarray, unit: str, source: object) -> tuple[str, ...]:
    """Refuse dB that are called linear, and doubt the reverse. `series` is (links, samples).

    In dB, fading spreads over a few units and has a long tail to one side. Linear values that
    spread so little about their mean are nearly symmetric, or have their tail upwards.
    """
    series = series[np.isfinite(series).all(axis=1)]
    if series.dtype.kind == "c" or series.size < _FEWEST_TO_JUDGE or series.shape[1] < 10:
        return ()
    values = series.astype(float)
    deviations = values - values.mean(axis=1, keepdims=True)
    if not (spread := deviations.std()):
        return ()
    skew, level = np.mean((deviations / spread) ** 3), values.mean()
    span = f"{values.min():.3g} to {values.max():.3g}"
    like_snr_db = skew < -0.6 and spread < 0.45 * level
    like_loss_db = skew > 0.7 and spread < 0.15 * level
    if unit != "db" and 2 < spread < 12 and level < 200 and (like_snr_db or like_loss_db):
        raise InputError(
            f"the values of {source}, {span}, look like dB, but recording_unit={unit!r}; set it "
            "to db, and negate path losses. If they are linear after all, divide them by 100"
        )
    if unit == "db" and values.min() >= 0 and skew > 0.3:
        return (
            f"the values of {source}, {span}, do not look like gains in dB: their long tail "
            "points up. Check that they are not linear, or path losses",
        )
    return ()


def doubts_of_branches(powers: np.ndarray, source: str) -> tuple[str, ...]:
    """Guard carriers and loose antennas, from the total power of each, (antennas, subcarriers)."""
    doubts = []
    for name, totals in (("antenna", powers.sum(axis=1)), ("subcarrier", powers.sum(axis=0))):
        if len(dead := np.flatnonzero(totals < _DEAD_SHARE * totals.max())):
            which = ", ".join(map(str, dead[:8])) + (" and more" if len(dead) > 8 else "")
            doubts.append(
                f"{source} has next to no power at {name} {which}, which would count as a fade "
                f"that never ends; cut any unused {name} from the array"
            )
    return tuple(doubts)
