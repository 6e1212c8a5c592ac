"""The one decorator behind every numba kernel, and where its machine code is cached."""

import functools
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent.parent


@functools.cache
def _digest(folder: Path) -> bytes:
    sources = (path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"\n@kernel" in text)).digest()


@functools.cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder named after every kernel's source, or None if there is none.

    numba checks only a kernel's own file, so it would keep stale code after a callee changed.
    """
    name = "kernels-" + hashlib.sha256(_digest(_PACKAGE) + _digest(package)).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        package / "__pycache__",
        Path(user_cache, "icn-env"),
    ]
    for root in filter(None, roots):
        folder = Path(root, name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


class _QuickCache(FunctionCache):
    """Loads machine code without first loading the compiler, which is half of start-up."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # these are numba's internals; its own way is only slower
            return super().load_overload(sig, target_context)


def _compile(function: Function, **options: Any) -> Function:
    package = sys.modules[function.__module__.partition(".")[0]]
    folder = _cache_folder(Path(inspect.getfile(package)).parent)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, folder or ""
    try:
        # Of the fast-math flags, only fused multiply-add: the others can cut off deep fades.
        jit = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"}, **options)
        compiled: Any = jit(function)
        if folder:
            compiled._cache = _QuickCache(function)  # noqa: SLF001
        return cast(Function, compiled)
    finally:
        config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile on first use. Serial, because numba's own threads do not survive a fork."""
    return _compile(function, _nrt=True)


def kernel_in_place(function: Function) -> Function:
    """A kernel that allocates nothing, so its array views need no atomic reference counts."""
    return _compile(function, _nrt=False)


def kernel_inline(function: Function) -> Function:
    """A small kernel that is merged into its callers, so that their loops vectorise."""
    return _compile(function, _nrt=False, forceinline=True)
