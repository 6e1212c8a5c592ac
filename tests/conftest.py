import os
import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the test processes already fill the cores
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def timed_notices(monkeypatch):
    """Off, or what a test hears would depend on the machine's speed."""
    monkeypatch.delenv("ICN_QUIET", raising=False)
    monkeypatch.setattr("icn_env.base.progress._PATIENCE_S", 1e6)


@pytest.fixture
def curve_baselines():
    """Without it, `icn train` skips the slow search for its curve's baselines."""


@pytest.fixture
def icn(capsys, tmp_path, monkeypatch, request):
    """Runs the command line in an empty folder, and returns what it printed."""
    from icn_experiments.cli import main

    monkeypatch.chdir(tmp_path)
    if "curve_baselines" not in request.fixturenames:
        monkeypatch.setattr("icn_experiments.studies.baseline_levels", lambda *_: {})

    def run(command, *more, status=0):
        try:
            main([*command.split(), *map(str, more)])
            code = 0
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run


@pytest.fixture
def few_suite_episodes(monkeypatch):
    from icn_experiments.studies.suite import SUITE_TASKS

    for name, task in SUITE_TASKS.items():
        monkeypatch.setitem(SUITE_TASKS, name, replace(task, blocks=2))


@pytest.fixture
def eager_threads(monkeypatch):
    """Makes even the smallest batch use its threads."""
    monkeypatch.setattr("icn_env.vector._LEAST_LINKS_PER_THREAD", 1)


@pytest.fixture
def on_paths(monkeypatch):
    """Common outages get importance-sampled paths too."""
    from icn_agents.sampling import PATHS, Choice, PreliminaryRun

    # What is tuned in this way must not be kept for other tests.
    monkeypatch.setattr("icn_agents.tuned._pickled", lambda tune, *task: pickle.dumps(tune(*task)))
    monkeypatch.setattr(PreliminaryRun, "_is_rare", lambda *_: True)
    monkeypatch.setattr(PreliminaryRun, "_most_efficient", lambda *_: Choice(PATHS, "", True))


@pytest.fixture
def drawn(monkeypatch):
    """What the last saved picture shows: its `text`, and the `numbers` of its lines and marks."""
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    seen, save = SimpleNamespace(), Figure.savefig

    def noting(figure, *arguments, **options):
        save(figure, *arguments, **options)
        seen.text = "\n".join(each.get_text() for each in figure.findobj(Text))
        points = [line.get_xydata() for axes in figure.axes for line in axes.lines]
        points += [marks.get_offsets() for axes in figure.axes for marks in axes.collections]
        seen.numbers = np.concatenate([np.ravel(each) for each in points] or [[]])

    seen.has = lambda value: np.isclose(seen.numbers, value, rtol=1e-6, atol=0).any()
    monkeypatch.setattr(Figure, "savefig", noting)
    return seen
