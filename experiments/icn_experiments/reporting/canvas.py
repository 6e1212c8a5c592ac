"""What all plots share. They need no screen, and never read users' text as mathematics."""

import contextlib
import io
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from icn_env import InputError
from icn_env.base import Record, write_output

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#8c6d31")
_STYLE: Any = {
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "grid.alpha": 0.25,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "savefig.dpi": 110,
}


def check_picture(path: Path) -> None:
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot tell the picture format of {path}; end it in .png, .pdf or .svg")
    program = matplotlib.rcParams["pgf.texsystem"]
    if path.suffix.lower() == ".pgf" and not shutil.which(program):
        raise InputError(f"{path} needs {program}, which is not installed; end it in .pdf or .svg")


@contextlib.contextmanager
def picture(
    path: Path, panels: int = 1, size: tuple[float, float] = (6.4, 4.2), rows: int = 1, **grid: Any
) -> Iterator[Any]:
    """Axes, `panels` to a row, saved atomically at the end of the block. `size` is one column's."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure((size[0] * panels, size[1]), layout="constrained")
        yield figure.subplots(rows, panels, squeeze=False, **grid).ravel()
        figure.savefig(stream := io.BytesIO(), format=path.suffix[1:].lower())
        write_output(path, stream.getvalue())


def literal(text: object) -> str:
    """Text that matplotlib prints as it is."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped  # legends hide a leading _


def curve(
    axes: Axes, x: Sequence[Any], values: object, label: str | None = None, **style: object
) -> None:
    """A line with intervals, from rows of (value, low, high). Mere bounds, with low 0, are gaps."""
    middle, low, high = np.array(values, float).reshape(-1, 3).T
    middle = np.where(low > 0, middle, np.nan)
    errors = np.maximum([middle - low, high - middle], 0)
    merged: Record = {
        "marker": "o",
        "markersize": 3,
        "linewidth": 1.3,
        "capsize": 1.5,
        "elinewidth": 0.8,
    } | style
    axes.errorbar(x, middle, errors, label=label and literal(label), **merged)


def draw_baselines(axes: Axes, levels: Mapping[str, float | None]) -> None:
    """Lines across a learning curve: the best constant action, `mvr`, the best rule and `vr`."""
    for (name, level), dashes in zip(
        levels.items(), (":", "--", "-", (0, (6, 2, 1, 2))), strict=False
    ):
        if level is not None:
            axes.axhline(level, color=COLOURS[6], linestyle=dashes, lw=1.1, label=literal(name))


def outage_of(row: Record) -> tuple[float, float, float]:
    return row["outage"], row["ci_low"], row["ci_high"]
