"""Reading text in any common encoding, and writing files atomically."""

import codecs
import contextlib
import json
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path

from icn_env.base.checks import InputError

MOST_BYTES = 100_000_000
DASHES = "−‐‑‒–—﹣－"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp932", "gb18030", "latin-1")


def check_readable(path: Path) -> None:
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; give the path of a file")
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:.1f} MB, over the limit of 100 MB; "
            "average repeated readings or drop unused columns first"
        )


def read_text(path: Path) -> str:
    """A text file's contents, with plain newlines, and no invisible marks or code fences."""
    check_readable(path)
    try:
        text = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except UnicodeError:
        text = "\0"
    text = re.sub("[\ufeff\u200b\u200e\u200f\u2060\x1a]", "", text)
    if re.search("[\0-\x08]", text):
        raise InputError(f"{path} is not plain text; save it as UTF-8 text (a spreadsheet as CSV)")
    return re.sub(r"(?m)^```\w* *$", "", re.sub("\r\r?\n?", "\n", text))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:4000]
    if start.count(0) > len(start) / 4:
        width = 32 if start.count(0) > 0.6 * len(start) else 16
        return data.decode(f"utf-{width}-{'be' if start[0] == 0 else 'le'}")
    with contextlib.suppress(UnicodeError):
        return data.decode("utf-8")
    # Code pages agree on digits. They differ on names, which are only labels, and on minus signs.
    readings = []
    for encoding in _CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            readings.append(data.decode(encoding))
    return max(readings, key=lambda text: len(re.findall(f"[{DASHES}][0-9]", text)))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has ended well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Fail before long work, not after it, if `path` cannot be written as a file."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write the file {path}; choose another place")


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_json(path: Path, value: object) -> None:
    write_bytes(path, (json.dumps(value, indent=1, allow_nan=False) + "\n").encode())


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
