"""Checking and showing the settings that are lists."""

import contextlib
from typing import Any

from icn_env.base import DASHES, InputError, Record, Settings, is_sequence, number
from icn_env.base.settings import SURVEY_OPTIONS

TYPOGRAPHY = str.maketrans(
    dict.fromkeys(DASHES, "-") | dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'")
)


def payloads(value: Any) -> float | tuple[float, ...]:
    if not is_sequence(value):
        return number("payload_bytes", value, 1, 1e9)
    if len(value) == 0:
        raise InputError("payload_bytes is empty; give one number, or one for each device")
    return tuple(number(f"payload_bytes[{i}]", each, 1, 1e9) for i, each in enumerate(value))


def points(name: str, value: Any) -> tuple[tuple[float, ...], ...]:
    if not is_sequence(value) or len(value) == 0:
        raise InputError(f"{name}={value!r} is not allowed; give a list of [x, y] in metres")
    for index, point in enumerate(value):
        if not is_sequence(point) or len(point) != 2:
            raise InputError(f"{name}[{index}]={point!r} is not allowed; give [x, y] in metres")
    return tuple(
        tuple(number(f"{name}[{index}]", x, -1e5, 1e5) for x in point)
        for index, point in enumerate(value)
    )


def updated(old: Settings, new: Settings) -> Record:
    """A survey that was read already is read again, where `new` say to read it otherwise."""
    changes = {name.removeprefix("links_"): new[name] for name in SURVEY_OPTIONS if name in new}
    if changes and "links" not in new:
        from icn_env.survey import Survey, read_again

        if isinstance(old.get("links"), Survey):
            return {**old, **new, "links": read_again(old["links"], changes)}
    return {**old, **new}


def listed(value: object) -> object:
    return [listed(each) for each in value] if isinstance(value, tuple) else value


def shown(value: object) -> str:
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def unquoted(value: object) -> Any:
    """Numbers and truth values that were written as text."""
    if isinstance(value, list):
        return [unquoted(each) for each in value]
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return float(value.translate(TYPOGRAPHY))
        return {"true": True, "false": False}.get(value.strip().lower(), value)
    return value
