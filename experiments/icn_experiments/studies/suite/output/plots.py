"""Reports as pictures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from icn_experiments.reporting import COLOURS, draw_baselines, literal, picture
from icn_experiments.studies.suite.output.display import score_cell, suite_headline
from icn_experiments.studies.suite.report import SuiteReport, TaskScore

_MARKERS = "osD^vP*X"
_COLUMNS, _LOWEST_SHOWN = 4, -0.5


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
        axes.set_yticks(range(len(names) + 1), [*map(literal, names), "suite"])
        ends = [0.0, 1.0, *(each.score or 0 for each in runs)]
        axes.set(xlim=(min(ends) - 0.05, max(ends) + 0.1))
        axes.set(ylim=(len(names) + 0.5, -0.5))
        scale = f"0: {'best constant' if reports[0].protocol_version > 1 else 'zero'} action"
        axes.set_xlabel(f"Score, with its 95% interval and each seed. {scale}. 1: best rule")
        axes.grid(False, axis="y")
        axes.figure.legend(loc="outside upper left")


def plot_curves(reports: Sequence[SuiteReport], path: Path) -> None:
    """A panel for each task, with a line for each run through its checkpoints, and a dot for its
    final score."""
    tasks = {name: task for report in reports for name, task in report.tasks.items()}
    columns = min(len(tasks), _COLUMNS)
    rows = -(-len(tasks) // columns)
    size = (max(3.0, 7.5 / columns), 2.7 * rows + 0.7)
    with picture(path, columns, size, rows, sharey=True) as panels:
        for axes, (name, task) in zip(panels, tasks.items(), strict=False):
            for index, report in enumerate(reports):
                colour = COLOURS[index % len(COLOURS)]
                axes.plot([], [], color=colour, label=literal(report.algorithm))
                for run in report.tasks[name].runs if name in report.tasks else ():
                    steps, scores = np.reshape(run.curve, (-1, 2)).T
                    axes.plot(steps / 1000, scores, color=colour, lw=1, alpha=0.7)
                    if run.before_floor is not None:
                        final = max(run.before_floor, _LOWEST_SHOWN)
                        mark = "o" if final > _LOWEST_SHOWN else "v"
                        axes.plot((run.steps or 0) / 1000, final, mark, color=colour, ms=3.5)
            levels = {"best constant action": 0.0, "mvr": task.mvr_score, "best rule": 1.0}
            draw_baselines(axes, levels)
            axes.set(title=literal(name), xlabel="Thousands of steps")
        for axes in panels[len(tasks) :]:
            axes.set_visible(False)
        for axes in panels[::columns]:
            axes.set_ylabel("Score, before its floor")
        highest = max(axes.dataLim.y1 for axes in panels[: len(tasks)])
        panels[0].set_ylim(_LOWEST_SHOWN - 0.05, highest + 0.1)
        legend = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*legend, loc="outside upper center", ncols=2 * max(columns, 2))
