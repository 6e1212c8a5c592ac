"""The parts of the benchmark, and their report."""

import os
import platform
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from pathlib import Path

from icn_env import __version__
from icn_env.base import Progress, Record, as_json, unknown, write_output
from icn_experiments.bench import (
    cold,
    conditions,
    evaluator,
    halls,
    memory,
    overheads,
    rare,
    recordings,
    scaling,
    speed,
)
from icn_experiments.bench.timing import Reading
from icn_experiments.reporting import tables

FORMAT_VERSION = 1
PARTS: dict[str, Callable[[bool], Iterator[Reading]]] = {
    "speed": speed.measure_speed,
    "threads": speed.measure_threads,
    "scaling": scaling.measure_scaling,
    "halls": halls.measure_halls,
    "pairs": halls.measure_pairs,
    "memory": memory.measure_memory,
    "recordings": recordings.measure_recordings,
    "startup": overheads.measure_startup,
    "cold": cold.measure_cold_starts,
    "training": overheads.measure_training,
    "evaluator": evaluator.measure_evaluator,
    "stops": evaluator.measure_stops,
    "rare": rare.measure_rare,
    "ageing": rare.measure_ageing,
    "conditions": conditions.measure_conditions,
    "switches": conditions.measure_switches,
    "coverage": evaluator.measure_coverage,
}


def run_bench(names: Sequence[str], quick: bool, on_progress: Progress) -> Record:
    for name in names:
        if name not in PARTS:
            raise unknown("benchmark", name, PARTS)
    chosen, parts = list(dict.fromkeys(names or PARTS)), {}
    for index, name in enumerate(chosen):
        on_progress(name, (index + 0.1) / len(chosen))
        parts[name] = [reading.to_dict() for reading in PARTS[name](quick)]
    libraries = {name: metadata.version(name) for name in ("gymnasium", "numba", "numpy")}
    machine = {"cores": os.cpu_count(), "processor": platform.machine()}
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "quick": quick,
        "machine": machine | {"python": platform.python_version()} | libraries,
        "parts": parts,
    }


def display(report: Record) -> dict[str, list[dict[str, str]]]:
    def row(reading: Record) -> dict[str, str]:
        value = reading["value"]
        shown = tables.factor(value, reading["low"], reading["high"])
        return {
            "measure": reading["name"],
            "value [95%]": "not installed" if value is None else f"{shown} {reading['unit']}",
        }

    return {name: [row(each) for each in part] for name, part in report["parts"].items()}


def report_files(folder: Path, names: Sequence[str]) -> list[Path]:
    return [folder / "bench.json", *(folder / f"{x}.md" for x in PARTS if x in names or not names)]


def write_report(folder: Path, report: Record) -> None:
    write_output(folder / "bench.json", as_json(report))
    for name, rows in display(report).items():
        tables.write_markdown(folder / f"{name}.md", rows)
