"""The user's files that a training read. It is reused only while they stay the same."""

import contextlib
import functools
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType

import icn_agents
import icn_env
import icn_experiments
from icn_env.task import METER

_WRITES = os.O_WRONLY | os.O_RDWR
_CACHES = (".pyc", ".nbi", ".nbc")
_opened: list[dict[str, bool]] = []  # for each watch: whether a path was written


@functools.cache
def _installed() -> tuple[str, ...]:
    python = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")]
    ours = [each.__path__[0] for each in (icn_env, icn_agents, icn_experiments)]
    system = ["/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib"]
    folders = [*python, *site.getsitepackages(), site.getusersitepackages(), *ours, *system]
    return tuple(os.path.realpath(each) + os.sep for each in folders)


@functools.cache
def is_users(path: str) -> bool:
    return not os.path.realpath(path).startswith(_installed()) and not path.endswith(_CACHES)


def users_modules() -> dict[str, ModuleType]:
    found = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        if isinstance(file, str) and name == module.__name__ != "__main__" and is_users(file):
            found[name] = module
    return found


def _digest(path: str) -> str | None:
    with contextlib.suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


_as_imported = functools.cache(_digest)  # a later edit does not change the code that runs


def _module_digests() -> dict[str, str | None]:
    return {str(x.__file__): _as_imported(str(x.__file__)) for x in users_modules().values()}


@functools.cache
def _listen() -> None:
    """Python cannot remove an audit hook, so there is one for the life of the process."""

    def note(event: str, arguments: tuple) -> None:
        if event == "open" and _opened and isinstance(arguments[0], str | bytes | os.PathLike):
            path = str(Path(os.fsdecode(arguments[0])).absolute())
            _opened[-1][path] = _opened[-1].get(path, False) or bool(arguments[2] & _WRITES)

    sys.addaudithook(note)


@contextlib.contextmanager
def watching() -> Iterator[dict[str, str | None]]:
    """When the block ends, it has the digest of each module of the user's, and of each file that
    was only read."""
    _listen()
    digests, meter = _module_digests(), str(METER.folder)
    opened: dict[str, bool] = {}
    _opened.append(opened)
    try:
        yield digests
    finally:
        _opened.pop()
    read = (path for path, written in opened.items() if not (written or path.startswith(meter)))
    digests |= {path: _digest(path) for path in read if is_users(path)} | _module_digests()


def is_unchanged(digests: Mapping[str, str | None]) -> bool:
    return all(_digest(path) == digest for path, digest in digests.items())
