"""Running many points, on the local cores or a Dask cluster, and keeping each as it finishes.

A point travels whole to its worker, and its files travel back, so workers need no shared disk.
"""

import contextlib
import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from icn_env import InputError
from icn_env.base import Progress, Record, as_json, check_writable, whole_number, write_bytes
from icn_experiments.execution.cluster import on_cluster
from icn_experiments.execution.footprint import is_unchanged, library_versions
from icn_experiments.execution.local import locally
from icn_experiments.execution.point import Output, Point

FORMAT_VERSION = 1
_RECORD = "point.json"


@dataclass(frozen=True)
class Runner:
    store: Path
    """Finished points are kept here, a folder each. None is ever replaced."""
    workers: int | None = None
    scheduler: str | None = None
    on_progress: Progress = lambda *_: None
    reuses: bool = True
    """Whether points of earlier runs may stand for this one's."""
    _finished: dict[str, tuple[Path, Record]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole_number("workers", self.workers, 1, 1024)
        check_writable(self.store / _RECORD)

    def folder(self, point: Point) -> Path:
        """Of a point that `run` has finished."""
        return self._finished[point.key][0]

    def run(self, points: Sequence[Point]) -> list[Output]:
        """Each point's values or its error, in order. Its files are in `folder(point)`."""
        unique = {point.key: point for point in points}
        outputs = {key: found for key, point in unique.items() if (found := self._stored(point))}
        waiting = {key: unique[key].packed() for key in unique if key not in outputs}
        kept = len(outputs)

        def report() -> None:
            text = f"{len(outputs)} of {len(unique)} points" + (f" ({kept} reused)" if kept else "")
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

    def _folders(self, point: Point) -> Iterator[Path]:
        """A point has another each time that it is computed again."""
        yield self.store / point.key
        yield from (self.store / f"{point.key}-{number}" for number in itertools.count(2))

    def _stored(self, point: Point) -> Output | None:
        if point.key not in self._finished and self.reuses:
            for folder in itertools.takewhile(Path.exists, self._folders(point)):
                with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                    record = json.loads((folder / _RECORD).read_bytes())
                    is_whole = all((folder / name).is_file() for name in record["files"])
                    if is_whole and is_unchanged(record["footprint"]):
                        self._finished[point.key] = folder, record["values"]
        return Output(self._finished[point.key][1]) if point.key in self._finished else None

    def _keep(self, point: Point, output: Output) -> Output:
        for folder in self._folders(point):
            with contextlib.suppress(FileExistsError):
                folder.mkdir(parents=True)
                break
        for name, data in output.files.items():
            write_bytes(folder / name, data)
        record = {
            "version": FORMAT_VERSION,
            "identity": point.identity,
            "values": output.values,
            "files": list(output.files),
            "footprint": output.footprint | {"libraries": library_versions(output.packages)},
        }
        write_bytes(folder / _RECORD, as_json(record))  # last: it marks the point as finished
        self._finished[point.key] = folder, output.values
        return Output(output.values)
