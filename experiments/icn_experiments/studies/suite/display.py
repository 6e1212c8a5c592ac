"""A report as text, as tables and as a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from icn_env.base import Record, as_json, counted, write_output
from icn_experiments.reporting import COLOURS, literal, picture, tables
from icn_experiments.studies.suite.protocol import SUITE_TASKS
from icn_experiments.studies.suite.report import REPORT_FILE, RunScore, SuiteReport, TaskScore

_MARKERS = "osD^vP*X"


def _two_places(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}"  # never −0.00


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
    return _two_places(run.score) + (" (over budget)" if run.over_budget else "")


def task_rows(report: SuiteReport) -> list[Record]:
    return [
        {
            "task": name,
            "what it asks": SUITE_TASKS[name].question if name in SUITE_TASKS else "",
            "score [95%]": score_cell(task),
            "evaluation's noise": "" if task.noise is None else f"±{task.noise:.3f}",
            "each seed": ", ".join(map(_run_cell, task.runs)),
            "most steps": f"{max(each.steps or 0 for each in task.runs):,}",
        }
        for name, task in report.tasks.items()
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


def report_files(folder: Path) -> list[Path]:
    return [folder / name for name in (REPORT_FILE, "report.md", "profile.png", "seconds.json")]


def write_report(report: SuiteReport, seconds: Record, folder: Path) -> None:
    data, page, profile, times = report_files(folder)
    write_output(data, as_json(report.to_dict()))
    write_output(times, as_json(seconds))
    headline, *lines = map(tables.escaped, [suite_headline(report), *remarks(report)])
    parts = [f"Score of {headline}\n", tables.markdown(task_rows(report))]
    parts += ["".join(f"- {line}\n" for line in lines)] if lines else []
    write_output(page, "\n".join(parts).encode())
    plot_profiles([report], profile)


def plot_profiles(reports: Sequence[SuiteReport], path: Path) -> None:
    """A row for each task, and one for all together. A hollow mark is not ranked."""
    names = list(dict.fromkeys(name for report in reports for name in report.tasks))
    count = len(reports)
    height = 1.6 + (len(names) + 1) * (0.3 + 0.075 * count)
    with picture(path, size=(7.4, height)) as [axes]:
        for index, report in enumerate(reports):
            colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
            shift = 0.8 * (index + 0.5) / count - 0.4
            axes.plot([], [], marker, color=colour, label=literal(suite_headline(report)))
            rows: dict[int, SuiteReport | TaskScore] = {len(names): report}
            rows |= {names.index(name): task for name, task in report.tasks.items()}
            for row, scored in rows.items():
                y = row + shift
                if scored.score is None:
                    axes.text(0.03, y, score_cell(scored), color=colour, va="center", fontsize=8)
                    continue
                axes.plot([scored.score_low, scored.score_high], [y, y], color=colour, lw=1.3)
                face = colour if scored.ranked else "white"
                axes.plot(scored.score, y, marker, color=colour, mfc=face, ms=5, zorder=3)
                if isinstance(scored, TaskScore):
                    scores = [each.score for each in scored.runs]
                    axes.plot(scores, np.full(len(scores), y), "|", color=colour, ms=5, alpha=0.6)
        for level in (0, 1):
            axes.axvline(level, color="#444444", lw=0.8)
        for row in range(len(names)):
            axes.axhline(row + 0.5, color="#444444" if row == len(names) - 1 else "#dddddd", lw=0.6)
        runs = [run for report in reports for task in report.tasks.values() for run in task.runs]
        axes.set_yticks(range(len(names) + 1), [*map(literal, names), "together"])
        axes.set(xlim=(-1.08, max(1.0, *(each.score or 0 for each in runs)) + 0.2))
        axes.set(ylim=(len(names) + 0.5, -0.5))
        axes.set_xlabel("Score, with its 95% interval and each seed. 0: do nothing. 1: best rule")
        axes.grid(False, axis="y")
        axes.figure.legend(loc="outside upper left")
