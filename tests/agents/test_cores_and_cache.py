"""Results do not depend on the cores, and a tuned rule is reused only where it still holds."""

import threading
from pathlib import Path

import numpy as np
import pytest

from icn_agents import tuned as store
from icn_agents.rules import ModifiedVr, Vr
from icn_env import Layout, Scenario
from icn_experiments import compare, evaluate

CALLS = []


@pytest.mark.parametrize(
    ("policies", "settings"),
    [
        (["mvr", "adaptive-margin", "pretrained-robust"], {"ageing_db": -20}),
        (["mvr"], {"survival_cycles": 1, "payload_bytes": 600}),
        (["robust-margin"], {"rician_k_db": 3, "payload_bytes": 100}),
    ],
    ids=["cycles", "forced runs", "paths"],
)
def test_a_result_is_the_same_on_any_number_of_cores(policies, settings, monkeypatch):
    monkeypatch.setattr("icn_agents.rollout.episodes._FADES_IN_PART", 300)
    cell = {"aps": 3, "devices": 6, "cycle_ms": 0.12, "payload_bytes": 150} | settings

    def on(cores):
        monkeypatch.setattr("loky.cpu_count", lambda: cores)
        return compare(policies, episodes=50, **cell)

    assert on(1) == on(3)


def test_our_rules_use_several_threads_and_a_users_rule_only_the_callers(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    threads, decide = set(), ModifiedVr.decide

    def noting(self, estimates):
        threads.add(threading.get_ident())
        return decide(self, estimates)

    monkeypatch.setattr(ModifiedVr, "decide", noting)
    ours = evaluate("mvr", method="risk", episodes=256)
    assert len(threads) > 1
    threads.clear()

    class Own(ModifiedVr):
        pass

    assert evaluate(Own(), method="risk", episodes=256).outage == ours.outage
    assert threads == {threading.get_ident()}


def tune(scenario, *_):
    CALLS.append(scenario)
    return Vr(pilots=len(CALLS))


@pytest.fixture
def tuned(tmp_path, monkeypatch):
    """As each call of a new process would be."""
    CALLS.clear()
    (folder := tmp_path / "tuned").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(store, "cache_folder", lambda _: folder)

    def call(*more, **settings):
        store._pickled.cache_clear()
        return store.tuned(tune, Scenario(**settings), *more).pilots

    return call


def test_a_rule_is_tuned_again_for_other_settings_source_or_a_damaged_file(tuned, monkeypatch):
    assert [tuned(), tuned(), tuned(aps=2), tuned("rates"), tuned()] == [1, 1, 2, 3, 1]
    for file in Path("tuned").iterdir():
        file.write_bytes(file.read_bytes()[:-3])
    assert [tuned(), tuned()] == [4, 4]
    monkeypatch.setattr(store, "source_digest", lambda: "edited")
    assert tuned() == 5


def test_a_changed_survey_or_trace_under_the_same_name_is_tuned_again(tuned):
    def with_files(level, interference):
        Path("hall.csv").write_text(f"device,a snr dB,b snr dB\npress,{level},20\n")
        np.save("trace.npy", np.full(200, interference))
        return tuned(links="hall.csv", interferers=[{"trace": "trace.npy"}])

    found = [with_files(*each) for each in ((10, 0.0), (110, 0.0), (10, 3.0), (10, 0.0))]
    assert found == [1, 2, 3, 1]


def test_nothing_is_kept_that_depends_on_a_users_code(tuned):
    class Even:
        def draw(self, scenario, random):
            return Layout(np.ones((scenario.devices, scenario.aps)))

    assert [tuned(site=Even()), tuned("own.py:Action"), tuned("own.py:Action")] == [1, 2, 3]
    assert not list(Path("tuned").iterdir())
