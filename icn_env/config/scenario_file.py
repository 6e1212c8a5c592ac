"""Scenario files: TOML with a `version` and any of the scenario's settings."""

import contextlib
import re
import tomllib
from pathlib import Path
from typing import Any

from icn_env.base import DASHES, InputError, Record, Settings, check_version, plugins, read_text
from icn_env.config.scenario import check_setting_names

FORMAT_VERSION = 1
_TEXT_SETTINGS = (
    "site",
    "links",
    "links_unit",
    "links_columns",
    "links_device_column",
    "links_ap_column",
    "links_encoding",
    "links_sheet",
    "recording",
    "recording_key",
    "recording_runs",
    "recording_aps",
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys(DASHES, "-") | dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'")
)
_STRING_OR_CODE = re.compile(r"""("[^"\n]*"|'[^'\n]*'|#.*)|([^"'#]+)""")


def read_scenario_file(path: Path) -> Record:
    """The settings in a file. The path of a survey or a recording counts from the file's folder."""
    settings: Settings = {}
    _collect(path, _parse(path), settings)
    check_version(path, settings.pop("version", FORMAT_VERSION), FORMAT_VERSION)
    if not settings:
        raise InputError(f"{path} holds no settings; add lines such as aps = 3")
    try:
        check_setting_names(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for name in ("site", "fading"):
        if plugins.is_reference(settings.get(name)):
            raise InputError(
                f"{path}: {name}={settings[name]!r} would run code, which a scenario file may not "
                f"do; pass the {name} as a flag or an argument"
            )
    for name in ("links", "recording"):
        if isinstance(file := settings.get(name), str):
            settings[name] = str(path.parent / Path(file.replace("\\", "/")).expanduser())
    return settings


def _parse(path: Path) -> Record:
    text = read_text(path)
    # Single backslashes in a path are Windows separators, not escapes.
    text = re.sub(
        r'(?im)^(\s*(?:links|recording)\s*=\s*)"([^"\'\n]*(?<!\\)\\(?![\\u])[^"\'\n]*)"',
        r"\1'\2'",
        text,
    )
    with contextlib.suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_tidy(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}; write one name = value a line, "
            "with text in quotes and a point as the decimal mark"
        ) from None


def _tidy(text: str) -> str:
    """Undo what word processors and habits from other languages do outside strings."""

    def tidy_code(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        code = re.sub(r"[^\S\n]", " ", match[2].translate(_TYPOGRAPHY))
        return re.sub(r"(?i)\b(true|false)\b", lambda word: word[0].lower(), code)

    tidied = _STRING_OR_CODE.sub(tidy_code, text)
    return re.sub(r"(?m)(= *[-+]?\d+),(\d{1,2} *(#.*)?)$", r"\1.\2", tidied)


def _collect(path: Path, table: Settings, settings: Settings) -> None:
    """Tables such as [scenario] only group settings."""
    for key, value in table.items():
        name = re.sub(r"[-\s]+", "_", key.strip().lower()).replace("format_version", "version")
        if isinstance(value, dict):
            _collect(path, value, settings)
        elif name in settings:
            raise InputError(f"{path} sets {name} twice; keep one")
        else:
            settings[name] = value if name in _TEXT_SETTINGS else _unquoted(value)


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(each) for each in value]
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return float(value.translate(_TYPOGRAPHY))
        return {"true": True, "false": False}.get(value.strip().lower(), value)
    return value
