"""The unit of a recording's values, and whether they look like it."""

import numpy as np

from icn_env.base import Floats32, InputError, some_of, unknown

UNITS = ("amplitude", "power", "db", "loss_db")
_FEWEST_TO_JUDGE = 200
_ODD_BRANCH = 100  # times more or less power than the median antenna or subcarrier
_FEWEST_GAPS, _DEEP_FADE = 5, 1e-3
_JOIN = "join the two as real + 1j * imag, and save that"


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
            "amplitude, power, db or loss_db"
        )
    return str(unit or "amplitude")


def powers_of(values: np.ndarray, unit: str) -> Floats32:
    """Worked out in double precision, so that every unit rounds to the same powers."""
    with np.errstate(over="ignore", invalid="ignore"):
        if values.dtype.kind == "c":
            powers = np.square(values.real, dtype=float) + np.square(values.imag, dtype=float)
        elif unit.endswith("db"):
            nats_per_db = np.log(10) / (10 if unit == "db" else -10)
            powers = np.exp(np.multiply(values, nats_per_db, dtype=float))
        else:
            powers = np.square(values, dtype=float) if unit == "amplitude" else values
        return powers.astype(np.float32, order="C", copy=False)


def faults(values: np.ndarray, powers: Floats32, unit: str) -> np.ndarray:
    """Where the values are no gains."""
    bad = ~np.isfinite(powers)
    return bad if unit.endswith("db") or values.dtype.kind == "c" else bad | (values < 0)


def fault_advice(value: complex, unit: str) -> str:
    if np.isnan(value):
        return "NaN is no gain, so cut such samples, or leave the run out with recording_runs"
    if not unit.endswith("db") and np.isrealobj(value) and value.real < 0:
        parts = f"If they are real and imaginary parts, {_JOIN}"
        return f"no {unit} is negative, so if these are dB, set recording_unit to db. {parts}"
    return f"that is too large for recording_unit={unit!r}, so check the unit or scale the values"


def check_unit(series: np.ndarray, unit: str, source: object, is_absolute: bool) -> None:
    """Refuse values that look like another unit's. `series` is (links, samples).

    In dB, fading spreads over a few units and has a long tail towards weak gains. Linear values
    that spread so little about their mean are nearly symmetric, or have their tail upwards.
    """
    series = series[np.isfinite(series).all(axis=1)]
    if series.dtype.kind == "c" or series.size < _FEWEST_TO_JUDGE or series.shape[1] < 10:
        return
    values = series.astype(float)
    deviations = values - values.mean(axis=1, keepdims=True)
    if not (spread := deviations.std()):
        return
    skew, level = np.mean((deviations / spread) ** 3), values.mean()
    these = f"the values of {source}, {values.min():.3g} to {values.max():.3g},"
    if abs(level) < 0.2 * spread and abs(skew) < 0.45:
        raise InputError(
            f"{these} look like real or imaginary parts; {_JOIN}. If they are gains in dB after "
            "all, give them as powers"
        )
    like_snr_db = skew < -0.6 and spread < 0.45 * level
    like_loss_db = skew > 0.7 and spread < 0.15 * level
    like_db = 2 < spread < 12 and level < 200 and (like_snr_db or like_loss_db)
    if like_db and not unit.endswith("db"):
        raise InputError(
            f"{these} look like dB, but recording_unit={unit!r}; set it to db, or to loss_db for "
            "path losses. If they are linear after all, divide them by 100"
        )
    # Path gains peak near an AP, so their tail may point up.
    if unit == "db" and (skew > 0.3 if values.min() >= 0 else skew > 0.9 and not is_absolute):
        raise InputError(
            f"{these} do not look like gains in dB, as their long tail points up; set "
            "recording_unit to loss_db, amplitude or power. If they are such gains after all, give "
            "them as powers"
        )


def check_branches(powers: np.ndarray, source: str) -> None:
    """Guard carriers and loose antennas, from the total power of each, (antennas, subcarriers)."""
    for name, totals in (("antenna", powers.sum(axis=1)), ("subcarrier", powers.sum(axis=0))):
        usual = np.median(totals[totals > 0]) if totals.any() else 0
        for odd, problem in (
            (
                totals < usual / _ODD_BRANCH,
                "next to no power at {}, which would be an endless fade",
            ),
            (totals > usual * _ODD_BRANCH, "far more power at {} than at the others"),
        ):
            if odd.any():
                which = f"{name} {some_of(np.flatnonzero(odd), 8)}"
                raise InputError(
                    f"{source} has {problem.format(which)}; cut any {name} that does not carry the "
                    "channel from the array"
                )


def gaps_in(powers: Floats32) -> int:
    """How many zeros stand for missing samples: fading has fewer zeros than other deep fades."""
    if powers.all():
        return 0
    least = powers.min(initial=np.inf, where=powers > 0)  # the step of a quantiser
    deep = np.maximum(_DEEP_FADE * powers.mean(axis=(0, 1), keepdims=True), 4 * least)
    zeros = int((powers == 0).sum())
    return zeros if zeros > max(_FEWEST_GAPS, ((powers > 0) & (powers <= deep)).sum()) else 0
