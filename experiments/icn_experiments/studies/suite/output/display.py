"""A report as text and as tables."""

from collections.abc import Sequence

from icn_env.base import Record, counted
from icn_experiments.studies.suite.protocol import PROTOCOL_VERSION, SUITE_TASKS
from icn_experiments.studies.suite.report import RunScore, SuiteReport, TaskScore


def _two_places(value: float | None) -> str:
    return "" if value is None else f"{round(value, 2) + 0.0:.2f}"  # never −0.00


def with_interval(value: float, low: float, high: float) -> str:
    return f"{_two_places(value)} [{_two_places(low)}, {_two_places(high)}]"


def score_cell(scored: SuiteReport | TaskScore) -> str:
    if scored.score is None or scored.score_low is None or scored.score_high is None:
        return "failed" if isinstance(scored, TaskScore) else "not ranked"
    shown = with_interval(scored.score, scored.score_low, scored.score_high)
    return shown if scored.ranked else f"{shown}, not ranked"


def _extent(report: SuiteReport) -> str:
    parts = counted(len(report.tasks), "task"), counted(len(report.seeds), "seed")
    text = f"{', '.join(parts)}, {report.steps:,} steps, protocol {report.protocol_version}"
    return text if report.is_whole else f"{text}; not the whole suite"


def suite_headline(report: SuiteReport) -> str:
    return f"{report.algorithm}: {score_cell(report)} ({_extent(report)})"


def _run_cell(run: RunScore) -> str:
    if run.score is None:
        return "failed"
    score = run.score if run.before_floor is None else run.before_floor
    return _two_places(score) + (" (over budget)" if run.over_budget else "")


def task_rows(report: SuiteReport) -> list[Record]:
    is_current = report.protocol_version == PROTOCOL_VERSION
    return [
        {
            "task": name,
            "what it asks": SUITE_TASKS[name].question
            if is_current and name in SUITE_TASKS
            else "",
            "score [95%]": score_cell(task),
            "before the floor": _two_places(task.before_floor),
            "best constant": "0.00" if is_current else "",
            "mvr": _two_places(task.mvr_score),
            "evaluation's noise": "" if task.noise is None else f"±{task.noise:.3f}",
            "each seed": ", ".join(map(_run_cell, task.runs)),
            "most steps": f"{max(each.steps or 0 for each in task.runs):,}",
        }
        for name, task in report.tasks.items()
    ]


def published_rows(reports: Sequence[SuiteReport]) -> list[Record]:
    """A column for each algorithm, and a last row for the suite."""
    names = list(dict.fromkeys(name for report in reports for name in report.tasks))
    rows: list[Record] = [{"task": name} for name in [*names, "suite"]]
    for report in reports:
        column = f"{report.algorithm} [95%]"
        while column in rows[0]:
            column += "'"
        for row in rows:
            scored = report if row is rows[-1] else report.tasks.get(row["task"])
            row[column] = score_cell(scored) if scored else ""
    if reports[0].protocol_version == PROTOCOL_VERSION:
        mvr = {name: x.mvr_score or 0 for report in reports for name, x in report.tasks.items()}
        mvr["suite"] = sum(max(score, 0) for score in mvr.values()) / len(mvr)
        rows = [x | {"best constant": "0.00", "mvr": _two_places(mvr[x["task"]])} for x in rows]
    return rows


def number_rows(reports: Sequence[SuiteReport]) -> list[Record]:
    """A row of plain numbers for each algorithm and task, and one for the suite."""
    fields = ("score", "score_low", "score_high", "before_floor", "noise", "mvr_score", "ranked")
    return [
        {"algorithm": report.algorithm, "task": name}
        | {field: vars(scored).get(field) for field in fields}
        | {"seeds": len(report.seeds), "steps": report.steps}
        | {"protocol_version": report.protocol_version}
        for report in reports
        for name, scored in [*report.tasks.items(), ("suite", report)]
    ]


def remarks(report: SuiteReport) -> list[str]:
    """Errors, marks, warnings and notes, each once, with the runs that it concerns."""
    found: dict[tuple[str, str], dict[str, list[int]]] = {}
    for name, task in report.tasks.items():
        for run in task.runs:
            kinds = {"Failed": [run.error] if run.error else [], "Not ranked": run.marks}
            for kind, texts in (kinds | {"Warning": run.warnings, "Note": run.notes}).items():
                for text in texts:
                    found.setdefault((kind, text), {}).setdefault(name, []).append(run.seed)
    lines = []
    for (kind, text), tasks in found.items():
        where = (
            name if seeds == report.seeds else f"{name} (seed {', '.join(map(str, seeds))})"
            for name, seeds in tasks.items()
        )
        lines.append(f"{kind} on {', '.join(where)}: {text}")
    if len(report.seeds) == 1:
        lines.append("Note: with one seed, each interval is that of the one trained agent")
    return lines


def comparison_rows(report: SuiteReport, others: Sequence[SuiteReport]) -> list[Record]:
    found = [(other.algorithm, report.improvement_over(other)) for other in others]
    return [
        {
            "over": name,
            "probability of improvement [95%]": with_interval(*each[:3]),
            "tasks": ", ".join(each.tasks),
        }
        for name, each in found
    ]
