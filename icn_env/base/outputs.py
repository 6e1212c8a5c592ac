"""Files that a user asks for. Only what icn wrote is ever replaced, and by one run at a time.

A hidden folder beside each file holds its digest and its lock.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from icn_env.base.checks import InputError
from icn_env.base.files import check_writable, write_bytes

RECORDS = ".icn"
_OTHER_STAMPS = (b"format_version", b"protocol_version", b"icn-policy")


def _record(path: Path, kind: str = "sha256") -> Path:
    return path.parent / RECORDS / f"{path.name}.{kind}"


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _is_stamped(path: Path) -> bool:
    """Whether it is one of our tables or reports, which all name their versions."""
    data = path.read_bytes() if path.suffix in (".csv", ".json") else b""
    return b"package_version" in data and any(each in data for each in _OTHER_STAMPS)


def _adopt(paths: list[Path]) -> None:
    """Results from release 0.1.0, or from version control, come without records. A stamped one
    vouches for those that were written with it."""
    unrecorded = [each for each in paths if each.is_file() and not _record(each).exists()]
    if any(map(_is_stamped, unrecorded)):
        for path in unrecorded:
            write_bytes(_record(path), _digest(path.read_bytes()))


def _check_ours(path: Path) -> bytes:
    """Gives the digest of what is there now."""
    digest = _digest(data := path.read_bytes() if path.exists() else b"")
    known = _record(path).read_bytes().split() if _record(path).is_file() else []
    if data and digest not in known:
        problem = "has changed since icn wrote it" if known else "exists, and icn did not write it"
        raise InputError(f"{path} {problem}; move it away, or choose another place")
    return digest


def write_output(path: Path, data: bytes) -> None:
    # The record has both digests, so that it holds whenever the process ends.
    write_bytes(_record(path), _check_ours(path) + b"\n" + _digest(data))
    write_bytes(path, data)


@contextlib.contextmanager
def claiming(outputs: Iterable[Path], inputs: Iterable[object] = ()) -> Iterator[None]:
    """Check before any work that these files may be written, and keep other runs from them."""
    paths = sorted(set(outputs))
    sources = [x for x in inputs if isinstance(x, str | Path) and os.path.isfile(x)]  # noqa: PTH113
    for path in paths:
        check_writable(path)
        if path.exists() and any(map(path.samefile, sources)):
            raise InputError(f"{path} is an input of this command; choose another place to write")
    with contextlib.ExitStack() as stack:
        for path in paths:
            stack.enter_context(_locked(path))
        _adopt(paths)
        for path in paths:
            _check_ours(path)
        yield


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system's own lock, which ends with the process even if that is killed."""
    from filelock import FileLock, Timeout

    file = _record(path, "lock")
    new_folders = [each for each in file.parents if not each.exists()]
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        (lock := FileLock(file)).acquire(blocking=False)
    except Timeout:
        raise InputError(f"another run is writing {path}; wait, or choose another place") from None
    try:
        yield
    finally:
        lock.release()
        if not _record(path).exists():  # a run that wrote nothing leaves nothing
            with contextlib.suppress(OSError):
                file.unlink(missing_ok=True)
                for folder in new_folders:
                    folder.rmdir()
