"""The figures by name, and the files that they write."""

from collections.abc import Sequence
from pathlib import Path

from icn_env.base import unknown, whole_number
from icn_experiments.execution import Runner
from icn_experiments.reporting import tables
from icn_experiments.studies.figures import analysis, comparison, vr_settings
from icn_experiments.studies.figures.base import Figure, Study

FIGURES: dict[str, Figure] = {
    "device-failure": analysis.DeviceFailure(),
    "underflow": analysis.Underflow(),
    "pilots": vr_settings.Pilots(),
    "payload": vr_settings.Payload(),
    "backoff": vr_settings.Backoff(),
    "schemes": comparison.Schemes(),
    "diversity": comparison.Diversity(),
}


def figure_files(names: Sequence[str], out: Path) -> list[Path]:
    for name in names:
        if name not in FIGURES:
            raise unknown("figure", name, FIGURES)
    files = [f"{name}.{kind}" for name in names or FIGURES for kind in ("csv", "png")]
    claims = ["claims.csv", "claims.md"] if set(names or FIGURES) == set(FIGURES) else []
    return [out / name for name in files + claims]


def draw_figures(
    names: Sequence[str], out: Path, quick: bool, seed: int, runner: Runner
) -> list[dict[str, str]]:
    """Write NAME.png and NAME.csv for each figure, and return the claims with their verdicts.

    The whole set also writes claims.csv and claims.md.
    """
    study = Study(quick, whole_number("seed", seed, 0))
    cases = {name: FIGURES[name].cases(study) for name in names or FIGURES}
    values = iter(runner.run_all([point for each in cases.values() for _, point in each]))
    claims = []
    for name, each in cases.items():
        figure = FIGURES[name]
        rows = figure.rows([(labels, next(values)) for labels, _ in each])
        tables.write_csv(out / f"{name}.csv", [row | study.provenance() for row in rows])
        figure.draw(rows, out / f"{name}.png")
        claims += [{"figure": name, **claim._asdict()} for claim in figure.claims(rows)]
    if set(cases) == set(FIGURES):
        tables.write_csv(out / "claims.csv", claims)
        tables.write_markdown(out / "claims.md", claims)
    return claims
