"""Where work is kept that is slow to do again, and what it must be keyed on."""

import contextlib
import functools
import hashlib
import os
import tempfile
from pathlib import Path

from icn_env.base import plugins
from icn_env.base.files import write_bytes

_CHECKSUM_BYTES = 32


@functools.cache
def cache_folder(name: str) -> Path | None:
    """The first that can be written to, or None."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    beside = Path(__file__).parents[1] / "__pycache__"
    for root in filter(
        None, [os.environ.get("NUMBA_CACHE_DIR"), beside, Path(user_cache, "icn-env")]
    ):
        with contextlib.suppress(OSError):
            (folder := Path(root, name)).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def read_cached(path: Path) -> bytes | None:
    """None if the file is missing or damaged."""
    with contextlib.suppress(OSError):
        data = path.read_bytes()
        checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        return payload if hashlib.sha256(payload).digest() == checksum else None
    return None


def write_cached(path: Path | None, payload: bytes) -> None:
    with contextlib.suppress(OSError):  # such as a full disk, which only costs time
        if path:
            write_bytes(path, hashlib.sha256(payload).digest() + payload)


@functools.cache
def source_digest() -> str:
    """Of all our source, since a checkout changes without a new version."""
    files = (file for folder in plugins.own_folders() for file in folder.rglob("*.py"))
    source = "".join(sorted(file.read_text("utf-8") for file in files))
    return hashlib.sha256(source.encode()).hexdigest()[:12]
