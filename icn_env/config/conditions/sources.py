"""Interferers and blockages: small tables of settings, each for something that switches."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

from icn_env.base import (
    InputError,
    Record,
    Settings,
    flag,
    is_sequence,
    number,
    seconds_in,
    some_of,
    unknown,
    whole_number,
)
from icn_env.base.settings import ScenarioSettings
from icn_env.config.conditions.trace import Trace, read_trace
from icn_env.config.values import listed, shown, unquoted

_MOST_TABLES, _MOST_SOURCES = 256, 1000
_COVERS = ("link", "device", "ap")
_TEXT_KEYS = ("trace", "trace_sha256", "devices", "aps", "duration", "every")


@dataclass(frozen=True, kw_only=True)
class Source:
    """Without its two times, it is always on."""

    duration: str | None = None
    every: str | None = None
    periodic: bool | None = None

    def lengths(self, cycle_ms: float, name: str = "") -> tuple[float, float]:
        """The mean time on and the mean time off, in cycles."""
        if self.duration is None:
            return math.inf, 0.0
        on, every = (
            seconds_in(vars(self)[key], f"{name}.{key}") * 1000 / cycle_ms
            for key in ("duration", "every")
        )
        return round(on, 9), round(every - on, 9)

    def settings(self) -> Record:
        return {key: listed(value) for key, value in vars(self).items() if value is not None}

    def checked(self, name: str, scenario: ScenarioSettings) -> Self:
        if self.periodic is not None:
            flag(f"{name}.periodic", self.periodic)
        missing = [key for key in ("duration", "every") if vars(self)[key] is None]
        if len(missing) == 1 or (missing and self.periodic):
            raise InputError(
                f"{name} lacks {' and '.join(missing)}; give both times, or for something that is "
                "always on leave out duration, every and periodic"
            )
        on, off = self.lengths(scenario.cycle_ms, name)
        if not missing and min(on, off) < 1:
            raise InputError(
                f"{name} with duration={self.duration!r} and every={self.every!r} is "
                f"{'on' if on < 1 else 'off'} for less than a cycle of {scenario.cycle_ms:g} ms; "
                "give a duration of at least one cycle, and an every that is at least one longer"
            )
        return self


@dataclass(frozen=True, kw_only=True)
class Interferer(Source):
    level_db: float | None = None
    spread_db: float | None = None
    count: int | None = None
    trace: Trace | None = None
    trace_sha256: str | None = None

    def settings(self) -> Record:
        return super().settings() | ({"trace": self.trace.name} if self.trace else {})

    def checked(self, name: str, scenario: ScenarioSettings) -> Self:
        if self.level_db is None and self.trace is None:
            raise InputError(f"{name} lacks level_db; give its power over a device's noise")
        changes: Record = {}
        for key, least, most in (("level_db", -200, 200), ("spread_db", 0, 40)):
            if vars(self)[key] is not None:
                changes[key] = number(f"{name}.{key}", vars(self)[key], least, most)
        if self.count is not None:
            changes["count"] = whole_number(f"{name}.count", self.count, 1, _MOST_SOURCES)
        if self.trace is not None:
            if self.duration or self.every or self.periodic:
                raise InputError(
                    f"{name} has a trace, which takes the place of duration, every and periodic; "
                    "leave those out"
                )
            trace = read_trace(self.trace, f"{name}.trace")
            if self.trace_sha256 not in (None, trace.sha256):
                raise InputError(
                    f"{name}.trace has changed since its trace_sha256 was taken; leave that out"
                )
            changes |= {"trace": trace, "trace_sha256": trace.sha256}
        return replace(super().checked(name, scenario), **changes)


@dataclass(frozen=True, kw_only=True)
class Blockage(Source):
    loss_db: float = None  # type: ignore[assignment]
    covers: str = None  # type: ignore[assignment]
    devices: tuple[int | str, ...] | None = None
    aps: tuple[int | str, ...] | None = None

    def checked(self, name: str, scenario: ScenarioSettings) -> Self:
        if self.loss_db is None or self.covers is None:
            raise InputError(
                f"{name} lacks {'loss_db' if self.loss_db is None else 'covers'}; give loss_db, "
                "and covers as link, device or ap"
            )
        if (covers := str(self.covers).strip().lower()) not in _COVERS:
            raise unknown(f"value of {name}.covers", self.covers, _COVERS)
        changes: Record = {"loss_db": number(f"{name}.loss_db", self.loss_db, 0, 1000)}
        for key in ("devices", "aps"):
            if (given := vars(self)[key]) is not None:
                several = given if is_sequence(given) or isinstance(given, range) else [given]
                changes[key] = tuple(x.item() if hasattr(x, "item") else x for x in several)
        made = replace(super().checked(name, scenario), covers=covers, **changes)
        for key in ("devices", "aps"):
            made.numbers(key, scenario, name)
        return made

    def numbers(self, key: str, scenario: ScenarioSettings, name: str = "") -> list[int]:
        """Of the `devices` or the `aps` that it can cover, counted from 0."""
        count, chosen = vars(scenario)[key], vars(self)[key]
        if chosen is None:
            return list(range(count))
        if not chosen:
            raise InputError(f"{name}.{key} is empty; name at least one, or leave it out for all")
        names = list(getattr(scenario.links, key)) if scenario.links else []
        return sorted({_number_of(each, names, count, f"{name}.{key}") for each in chosen})


def _number_of(given: int | str, names: Sequence[str], count: int, setting: str) -> int:
    if isinstance(given, str) and given in names:
        return names.index(given)
    if isinstance(given, str) and not given.isdecimal():
        known = f"one of {some_of(names)}, or " if names else ""
        raise InputError(f"{setting} has {given!r}; give {known}a number from 0 to {count - 1}")
    if str(given) in names and names.index(str(given)) != given:
        raise InputError(
            f"{setting} has {given}, which is a number and also another's name in the survey; "
            "give names, in quotes"
        )
    return whole_number(setting, int(given) if isinstance(given, str) else given, 0, count - 1)


def _from_text(text: str, name: str) -> Settings:
    """`key=value,key=value`. A list has commas of its own, as in `devices=0,3`."""
    table: Settings = {}
    for part in re.split(r"(?i),(?=\s*(?:[\w-]+\s*=|periodic\s*(?:,|$)))", text.strip(" ,")):
        key, sign, value = (each.strip() for each in part.partition("="))
        if key in table or not (sign or key == "periodic"):
            raise InputError(
                f"{name}={text!r} is not allowed; write key=value,key=value, each once"
            )
        table[key] = value if sign else True
        if key in ("devices", "aps"):
            table[key] = [each.strip(" '\"") for each in re.split("[,+]", value.strip("[]"))]
    return table


def _source(kind: type[Source], given: object, name: str) -> Source:
    if isinstance(given, kind):
        return given
    table = _from_text(given, name) if isinstance(given, str) else given
    if not isinstance(table, Mapping):
        raise InputError(f"{name}={shown(given)} is not allowed; give a table of keys and values")
    keys, found = [each.name for each in fields(kind)], {}
    for written, value in table.items():
        if (key := re.sub(r"[-\s]+", "_", str(written).strip().lower())) not in keys:
            raise unknown(f"key of {name}", written, keys)
        if key in found:
            raise InputError(f"{name} sets {key} twice; keep one")
        found[key] = value if key in _TEXT_KEYS else unquoted(value)
    return kind(**found)


def settled_conditions(scenario: ScenarioSettings) -> Record:
    """Both settings as checked tuples. An empty list is the same as leaving it out."""
    settled: Record = {}
    for name, kind in (("interferers", Interferer), ("blockages", Blockage)):
        given = vars(scenario)[name]
        tables = given if is_sequence(given) else [] if given is None else [given]
        if len(tables) > _MOST_TABLES:
            raise InputError(f"{name} has {len(tables):,} entries; give at most {_MOST_TABLES}")
        named = ((each, f"{name}[{index}]") for index, each in enumerate(tables))
        settled[name] = tuple(_source(kind, x, at).checked(at, scenario) for x, at in named) or None
    if (count := sum(each.count or 1 for each in settled["interferers"] or ())) > _MOST_SOURCES:
        raise InputError(f"interferers count {count:,} sources; give at most {_MOST_SOURCES:,}")
    return settled
