"""A point: a job that travels whole to a worker, and the values and files that come back."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field

import cloudpickle

from icn_env import InputError, __version__
from icn_env.base import Record


@dataclass(frozen=True)
class Output:
    """What a job returns: JSON values, and files by name."""

    values: Record = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Point:
    job: Callable[[], Output]
    identity: Record
    """JSON values that hold everything the result depends on."""
    is_current: Callable[[Record], bool] = lambda _: True
    """Whether stored values still hold, where they depend on what only the job could find out."""

    @property
    def key(self) -> str:
        text = json.dumps([__version__, self.identity], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


def execute(job: bytes, version: str) -> Output:
    if version != __version__:
        return Output(error=f"a worker has icn-env {__version__}, not {version}; install the same")
    try:
        return cloudpickle.loads(job)()
    except InputError as error:
        return Output(error=str(error))
    except (Exception, SystemExit) as error:
        return Output(error=f"{type(error).__name__}: {error}")
