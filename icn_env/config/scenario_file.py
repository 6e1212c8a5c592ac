"""Scenario files: TOML with a `version` and any of the scenario's settings."""

import contextlib
import itertools
import re
import tomllib
from pathlib import Path

from icn_env.base import (
    InputError,
    Record,
    Settings,
    check_is_file,
    check_version,
    plugins,
    read_text,
)
from icn_env.base.settings import SETTINGS, TABLE_SETTINGS
from icn_env.config.scenario import check_setting_names
from icn_env.config.values import TYPOGRAPHY, unquoted

FORMAT_VERSION = 1
_TEXT_SETTINGS = [
    name
    for name, setting in SETTINGS.items()
    if setting.flag in (str, list[str]) and not name.endswith("positions_m")
]
_STRING_OR_CODE = re.compile(r"""("[^"\n]*"|'[^'\n]*'|#.*)|([^"'#]+)""")
_PATH = re.compile(r"""(?im)^([ \t]*(?:links|recording|trace)[ \t]*=[ \t]*)"([^"'\n]*)\"""")
_MOST_BYTES, _MOST_DEPTH, _LONGEST_WORD = 10_000_000, 16, 100
_DOTTED = re.compile(rf"\.(?:[^.,=\n]*+\.){{{_MOST_DEPTH}}}")


def read_scenario_file(path: Path) -> Record:
    """The settings in a file. A path in it counts from the file's folder."""
    settings: Settings = {}
    try:
        _collect(path, _parse(path), settings)
    except RecursionError:  # quotes within strings can hide nesting from the check
        raise InputError(f"{path} is nested too deeply; write one name = value a line") from None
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
    sources = settings.get("interferers")
    for table in (settings, *(sources if isinstance(sources, list) else [sources])):
        for key in table if isinstance(table, dict) else ():
            if key.lower() in ("links", "recording", "trace") and isinstance(table[key], str):
                table[key] = str(path.parent / Path(table[key].replace("\\", "/")).expanduser())
    return settings


def _parse(path: Path) -> Record:
    check_is_file(path)
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is over the limit of 10 MB; give a large site as a survey")
    text = _PATH.sub(_with_backslashes, read_text(path))
    _check_limits(path, _STRING_OR_CODE.sub(lambda match: match[2] or "_", text))
    with contextlib.suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_tidy(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}; write one name = value a line, "
            "with text in quotes and a point as the decimal mark"
        ) from None


def _with_backslashes(match: re.Match[str]) -> str:
    """Single backslashes in a path are Windows separators, not escapes."""
    return f"{match[1]}'{match[2]}'" if re.search(r"(?<!\\)\\(?![\\u])", match[2]) else match[0]


def _check_limits(path: Path, code: str) -> None:
    """`code` is the file without its strings and comments."""
    steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", code))
    if max(itertools.accumulate(steps), default=0) > _MOST_DEPTH or _DOTTED.search(code):
        raise InputError(
            f"{path} is over the limit of {_MOST_DEPTH} levels of nesting; write one name = value "
            "a line"
        )
    if long := re.search(rf"\b\w{{{_LONGEST_WORD + 1}}}", code):
        raise InputError(
            f"{path} has {long[0][:12]}..., over the limit of {_LONGEST_WORD} characters in a name "
            "or a number; shorten it"
        )


def _tidy(text: str) -> str:
    """Undo what word processors and habits from other languages do outside strings."""

    def tidy_code(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        code = re.sub(r"[^\S\n]", " ", match[2].translate(TYPOGRAPHY))
        return re.sub(r"(?i)\b(true|false)\b", lambda word: word[0].lower(), code)

    tidied = _STRING_OR_CODE.sub(tidy_code, text)
    return re.sub(r"(?m)(= *[-+]?\d+),(\d{1,2} *(#.*)?)$", r"\1.\2", tidied)


def _collect(path: Path, table: Settings, settings: Settings) -> None:
    """Tables such as [scenario] only group settings."""
    for key, value in table.items():
        name = re.sub(r"[-\s]+", "_", key.strip().lower()).replace("format_version", "version")
        if isinstance(value, dict) and name not in TABLE_SETTINGS:
            _collect(path, value, settings)
        elif name in settings:
            raise InputError(f"{path} sets {name} twice; keep one")
        else:
            settings[name] = value if name in _TEXT_SETTINGS else unquoted(value)
