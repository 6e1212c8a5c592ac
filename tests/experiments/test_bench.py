"""The benchmark's arithmetic, on a clock that the test moves."""

from functools import partial

import numpy as np

from icn_experiments.bench import timing


def test_a_race_gives_microseconds_per_unit_without_the_warm_up(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(timing.time, "perf_counter", lambda: now[0])

    def work(seconds, units):
        now[0] += seconds.pop(0)
        return units

    field = {"a": partial(work, [9, 1, 2], 1000), "b": partial(work, [9, 3, 3], 10)}
    times = timing.race(field, rounds=2)
    assert times["a"].tolist() == [1000, 2000] and times["b"].tolist() == [3e5, 3e5]


def test_the_medians_interval_covers_the_true_median():
    rng = np.random.default_rng(0)
    readings = [timing.median("", rng.exponential(size=21), "") for _ in range(400)]
    assert 0.94 < np.mean([each.low < np.log(2) < each.high for each in readings]) < 0.995


def test_a_reading_is_judged_against_its_bound():
    assert timing.Reading("", 3, least=4).to_dict()["met"] is False
    assert timing.Reading("", 3, most=4).to_dict()["met"] is True
