"""The figures over seeds and tasks, against SciPy and against a known truth."""

import numpy as np
import pytest
from scipy import stats

from icn_experiments.studies.suite import statistics
from icn_experiments.studies.suite.statistics import (
    Stratum,
    interquartile_mean,
    probability_of_improvement,
    task_mean,
)

MEANS = np.array([[0.8], [0.7], [0.3], [0.75], [0.6], [1.4], [0.5]])
SPREADS = np.array([[0.05], [0.03], [0.2], [0.05], [0.15], [0.05], [0.08]])


def strata(scores, noise=0.0):
    return [Stratum(each, np.full(len(each), noise)) for each in np.array(scores, float)]


def drawn(random, seeds):
    return random.normal(MEANS, SPREADS, (len(MEANS), seeds))


def test_the_mean_is_of_the_middle_half():
    assert interquartile_mean(strata([[-1, 0.2], [0.4, 9]])).value == pytest.approx(0.3)


def test_with_many_seeds_the_interval_is_scipys_stratified_bootstrap():
    scores = drawn(np.random.default_rng(0), 60)

    def middle(*tasks, axis):
        return stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    wanted = stats.bootstrap(scores, middle, method="percentile", random_state=0)
    assert interquartile_mean(strata(scores))[1:] == pytest.approx(
        wanted.confidence_interval, abs=6e-4
    )


@pytest.mark.parametrize("seeds", [2, 5])
def test_the_interval_covers_with_few_seeds(seeds, monkeypatch):
    monkeypatch.setattr(statistics, "_RESAMPLES", 500)
    random = np.random.default_rng(1)
    truth = stats.trim_mean(drawn(random, 100_000).ravel(), 0.25)
    found = [interquartile_mean(strata(drawn(random, seeds))) for _ in range(400)]
    assert 0.92 < np.mean([each.low < truth < each.high for each in found]) < 0.995


def test_the_evaluations_noise_widens_intervals():
    [runs] = strata([[0.5]], 0.04)
    assert task_mean(runs) == pytest.approx((0.5, 0.46, 0.54))
    assert interquartile_mean([runs]) == pytest.approx((0.5, 0.46, 0.54), abs=2e-3)


def test_a_tasks_interval_is_students():
    [runs] = strata([[0.1, 0.5, 0.2, 0.4]])
    wanted = stats.ttest_1samp(runs.scores, 0).confidence_interval()
    assert task_mean(runs)[1:] == pytest.approx(wanted)


def test_the_probability_of_improvement_is_mann_and_whitneys_over_tasks():
    random = np.random.default_rng(2)
    own, other = drawn(random, 5).round(1), drawn(random, 3).round(1)
    found = probability_of_improvement(strata(own), strata(other))
    assert found.value == pytest.approx(stats.mannwhitneyu(own, other, axis=1)[0].mean() / 15)
    assert found.low < found.value < found.high


@pytest.mark.parametrize(("tasks", "seeds"), [(1, 1), (2, 2), (7, 1), (7, 5)])
@pytest.mark.parametrize("shift", [0, 2])
def test_the_interval_of_that_probability_holds_it(tasks, seeds, shift):
    random, truth = np.random.default_rng(3), stats.norm.cdf(shift / 2**0.5)
    pairs = random.normal(size=(200, 2, tasks, seeds))
    found = [probability_of_improvement(strata(own + shift), strata(other)) for own, other in pairs]
    assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.95
