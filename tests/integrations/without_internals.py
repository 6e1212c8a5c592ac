"""Takes away each internal of numba that we use, and then steps an environment without them all."""

import ast
import contextlib
import importlib
import json
import sys
import warnings
from pathlib import Path
from unittest import mock

import gymnasium
import numba
import numba.experimental.structref
import numpy as np
from numba.core.codegen import CPUCodegen
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUTargetOptions

import icn_env
from icn_env.base.caches import cache_folder


def imported():
    """Read from the source, so that a new use is tried too."""
    for path in sorted(Path(icn_env.__file__).parent.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("numba", "llvmlite")):
                assert path.parent.name == "internals", path
                yield from ((node.module, each.name) for each in node.names)


def hidden(module, name):
    """Only from us: a real release would have changed its own uses too."""
    real = __import__

    def importing(wanted, scope=None, *more, **options):
        ours = wanted == module and (scope or {}).get("__name__", "").startswith("icn_env")
        if ours and more and more[1] and name in more[1]:
            raise ImportError(f"cannot import name {name!r} from {module!r}")
        return real(wanted, scope, *more, **options)

    return mock.patch("builtins.__import__", importing)


@contextlib.contextmanager
def deleted(owner, name):
    owner = next(each for each in owner.__mro__ if name in vars(each))
    with mock.patch.object(owner, name):
        delattr(owner, name)
        yield
        setattr(owner, name, None)


def removals():
    found = {f"{module}.{name}": hidden(module, name) for module, name in imported()}
    members = {
        CompileResult: ["_reduce", "_rebuild"],
        CPUCodegen: ["magic_tuple"],
        CPUTargetOptions: ["_nrt", "forceinline"],
    }
    found |= {name: deleted(owner, name) for owner, names in members.items() for name in names}
    unused_cache = property(lambda _: numba.core.caching.NullCache(), lambda *_: None)
    found["_cache"] = mock.patch.object(
        numba.core.dispatcher.Dispatcher, "_cache", unused_cache, create=True
    )
    return found


def fresh_numerics(cache):
    for name in [name for name in sys.modules if name.startswith("icn_env.numerics")]:
        del sys.modules[name]
    vars(icn_env).pop("numerics", None)
    cache_folder.cache_clear()
    with (
        mock.patch.dict("os.environ", NUMBA_CACHE_DIR=str(cache)),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        numerics = importlib.import_module("icn_env.numerics")
        least = numerics.least_of(np.array([3.0, 2.0, 4.0]))
    return least, any("compiled plainly" in str(each.message) for each in caught)


def first_step():
    env = gymnasium.make("ICN-v0", aps=3)
    env.reset(seed=0)
    observation, *_, info = env.step(np.zeros(2, np.float32))
    return [*observation.tolist(), info["outage_probability"], info["airtime"]]


if __name__ == "__main__":
    caches = Path(sys.argv[1])
    found = {"nothing": fresh_numerics(caches / "nothing")}
    for name, removal in removals().items():
        with removal:
            found[name] = fresh_numerics(caches / name)
    with contextlib.ExitStack() as stack:
        for removal in removals().values():
            stack.enter_context(removal)
        fresh_numerics(caches / "all")
        print(json.dumps({"removed": found, "step": first_step()}))
