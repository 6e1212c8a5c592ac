"""From a file or an array to a survey."""

import contextlib
import copy
import csv
import os
import re
import reprlib
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from icn_env.arrays import open_array
from icn_env.base import MOST_APS, MOST_DEVICES, MOST_LINKS, InputError, Record, SurveyWarning
from icn_env.base.checks import is_sequence, number
from icn_env.survey.blocks import Blocks
from icn_env.survey.cells import is_text, says_nothing
from icn_env.survey.levels import NAME_THE_UNIT, Markers
from icn_env.survey.readings import Readings
from icn_env.survey.record import Survey
from icn_env.survey.roles.plan import Name, choose_columns
from icn_env.survey.source import Source
from icn_env.survey.units import unit_named, words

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


def _read(source: object, options: Record) -> Survey:
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    if path and path.suffix.lower() != ".npy":
        try:
            survey = _from_table(path, options)
        except csv.Error as error:
            raise InputError(f"{path} is not a table ({error}); check its quotes") from None
    else:
        survey = _from_array(open_array(path)[1] if path else source, path, options)
    survey = _finished(survey, options)
    for warning in survey.warnings if path else ():
        warnings.warn(f"{survey}: {warning}", SurveyWarning, stacklevel=3)
    return replace(survey, origin=path or copy.deepcopy(source), options=options)


def _from_array(array: Any, path: Path | None, options: Record) -> Survey:
    def refusal(row: int, column: int, problem: str) -> InputError:
        return InputError(f"{path or 'links'}, row {row + 1}, column {column + 1}: {problem}")

    values = np.zeros(0)
    with contextlib.suppress(TypeError, ValueError):
        if not np.iscomplexobj(array) and np.size(array) <= MOST_LINKS:
            values = np.ma.filled(np.ma.array(array, dtype=float), np.nan)
    if values.ndim != 2 or not values.size:
        wanted = f"a file, or a devices × APs array of up to {MOST_LINKS:,} real numbers"
        raise InputError(f"links={path or reprlib.repr(array)} is not allowed; give {wanted}")
    if "unit" not in options or any(map(options.get, _OF_FILES)):
        raise InputError(f"{path or 'links'} is an array, so only slice it, and {NAME_THE_UNIT}")
    markers = Markers(unit := unit_named(options["unit"]), options, values)
    if path:  # an array in a program is no logger's
        markers.refuse_filler(values, np.arange(values.size).reshape(values.shape), refusal)
    devices, aps = (tuple(str(i + 1) for i in range(count)) for count in values.shape)
    return Survey(markers.levels_db(values, refusal), unit, devices, aps, str(path or "") or None)


def _from_table(path: Path, options: Record) -> Survey:
    blocks = Blocks(source := Source(path, options.get("encoding"), options.get("sheet")))
    sample, plan = blocks.sample, choose_columns(blocks.sample, options)
    Readings(sample, plan, options).add(sample, is_sample=True)
    readings = Readings(sample, plan, options)
    for block in blocks:
        readings.add(block)
    survey = readings.survey()
    for role, names in (("device", survey.devices), ("ap", survey.aps)):
        is_guessed = len(vars(plan)[role]) == 1 and f"{role}_column" not in options
        if is_guessed and (odd := _unclear(names)):
            raise sample.doubt(f"{odd}; correct them, or confirm them with links_{role}_column")
    is_sure = "encoding" in options or "utf" in str(source.encoding)
    found = (x for x in survey.devices + survey.aps if "\\x" in x or not (is_sure or x.isascii()))
    return replace(survey, odd_name=next(found, None))


def _unclear(names: Sequence[str]) -> str | None:
    seen: dict[tuple[str, ...], str] = {}
    for name in names:
        if says_nothing(name):
            return f"the rows named {name!r} may not belong together"
        bare = tuple(words(re.sub(r"\x1b?\[[0-9;]*m", "", name)))
        if bare and is_text(name) and (first := seen.setdefault(bare, name)) != name:
            return f"{first!r} and {name!r} differ only by punctuation or colour codes"
    return None


def _finished(survey: Survey, options: Record) -> Survey:
    if "subcarrier_hz" in options:
        if survey.unit.name != "rsrp":
            raise InputError(f"links_subcarrier_hz is only for RSRP, which {survey} lacks; drop it")
        spacing = number("links_subcarrier_hz", options["subcarrier_hz"], 1e3, 1e6)
        survey = replace(survey, band_hz=spacing)
    elif survey.unit.name == "rsrp":
        raise InputError(
            f"{survey} holds RSRP, the power of one subcarrier and not of the band; set "
            "links_subcarrier_hz, which is 15000 in LTE and mostly 30000 in 5G NR"
        )
    survey = survey.strongest(options.get("strongest_aps"))
    if not np.isfinite(survey.levels_db).any():
        raise InputError(f"all levels of {survey} mean no link; check the columns")
    if len(survey.devices) > MOST_DEVICES or len(survey.aps) > MOST_APS:
        found = f"{survey} has {len(survey.devices):,} devices and {len(survey.aps):,} APs"
        limits = f"{MOST_DEVICES:,} devices, and {MOST_APS} APs as with links_strongest_aps"
        raise InputError(f"{found}; keep at most {limits}")
    return survey
