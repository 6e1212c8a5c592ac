"""Running the suite: a point for each task's goal, and one for each task and seed."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from icn_env import InputError
from icn_env.base import Record, claiming, flag, is_sequence, whole_number
from icn_env.base.progress import progress as showing_progress
from icn_experiments.execution import Runner
from icn_experiments.reporting import say
from icn_experiments.studies.suite import protocol
from icn_experiments.studies.suite.algorithm import Algorithm, pack
from icn_experiments.studies.suite.display import remarks, report_files, write_report
from icn_experiments.studies.suite.judging import judge, judge_run, judge_task
from icn_experiments.studies.suite.protocol import SUITE_TASKS, SuiteTask
from icn_experiments.studies.suite.report import RunScore, SuiteReport
from icn_experiments.studies.suite.trials import goal_point, run_point, stored_pair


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
            runner = Runner(folder / "points", workers, scheduler, update)
            report, seconds = _run(algorithm, chosen, own_seeds, steps, runner, not overwrite)
        if out is not None:
            if report.has_failed and _holds_finished_report(folder):
                stack.enter_context(claiming(report_files(folder := folder / "failed")))
            write_report(report, seconds, folder)
            if progress:
                say(f"Wrote report.json, report.md and profile.png to {folder}")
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
    reuse: bool,
) -> tuple[SuiteReport, Record]:
    """The report, and the workers' seconds. Those differ each time, so they stay out of it."""
    spent = _saying("Scoring the best rules", runner).run_all(list(map(goal_point, tasks)))
    goals = {task.name: stored_pair(runner, goal_point(task)) for task in tasks}
    points = {
        (task.name, seed): run_point(algorithm, task, goals[task.name], steps, seed)
        for seed in seeds
        for task in tasks
    }
    outputs = _saying("Training and scoring", replace(runner, reuses=reuse)).run(
        list(points.values())
    )
    runs: dict[str, list[RunScore]] = {task.name: [] for task in tasks}
    for ((name, seed), point), output in zip(points.items(), outputs, strict=True):
        if output.error:
            runs[name].append(RunScore(seed=seed, error=output.error))
        else:
            pair = stored_pair(runner, point)
            runs[name].append(judge_run(seed, output.values, steps, pair, goals[name]))
            spent.append(output.values)
    scores = {task.name: judge_task(task, runs[task.name], goals[task.name]) for task in tasks}
    seconds = {
        part: round(sum(each.get(f"{part}_s", 0) for each in spent))
        for part in ("training", "scoring")
    }
    return judge(algorithm.name, scores, steps, seeds, algorithm.libraries), seconds


def _saying(stage: str, runner: Runner) -> Runner:
    return replace(
        runner,
        on_progress=lambda text, share: runner.on_progress(f"{stage}: {text}", share),
    )
