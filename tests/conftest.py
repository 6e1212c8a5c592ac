import os
from dataclasses import replace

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
    """Off, or what a test hears would depend on the machine's speed. Call it to turn them on."""
    monkeypatch.delenv("ICN_QUIET", raising=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("icn_env.base.notices.SlowWork._say", lambda _: None)
        patch.setattr("icn_experiments.reporting.messages._SILENCE_S", 1e6)
        yield patch.undo


@pytest.fixture
def icn(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and returns what it printed."""
    from icn_experiments.cli import main

    monkeypatch.chdir(tmp_path)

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

    monkeypatch.setattr("icn_experiments.studies.suite.scoring.MOST_BLOCKS", 1)
    for name, task in SUITE_TASKS.items():
        monkeypatch.setitem(SUITE_TASKS, name, replace(task, episodes=60))


@pytest.fixture
def eager_threads(monkeypatch):
    """Makes even the smallest batch use its threads."""
    monkeypatch.setattr("icn_env.vector._LEAST_LINKS_PER_THREAD", 1)
