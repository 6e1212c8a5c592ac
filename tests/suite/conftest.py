import sys

import pytest

from icn_experiments.execution.point import execute


@pytest.fixture(autouse=True)
def _few_episodes(few_suite_episodes):
    pass


@pytest.fixture
def in_process(monkeypatch):
    """Spares the start of workers. It gives the keys of the points that were run."""
    ran = []

    def here(jobs, _):
        for name in [each for each in sys.modules if each.startswith("icn_plugin_")]:
            del sys.modules[name]  # unpickling changes its classes, which a worker's would not
        for key, job in jobs.items():
            ran.append(key)
            yield key, execute(job)

    monkeypatch.setattr("icn_experiments.execution.runner.locally", here)
    return ran
