"""What a job read from outside itself. Its result is reused only while all that stays the same.

The job's process, and those that it starts, add what they read to one journal.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import json
import os
import sys
import tempfile
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FrameType

from icn_env.base import Record, plugins
from icn_experiments.execution.packing import users_modules

_JOURNAL = "ICN_FOOTPRINT"  # the variable by which child processes find it
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/")
_KEEP_CACHES = (
    "icn_env.base.caches", "icn_env.numerics", "icn_env.task.meter", "numba", "matplotlib",
    __name__,
)  # fmt: skip
# The variables that these read set paths, threads and logging, and no result.
_INFRASTRUCTURE = {
    "icn_env", "icn_agents", "icn_experiments", "numba", "llvmlite", "numpy", "scipy", "loky",
    "torch", "gymnasium", "stable_baselines3", "matplotlib", "tensorboard", "rich", "tqdm",
}  # fmt: skip
_UNSEEN_INPUTS = ("subprocess.Popen", "os.system", "os.posix_spawn", "socket.connect")


def _digest(path: str) -> str | None:
    """Of a file's contents, or of a folder's names."""
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_dir():
            return _hashed(sorted(each.name for each in Path(path).iterdir()))
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _hashed(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _values_digest(names: list[str], environment: dict[str, str]) -> str:
    """One digest for all, since a value may be a secret."""
    return _hashed(list(map(environment.get, names)))


def _caller(depth: int) -> FrameType:
    """The nearest frame outside Python's own library."""
    start = sys._getframe(depth + 1)  # noqa: SLF001
    frames = (frame for frame, _ in traceback.walk_stack(start))
    return next((x for x in frames if _package_of(x) not in sys.stdlib_module_names), start)


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


class _Journal:
    path: str | None = None
    _noted: set[tuple[str, str]]

    def follow(self, path: str | None) -> None:
        self.path, self._noted = path, set()
        if path:
            _listen()

    def note(self, kind: str, name: str) -> None:
        if self.path and (kind, name) not in self._noted:
            self._noted.add((kind, name))
            line = json.dumps([kind, name, _digest(name) if kind == "read" else None])
            with contextlib.suppress(OSError), Path(self.path).open("a") as file:
                file.write(line + "\n")  # unless a child has outlived the job


_journal = _Journal()


class _WatchedVariables(os._Environ):  # noqa: SLF001
    _copier: CodeType | None = None
    """Some libraries copy every variable as they are imported, and so depend on none."""

    def __getitem__(self, name: str) -> str:
        caller = _caller(1)
        if caller.f_code is not self._copier and _package_of(caller) not in _INFRASTRUCTURE:
            _journal.note("variable", name)
        return super().__getitem__(name)

    def __iter__(self) -> Iterator[str]:
        self._copier = _caller(1).f_code
        if not plugins.is_installed(self._copier.co_filename):
            _journal.note("doubt", "os.environ")
        return super().__iter__()


def _on_event(event: str, arguments: tuple) -> None:
    if not _journal.path:
        return
    if event == "open" and not isinstance(arguments[0], int):
        if not str(_caller(1).f_globals.get("__name__")).startswith(_KEEP_CACHES):
            _note_file(os.fsdecode(arguments[0]), arguments[2])
    elif event in ("os.listdir", "os.scandir", *_UNSEEN_INPUTS):
        is_import = _package_of(sys._getframe(1)) == "importlib"  # noqa: SLF001
        if is_import or plugins.is_installed(_caller(1).f_code.co_filename):
            return
        if event in _UNSEEN_INPUTS:
            _journal.note("doubt", event)
        elif not isinstance(arguments[0], int):
            _note_file(os.fsdecode(arguments[0] or "."), os.O_RDONLY)


def _note_file(path: str, flags: int) -> None:
    with contextlib.suppress(ValueError):  # Python tries a module's bytecode before its source
        path = importlib.util.source_from_cache(path)
    if not (plugins.is_installed(path) or path.startswith(_SYSTEM)):
        if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            _journal.note("read", path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            _journal.note("written", path)


@functools.cache
def _listen() -> None:
    """Python cannot remove an audit hook, so there is one for the life of the process."""
    plugins.is_installed("")  # which itself reads files, the first time
    os.environ.__class__ = _WatchedVariables
    sys.addaudithook(_on_event)


def follow_parent() -> None:
    """For a process that a job has started by other means than a fork."""
    if not _journal.path:
        _journal.follow(os.environ.get(_JOURNAL))


@contextlib.contextmanager
def watching(named_files: Iterable[str]) -> Iterator[Record]:
    """The footprint is whole when the block ends.

    `named_files` are those that the job's code names, since compiled code opens them unseen.
    """
    footprint, environment = Record(), dict(os.environ)
    named = {path: _digest(path) for path in named_files}
    with tempfile.TemporaryDirectory() as folder:
        (journal := Path(folder, "journal")).touch()
        os.environ[_JOURNAL] = str(journal)
        _journal.follow(str(journal))
        try:
            yield footprint
        finally:
            _journal.follow(None)
            os.environ.pop(_JOURNAL, None)
        entries = [json.loads(line) for line in journal.read_text().splitlines()]
    files, written = {path: x for path, x in named.items() if x == _digest(path)}, set()
    for kind, name, digest in entries:
        if kind == "written":
            written.add(Path(name).absolute())
        elif kind == "read" and Path(name).absolute() not in written:
            files.setdefault(name, digest)
    names = sorted({name for kind, name, _ in entries if kind == "variable"})
    footprint |= {
        "files": files,
        "modules": {name: x.__file__ for name, x in users_modules().items() if "." not in name},
        "variables": names,
        "values": _values_digest(names, environment),
        "doubts": sorted({name for kind, name, _ in entries if kind == "doubt"}),
    }


def imported_packages() -> list[str]:
    return sorted({name.partition(".")[0] for name in list(sys.modules)})


@functools.cache
def _distributions() -> dict[str, list[str]]:
    return dict(importlib.metadata.packages_distributions())


@functools.cache
def _release(library: str) -> str | None:
    """One that was installed from a folder or a repository can change and keep its version."""
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        found = importlib.metadata.distribution(library)
        is_own = found.read_text("direct_url.json")
        return _hashed(found.read_text("RECORD")) if is_own else found.version
    return None


def library_versions(packages: Iterable[str]) -> Record:
    """As they are installed on this machine."""
    libraries = {name for each in packages for name in _distributions().get(each, ())}
    return {name: _release(name) for name in sorted(libraries - {"icn-env", "icn_env"})}


def _origin(module: str) -> str | None:
    with contextlib.suppress(ImportError, ValueError):
        return getattr(importlib.util.find_spec(module), "origin", None)
    return None


def is_unchanged(footprint: Record) -> bool:
    if any(_release(name) != version for name, version in footprint["libraries"].items()):
        return False
    if "files" not in footprint:  # the job ran none of the user's code
        return True
    return (
        not footprint["doubts"]
        and footprint["values"] == _values_digest(footprint["variables"], dict(os.environ))
        and all(_origin(name) == origin for name, origin in footprint["modules"].items())
        and all(_digest(path) == digest for path, digest in footprint["files"].items())
    )
