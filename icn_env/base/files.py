"""Reading text, and writing files atomically."""

import json
import os
import re
import uuid
from pathlib import Path
from typing import NamedTuple

from icn_env.base.checks import InputError

MOST_BYTES = 100_000_000
DASHES = "−‐‑‒–—﹣－"


class Decoded(NamedTuple):
    text: str
    encoding: str


def decoded(data: bytes) -> Decoded:
    """By a byte-order mark, or else as UTF-8, or else as Western text. Statistical detectors take
    short UTF-8 tables with typographic minus signs for something else."""
    from bs4 import UnicodeDammit

    found = UnicodeDammit(data or b" ", user_encodings=["utf-8", "windows-1252", "latin-1"])
    return Decoded(found.unicode_markup or "", found.original_encoding or "utf-8")


def check_is_file(path: Path) -> None:
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; give the path of a file")


def check_readable(path: Path) -> None:
    check_is_file(path)
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:.1f} MB, over the limit of 100 MB; "
            "average repeated readings or drop unused columns first"
        )


def read_text(path: Path) -> str:
    """A text file's contents, with plain newlines, and no invisible marks or code fences."""
    check_readable(path)
    try:
        text = decoded(path.read_bytes()).text
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return cleaned(re.sub("\r\r?\n?", "\n", text), path)


def cleaned(text: str, path: Path, other_fix: str = "") -> str:
    """Searching for each mark by itself is many times faster than one pattern for all."""
    if any(chr(code) in text for code in range(9)):
        raise InputError(
            f"{path} is not plain text, or is UTF-16 without a byte-order mark; save it as UTF-8 "
            f"(a spreadsheet as CSV){other_fix}"
        )
    for mark in "\ufeff\u200b\u200e\u200f\u2060\x1a":
        text = text.replace(mark, "")
    return re.sub(r"(?m)^```\w* *$", "", text) if "`" in text else text


def check_writable(path: Path) -> None:
    """Fail before long work, not after it, if `path` cannot be written as a file."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write the file {path}; choose another place")


def write_bytes(path: Path, data: bytes) -> None:
    """For our own stores. What a user asks for goes through `write_output`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        temporary.write_bytes(data)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def as_json(value: object) -> bytes:
    return (json.dumps(value, indent=1, allow_nan=False) + "\n").encode()


def check_version(path: Path, version: object, newest: int) -> None:
    if (
        isinstance(version, bool)
        or not isinstance(version, int | float)
        or version % 1
        or version < 1
    ):
        raise InputError(f"{path} has the format version {version!r}; expected {newest}")
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, newer than the {newest} that this release "
            "reads; upgrade icn-env"
        )
