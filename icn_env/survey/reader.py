"""From a file or an array to a survey."""

import copy
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from icn_env.base import (
    MOST_APS,
    MOST_DEVICES,
    Floats,
    InputError,
    Record,
    SurveyWarning,
    check_readable,
    is_sequence,
    number,
)
from icn_env.survey.blocks import Blocks
from icn_env.survey.levels import Markers
from icn_env.survey.readings import Readings
from icn_env.survey.record import Survey
from icn_env.survey.roles import Name, Plan, choose_columns
from icn_env.survey.source import Source
from icn_env.survey.units import Unit, unit_named


def read_survey(
    source: object,
    unit: str | None = None,
    columns: Sequence[Name] | None = None,
    device_column: Name | None = None,
    ap_column: Name | None = None,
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
    given = {
        "unit": unit, "columns": columns, "device_column": device_column, "ap_column": ap_column,
        "no_link": no_link, "also_no_link": also_no_link, "encoding": encoding, "sheet": sheet,
        "subcarrier_hz": subcarrier_hz, "strongest_aps": strongest_aps,
    }  # fmt: skip
    options = {name: value for name, value in given.items() if value is not None}
    if isinstance(source, Survey):
        return read_again(source, options).over_band(bandwidth_hz)
    return _read(source, options).over_band(bandwidth_hz)


def read_again(survey: Survey, changes: Record) -> Survey:
    """With some options changed; None unsets one."""
    changes = {k: v for k, v in changes.items() if _plain(v) != survey.options.get(k)}
    options = {k: v for k, v in (survey.options | changes).items() if v is not None}
    if changes.keys() == {"strongest_aps"} and "strongest_aps" not in survey.options:
        return replace(survey.strongest(changes["strongest_aps"]), options=options)
    if changes and survey.origin is None:
        raise InputError(f"links_{min(changes)} cannot change {survey}; give its file as links")
    return _read(survey.origin, options) if changes else survey


def _plain(option: Any) -> Any:
    return tuple(option) if is_sequence(option) else option


def _read(source: object, options: Record) -> Survey:
    options = {name: _plain(value) for name, value in options.items()}
    markers = (
        _markers("links_no_link", options.get("no_link")),
        _markers("links_also_no_link", options.get("also_no_link")) or [],
    )
    chosen = unit_named(options["unit"]) if "unit" in options else None
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    columns, device_column, ap_column, encoding, sheet = map(
        options.get, ("columns", "device_column", "ap_column", "encoding", "sheet")
    )
    if path and path.suffix.lower() != ".npy":
        names = [columns] if isinstance(columns, str | int) else columns
        file = Source(path, encoding, sheet)
        blocks = Blocks(file)
        plan = choose_columns(blocks.sample, chosen, names, device_column, ap_column)
        survey = _from_blocks(file, blocks, plan, Readings(blocks.sample, plan, *markers))
    elif not path and not is_sequence(source):
        raise InputError(f"links={source!r} is not allowed; give a file, or a devices × APs array")
    elif columns or device_column or ap_column or encoding or sheet:
        raise InputError("an array has no named columns; slice it, and give only links_unit")
    else:
        survey = _from_array(_load_array(path) if path else source, path, chosen, *markers)
    survey = _per_band(survey, options.get("subcarrier_hz")).strongest(options.get("strongest_aps"))
    _check_size(survey)
    for warning in survey.warnings if path else ():
        warnings.warn(f"{survey}: {warning}", SurveyWarning, stacklevel=3)
    return replace(survey, origin=path or copy.deepcopy(source), options=options)


def _markers(name: str, given: Sequence[float] | float | None) -> list[float] | None:
    if given is None:
        return None
    return [number(name, each, -1e12, 1e12) for each in np.atleast_1d(np.array(given, object))]


def _load_array(path: Path) -> np.ndarray:
    check_readable(path)
    try:
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    except (OSError, ValueError, EOFError):
        raise InputError(f"{path} is not a NumPy array of numbers; write it with np.save") from None


def _from_array(
    array: Any, path: Path | None, unit: Unit | None, only: list[float] | None, also: list[float]
) -> Survey:
    label = path or "links"
    try:
        if np.iscomplexobj(array):
            raise TypeError
        values: Floats = np.ma.filled(np.ma.array(array, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{label} is not a rectangular array of real numbers") from None
    if values.ndim != 2 or not values.size:
        raise InputError(
            f"{label} has shape {values.shape}; give a row per device and a column per AP"
        )
    if unit is None:
        raise InputError(
            f"{label} is an array, which has no header to give its unit; "
            "set links_unit (--links-unit) to dbm, loss_db or snr_db"
        )
    markers = Markers(unit, only, also, values)
    levels = markers.levels_db(values, lambda i, j: f"{label}, row {i + 1}, column {j + 1}")
    devices, aps = (tuple(str(i + 1) for i in range(count)) for count in values.shape)
    doubts = _filler(markers.filler, int((values == markers.filler).sum()))
    return Survey(levels, unit, devices, aps, str(path) if path else None, doubts=tuple(doubts))


def _from_blocks(file: Source, blocks: Blocks, plan: Plan, readings: Readings) -> Survey:
    for block in blocks:
        readings.add(block)
    devices, aps = tuple(readings.devices), tuple(readings.aps)
    doubts = _filler(readings.markers.filler, readings.fillers) + _near_twins("APs", aps, plan.ap)
    doubts += _near_twins("devices", devices, plan.device)
    if (file.guessed or file.stray_bytes) and (
        odd := [x for x in devices + aps if not x.isascii()]
    ):
        doubts.append(
            f"it is not clean UTF-8, and was read as {file.encoding}; if names such as {odd[0]!r} "
            "look wrong, set links_encoding (--links-encoding)"
        )
    return Survey(
        readings.levels_db(), plan.unit, devices, aps, str(file.path),
        tuple(map(blocks.sample.name, plan.levels)), tuple(plan.left_out), readings.count,
        readings.positions(), tuple(plan.left_out.values()), tuple(doubts),
        tuple(", ".join(map(blocks.sample.name, each)) for each in (plan.device, plan.ap)),
    )  # fmt: skip


def _filler(value: float | None, count: int) -> list[str]:
    if value is None:
        return []
    return [
        f'{value:g} is the weakest level and stands {count:,} times, like a logger\'s "not heard"; '
        f"if it is that, list it in links_no_link, or beside the usual markers with "
        f"links_also_no_link=[{value:g}]"
    ]


def _near_twins(kind: str, names: Sequence[str], columns: list[int]) -> list[str]:
    """Names that differ only by punctuation or by a terminal's colour codes."""
    seen: dict[str, str] = {}
    for name in names if len(columns) < 2 else ():  # positions are compared as numbers
        bare = re.sub(r"\x1b?\[[0-9;]*m|[\W_]", "", name).casefold()
        if (first := seen.setdefault(bare, name)) != name:
            return [
                f"the {kind} {first!r} and {name!r} differ only by punctuation or colour codes, "
                "and were kept apart; if they are one, spell them alike"
            ]
    return []


def _per_band(survey: Survey, subcarrier_hz: float | None) -> Survey:
    if survey.unit.name != "rsrp":
        if subcarrier_hz is not None:
            raise InputError(f"links_subcarrier_hz is only for RSRP, which {survey} lacks; drop it")
        return survey
    if subcarrier_hz is None:
        raise InputError(
            f"{survey} holds RSRP, the power of one subcarrier and not of the band; give the "
            "spacing, such as links_subcarrier_hz=15000 for LTE or 30000 for most of 5G NR"
        )
    spacing = number("links_subcarrier_hz", subcarrier_hz, 1e3, 1e6)
    return replace(survey, band_hz=spacing)


def _check_size(survey: Survey) -> None:
    devices, aps = survey.levels_db.shape
    if not np.isfinite(survey.levels_db).any():
        raise InputError(f"all levels of {survey} mean no link; check the columns")
    if devices > MOST_DEVICES:
        raise InputError(f"{survey} has {devices:,} devices; keep at most {MOST_DEVICES:,}")
    if aps > MOST_APS:
        raise InputError(
            f"{survey} has {aps:,} APs, over the limit of {MOST_APS}; keep the strongest, such as "
            "with links_strongest_aps=20, or choose them with links_columns"
        )
