"""A point: a job that travels whole to a worker, and the values and files that come back."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cloudpickle

from icn_env import InputError, __version__
from icn_env.base import Record
from icn_env.base.caches import source_digest
from icn_experiments.execution.footprint import imported_packages, watching
from icn_experiments.execution.packing import UsersCode


@dataclass(frozen=True)
class Output:
    """What a job returns: JSON values, and files by name."""

    values: Record = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None
    footprint: Record = field(default_factory=dict)
    """What the user's code read, if it ran any."""
    packages: list[str] = field(default_factory=list)


def own_code() -> str:
    return f"{__version__}+{source_digest()}"


class Job(NamedTuple):
    pickled: bytes
    version: str
    users_code: UsersCode | None
    """With any, the job needs a new process, or what ran before it could change its result."""


@dataclass(frozen=True)
class Point:
    job: Callable[[], Output]
    identity: Record
    """JSON values that hold its settings, and the digests of its inputs."""
    users_code: UsersCode | None = None

    @property
    def key(self) -> str:
        fingerprint = self.users_code and self.users_code.fingerprint
        text = json.dumps([own_code(), fingerprint, self.identity], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]

    def packed(self) -> Job:
        return Job(cloudpickle.dumps(self.job), own_code(), self.users_code)


def execute(job: Job) -> Output:
    if job.version != own_code():
        return Output(
            error=f"a worker has icn-env {own_code()}, not {job.version}; install the same"
        )
    try:
        with contextlib.ExitStack() as stack:
            code = job.users_code
            read = stack.enter_context(watching(code.named_files)) if code else {}
            output = cloudpickle.loads(job.pickled)()
    except InputError as error:
        return Output(error=str(error))
    except (Exception, SystemExit) as error:
        return Output(error=f"{type(error).__name__}: {error}")
    return replace(output, footprint=read, packages=imported_packages())
