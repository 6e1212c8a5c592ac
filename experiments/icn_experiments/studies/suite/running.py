"""Running the suite: a point for each task and seed."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from icn_env import InputError
from icn_env.base import Record, claiming, flag, is_sequence, whole_number
from icn_env.base.progress import progress as showing_progress
from icn_experiments.execution import Runner
from icn_experiments.reporting import say
from icn_experiments.studies.suite import protocol
from icn_experiments.studies.suite.algorithm import Algorithm, pack
from icn_experiments.studies.suite.judging import judge, judge_run, judge_task
from icn_experiments.studies.suite.output.display import remarks
from icn_experiments.studies.suite.output.files import report_files, write_report
from icn_experiments.studies.suite.protocol import SUITE_TASKS, SuiteTask
from icn_experiments.studies.suite.report import RunScore, SuiteReport
from icn_experiments.studies.suite.trials import run_point


def run_suite(
    train: Callable | str,
    tasks: Sequence[str] | None = None,
    seeds: int | Sequence[int] | None = None,
    *,
    quick: bool = False,
    steps: int = protocol.BUDGET,
    name: str | None = None,
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> SuiteReport:
    """Train an algorithm on each task with each seed, and score it.

    `train(make_env, steps, seed)` returns an agent, or `(agent, its wrapped environment)`. It may
    also be `file.py:train`, or the name of a reference. It runs in worker processes.

    `tasks` defaults to all, and `seeds`, a count or a list, to five. With `quick` they default to
    `paper` and `control`, and two. Only the usual `steps` give scores that compare with others'.

    With a folder as `out`, it writes the report there and keeps each finished run, so that the
    same call resumes. `overwrite` trains those again. A report with a failed run goes to the
    subfolder `failed` if a finished one is there. Progress and warnings go to standard error.
    """
    if flag("quick", quick) and tasks is not None and seeds is not None:
        raise InputError("quick only chooses tasks and seeds, and both are given; leave it out")
    if flag("overwrite", overwrite) and out is None:
        raise InputError("overwrite has nothing to replace; give out, or leave overwrite out")
    chosen, own_seeds = _tasks(tasks, quick), _seeds(seeds, quick)
    steps, algorithm = whole_number("steps", steps, 1), pack(train)
    if name is not None:
        algorithm = algorithm._replace(name=str(name))
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        stack.enter_context(claiming(report_files(folder)))
        with (
            showing_progress("Running the suite")
            if progress
            else contextlib.nullcontext(lambda *_: None) as update
        ):
            runner = Runner(folder / "points", workers, scheduler, update, not overwrite)
            report, seconds = _run(algorithm, chosen, own_seeds, steps, runner)
        if out is not None:
            if report.has_failed and _holds_finished_report(folder):
                stack.enter_context(claiming(report_files(folder := folder / "failed")))
            write_report(report, seconds, folder)
            if progress:
                say(f"Wrote report.json, report.md, profile.png and curves.png to {folder}")
    for line in remarks(report) if progress else ():
        say(line)
    return report


def _holds_finished_report(folder: Path) -> bool:
    with contextlib.suppress(InputError):
        return not SuiteReport.load(folder).has_failed
    return False


def _tasks(names: object, quick: bool) -> list[SuiteTask]:
    if names is None:
        names = protocol.QUICK_TASKS if quick else list(SUITE_TASKS)
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"tasks={names!r} is not allowed; list some of {', '.join(SUITE_TASKS)}")
    if len({protocol.task_named(name).name for name in names}) < len(names):
        raise InputError(f"tasks={names!r} names a task twice; give each once")
    return [task for name, task in SUITE_TASKS.items() if name in names]


def _seeds(seeds: object, quick: bool) -> list[int]:
    if seeds is None:
        seeds = protocol.QUICK_SEEDS if quick else protocol.SEEDS
    if not (is_sequence(seeds) or isinstance(seeds, range)):
        return list(range(whole_number("the number of seeds", seeds, 1, 100)))
    found = [whole_number("seed", each, 0, 2**32 - 1) for each in seeds]  # type: ignore[attr-defined]
    if not found or len(set(found)) < len(found):
        raise InputError(f"seeds={seeds!r} is not allowed; give a count, or different seeds")
    return sorted(found)


def _run(
    algorithm: Algorithm,
    tasks: list[SuiteTask],
    seeds: list[int],
    steps: int,
    runner: Runner,
) -> tuple[SuiteReport, Record]:
    """The report, and the workers' seconds. Those differ each time, so they stay out of it."""
    points = {
        (task.name, seed): run_point(algorithm, task, steps, seed)
        for seed in seeds
        for task in tasks
    }
    outputs = dict(zip(points, runner.run(list(points.values())), strict=True))

    def run_score(task: SuiteTask, seed: int) -> RunScore:
        if (output := outputs[task.name, seed]).error:
            return RunScore(seed=seed, error=output.error)
        return judge_run(task, seed, output.values, steps)

    scores = {x.name: judge_task(x, [run_score(x, seed) for seed in seeds]) for x in tasks}
    seconds = {
        part: round(sum(each.values.get(f"{part}_s", 0) for each in outputs.values()))
        for part in ("training", "scoring")
    }
    return judge(algorithm.name, scores, steps, seeds, algorithm.libraries), seconds
