"""Running many points, on the local cores or a Dask cluster, and keeping each as it finishes.

A point travels whole to its worker, and its files travel back, so workers need no shared disk.
"""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cloudpickle

from icn_env import InputError
from icn_env.base import Progress, Record, check_writable, whole_number, write_bytes, write_json
from icn_experiments.execution.cluster import on_cluster
from icn_experiments.execution.local import locally
from icn_experiments.execution.point import Output, Point

FORMAT_VERSION = 1
_RECORD = "point.json"


@dataclass(frozen=True)
class Runner:
    store: Path
    """Finished points are kept here, a folder each, and are never run again."""
    workers: int | None = None
    scheduler: str | None = None
    on_progress: Progress = lambda *_: None

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole_number("workers", self.workers, 1, 1024)
        check_writable(self.store / _RECORD)

    def folder(self, point: Point) -> Path:
        return self.store / point.key

    def run(self, points: Sequence[Point]) -> list[Output]:
        """Each point's values or its error, in order. Its files are in `folder(point)`."""
        unique = {point.key: point for point in points}
        outputs = {key: found for key, point in unique.items() if (found := self._stored(point))}
        waiting = {key: cloudpickle.dumps(unique[key].job) for key in unique if key not in outputs}
        kept = len(outputs)

        def report() -> None:
            text = f"{len(outputs)} of {len(unique)} points" + (f" ({kept} kept)" if kept else "")
            self.on_progress(text, len(outputs) / max(len(unique), 1))

        report()
        if waiting:
            finished = (
                on_cluster(waiting, self.scheduler)
                if self.scheduler
                else locally(waiting, self.workers)
            )
            with contextlib.closing(finished):
                for key, output in finished:
                    outputs[key] = output if output.error else self._keep(unique[key], output)
                    report()
        return [outputs[point.key] for point in points]

    def run_all(self, points: Sequence[Point]) -> list[Record]:
        """As `run`, for studies that need every point."""
        outputs = self.run(points)
        if errors := [output.error for output in outputs if output.error]:
            raise InputError(
                f"{len(errors)} of {len(points)} points failed, the first with {errors[0]}"
            )
        return [output.values for output in outputs]

    def _stored(self, point: Point) -> Output | None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((self.folder(point) / _RECORD).read_bytes())
            if record["version"] == FORMAT_VERSION and point.is_current(record["values"]):
                return Output(record["values"])
        return None

    def _keep(self, point: Point, output: Output) -> Output:
        for name, data in output.files.items():
            write_bytes(self.folder(point) / name, data)
        record = {"version": FORMAT_VERSION, "identity": point.identity, "values": output.values}
        write_json(self.folder(point) / _RECORD, record)  # last: it marks the point as finished
        return Output(output.values)
