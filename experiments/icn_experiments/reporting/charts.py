"""The plots of `icn compare` and `icn train`."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.ticker import EngFormatter, LogLocator

from icn_env.base import Record
from icn_experiments.evaluation import Result
from icn_experiments.reporting import tables
from icn_experiments.reporting.canvas import COLOURS, draw_baselines, literal, picture
from icn_experiments.reporting.summaries import headline


def plot_comparison(results: Sequence[Result], path: Path) -> None:
    with picture(path, size=(7.5, 1.3 + 0.5 * len(results))) as [axes]:
        for row, result in enumerate(results):
            if result.resolved:
                errors = [[result.outage - result.ci_low], [result.ci_high - result.outage]]
                axes.errorbar(result.outage, row, xerr=errors, fmt="o", color=COLOURS[0], capsize=4)
                text = tables.probability(result.outage)
                text += (
                    f"  (gain {tables.three_digits(result.gain)})" if row and result.gain else ""
                )
            else:
                axes.plot(result.ci_high, row, "<", color=COLOURS[6])
                text = "too few events: upper bound"
            at = (result.outage if result.resolved else result.ci_high, row)
            axes.annotate(text, at, (0, 7), textcoords="offset points", ha="center", fontsize=8.5)
        names = [textwrap.fill(literal(result.policy), 36) for result in results]
        axes.set_yticks(range(len(results)), names)
        axes.set(
            xscale="log",
            ylim=(len(results) - 0.6, -0.7),
            title=textwrap.fill(literal(headline(results[0])), 70),
        )
        axes.set_xlabel("Outage probability per cycle, with 95% interval")
        axes.margins(x=0.22)
        least, most = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 300 * least else (1,)))
        axes.xaxis.set_major_formatter("{x:.3g}")
        axes.xaxis.set_minor_formatter("")


def plot_learning(description: Record, baselines: Mapping[str, float | None], path: Path) -> None:
    """`description` is a policy's `policy.json`, and `baselines` are outages on its episodes."""
    steps, outages = zip(*description["curve"], strict=True)
    with picture(path) as [axes]:
        axes.plot(steps, outages, "o-", markersize=3, label=description["algo"].upper())
        draw_baselines(axes, baselines)
        if limit := description["scenario"].get("outage_limit"):
            axes.axhline(limit, color=COLOURS[1], linestyle="-.", label="outage limit")
        axes.set(xlabel="Training steps", ylabel="Outage on the validation episodes")
        axes.set_yscale("log" if max(outages) > 0 else "linear")
        axes.set_title(f"{description['env']}, seed {description['seed']}")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.figure.legend(loc="outside lower center", ncols=3)
