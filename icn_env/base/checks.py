"""Checks on what users pass in. Each error names the value and the fix."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np


class InputError(ValueError):
    """Something a user gave cannot be used. The command line prints it and exits with 2."""


class SurveyWarning(UserWarning):
    """Information about a survey that was read, such as a device that no AP reaches."""


class RecordingWarning(UserWarning):
    """Information about a recording that was read, such as a device without any link."""


def unknown(kind: str, name: object, known: Iterable[str], otherwise: str = "") -> InputError:
    """It suggests the nearest name. Without one it says `otherwise`, or lists them all."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), [each.lower() for each in names], 1)
    longer = [each for each in names if each.lower().startswith(str(name).lower())]
    close = longer or [each for each in names if each.lower() in nearest]
    otherwise = otherwise or f"choose from {', '.join(names)}"
    advice = f"did you mean {close[0]!r}?" if close else otherwise
    return InputError(f"unknown {kind} {name!r}; {advice}")


def near_miss(name: object, known: Iterable[str]) -> bool:
    """Whether a name that could be someone else's is likelier a typo for one of these."""
    text, names = str(name).lower(), list(known)
    lacks_unit = any(each.rpartition("_")[0] == text for each in names)
    return lacks_unit or bool(difflib.get_close_matches(text, names, 1, 0.8))


def number(name: str, value: Any, least: float, most: float) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not least <= value <= most:
        span = f"of at least {least:g}" if math.isinf(most) else f"from {least:g} to {most:g}"
        raise InputError(f"{name}={reprlib.repr(value)} is not allowed; give a number {span}")
    return float(value)


def whole_number(name: str, value: Any, least: float, most: float = math.inf) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not least <= value <= most or value % 1 != 0:
        span = (
            f"of at least {least:,.0f}" if math.isinf(most) else f"from {least:,.0f} to {most:,.0f}"
        )
        raise InputError(f"{name}={reprlib.repr(value)} is not allowed; give a whole number {span}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}={value!r} is not allowed; give true or false")
    return bool(value)


def is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


def some_of(names: Iterable[object], most: int = 12) -> str:
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")


def missing_extra(purpose: str, extra: str, error: ImportError) -> InputError:
    return InputError(
        f"{purpose} needs {error.name or 'a package'}, from icn-env's {extra!r} extra; "
        f'run pip install ".[{extra}]" in your clone, or add [{extra}] to what you installed'
    )
