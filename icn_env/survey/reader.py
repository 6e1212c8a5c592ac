"""From a file or an array to a survey."""

import copy
import functools
import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from icn_env import base
from icn_env.base import MOST_APS, MOST_DEVICES, InputError, Record, SurveyWarning, is_sequence
from icn_env.survey.advice import Doubt, explained
from icn_env.survey.blocks import Blocks
from icn_env.survey.levels import Markers
from icn_env.survey.readings import Readings
from icn_env.survey.record import Survey
from icn_env.survey.roles import Name, choose_columns
from icn_env.survey.source import Source
from icn_env.survey.units import USUAL_UNITS, unit_named

_OF_FILES = {"columns", "device_column", "ap_column", "encoding", "sheet"}


def read_survey(
    source: object,
    unit: str | None = None,
    columns: Sequence[Name] | None = None,
    device_column: Name | Sequence[Name] | None = None,
    ap_column: Name | Sequence[Name] | None = None,
    no_link: Sequence[float] | None = None,
    *,
    also_no_link: Sequence[float] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    subcarrier_hz: float | None = None,
    strongest_aps: int | None = None,
    bandwidth_hz: float = 20e6,
) -> Survey:
    """A survey from a text, .gz, .xlsx or .npy file, or from a devices × APs array.

    The options are the scenario's `links_...` settings. `bandwidth_hz` matters only for RSRP.

    >>> read_survey([[-60.0, -200], [-75.5, -70]], unit="dbm").levels_db
    array([[-60. ,  -inf],
           [-75.5, -70. ]])
    """
    given = {k: _plain(v) for k, v in locals().items() if k not in ("source", "bandwidth_hz")}
    options = {name: value for name, value in given.items() if value is not None}
    survey = read_again(source, options) if isinstance(source, Survey) else _read(source, options)
    return survey.over_band(bandwidth_hz)


def read_again(survey: Survey, changes: Record) -> Survey:
    """With some options changed; None unsets one."""
    changes = {k: _plain(v) for k, v in changes.items() if _plain(v) != survey.options.get(k)}
    options = {k: v for k, v in (survey.options | changes).items() if v is not None}
    if changes.keys() == {"strongest_aps"} and "strongest_aps" not in survey.options:
        return replace(survey.strongest(changes["strongest_aps"]), options=options)
    if changes and survey.origin is None:
        raise InputError(f"links_{min(changes)} cannot change {survey}; give its file as links")
    return _read(survey.origin, options) if changes else survey


def _plain(option: Any) -> Any:
    return tuple(option) if is_sequence(option) else option


def _read(source: Any, options: Record) -> Survey:
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    blocks = functools.cache(lambda *how: Blocks(Source(Path(source).expanduser(), *how)))

    def attempt(more: Record, whole: bool = True) -> tuple[Survey, list[Doubt]]:
        if path and path.suffix.lower() != ".npy":
            survey, doubts = _from_file(blocks, options | more, whole)
        else:
            survey, doubts = _from_array(source, path, options | more)
        return _finished(survey, options | more), doubts

    try:
        survey, doubts = attempt({})
    except Doubt as doubt:
        text = explained(doubt, lambda more: attempt(more)[0])
        raise InputError(text if str(path or "") in text else f"{path}: {text}") from None
    told = [explained(each, lambda more: attempt(more, False)[0], survey) for each in doubts]
    survey = replace(survey, doubts=(*told, *survey.doubts))
    for warning in survey.warnings if path else ():
        warnings.warn(f"{survey}: {warning}", SurveyWarning, stacklevel=3)
    return replace(survey, origin=path or copy.deepcopy(source), options=options)


def _from_array(array: Any, path: Path | None, options: Record) -> tuple[Survey, list[Doubt]]:
    label = path or "links"
    if not path and not is_sequence(array):
        raise InputError(f"links={array!r} is not allowed; give a file, or a devices × APs array")
    if any(map(options.get, _OF_FILES)):
        raise InputError("an array has no named columns; slice it, and give only links_unit")
    if path:
        base.check_readable(path)
    try:
        array = np.array(np.load(path, mmap_mode="r", allow_pickle=False)) if path else array
        if np.iscomplexobj(array):
            raise TypeError
        values: Any = np.ma.filled(np.ma.array(array, dtype=float), np.nan)
    except (OSError, EOFError, TypeError, ValueError):
        wanted = "a NumPy array of numbers" if path else "a rectangular array of real numbers"
        raise InputError(f"{label} is not {wanted}") from None
    if values.ndim != 2 or not values.size:
        raise InputError(f"{label} has shape {values.shape}; give devices × APs")
    if "unit" not in options:
        raise Doubt(f"{label} is an array, which has no header to give its unit", *USUAL_UNITS)
    markers = Markers(unit := unit_named(options["unit"]), options, values)
    levels = markers.levels_db(values, lambda i, j: f"{label}, row {i + 1}, column {j + 1}")
    devices, aps = (tuple(str(i + 1) for i in range(count)) for count in values.shape)
    return Survey(levels, unit, devices, aps, str(path or "") or None), markers.doubts()


def _from_file(open_: Callable, options: Record, whole: bool) -> tuple[Survey, list[Doubt]]:
    blocks = open_(options.get("encoding"), options.get("sheet"))
    file, sample, plan = blocks.source, blocks.sample, choose_columns(blocks.sample, options)
    readings = Readings(sample, plan, options)
    for block in blocks if whole else [sample]:
        readings.add(block)
    devices, aps = tuple(readings.devices), tuple(readings.aps)
    notes = _near_twins("APs", aps, plan.ap) + _near_twins("devices", devices, plan.device)
    odd = [name for name in devices + aps if not name.isascii()]
    if odd and (file.guessed or file.stray_bytes):
        notes.append(
            f"it is not clean UTF-8, and was read as {file.encoding}; if names such as {odd[0]!r} "
            "look wrong, set links_encoding (--links-encoding)"
        )
    return Survey(
        readings.levels_db(), plan.unit, devices, aps, str(file.path),
        tuple(map(sample.name, plan.levels)), tuple(plan.left_out), readings.count,
        readings.positions(), tuple(plan.left_out.values()), tuple(notes),
        tuple(", ".join(map(sample.name, each)) for each in (plan.device, plan.ap)),
    ), plan.doubts + readings.markers.doubts()  # fmt: skip


def _near_twins(kind: str, names: Sequence[str], columns: list[int]) -> list[str]:
    seen: dict[str, str] = {}
    for name in names if len(columns) < 2 else ():  # positions are compared as numbers
        bare = re.sub(r"\x1b?\[[0-9;]*m|[\W_]", "", name).casefold()
        if (first := seen.setdefault(bare, name)) != name:
            return [
                f"the {kind} {first!r} and {name!r} differ only by punctuation or colour codes, "
                "and were kept apart; if they are one, spell them alike"
            ]
    return []


def _finished(survey: Survey, options: Record) -> Survey:
    if "subcarrier_hz" in options:
        if survey.unit.name != "rsrp":
            raise InputError(f"links_subcarrier_hz is only for RSRP, which {survey} lacks; drop it")
        spacing = base.number("links_subcarrier_hz", options["subcarrier_hz"], 1e3, 1e6)
        survey = replace(survey, band_hz=spacing)
    elif survey.unit.name == "rsrp":
        raise Doubt(
            f"{survey} holds RSRP, the power of one subcarrier and not of the band, whose spacing "
            "is 15 kHz in LTE and mostly 30 kHz in 5G NR",
            *({"subcarrier_hz": each} for each in (15000, 30000)),
        )
    survey = survey.strongest(options.get("strongest_aps"))
    if not np.isfinite(survey.levels_db).any():
        raise InputError(f"all levels of {survey} mean no link; check the columns")
    if len(survey.devices) > MOST_DEVICES:
        raise InputError(f"{survey} has {len(survey.devices):,} devices; keep {MOST_DEVICES:,}")
    if len(survey.aps) > MOST_APS:
        problem = f"{survey} has {len(survey.aps):,} APs, over the limit of {MOST_APS}"
        raise Doubt(problem, {"strongest_aps": 20})
    return survey
