"""The figures over seeds and tasks, against SciPy and against a known truth."""

import numpy as np
import pytest
from scipy import stats

from icn_experiments.studies.suite.statistics import Stratum, mean_score, probability_of_improvement

MEANS = np.array([[0.8], [0.7], [0.3], [0.75], [0.6], [1.4], [0.5]])
SPREADS = np.array([[0.05], [0.03], [0.2], [0.05], [0.15], [0.05], [0.08]])


def strata(scores, noise=0.0):
    return [Stratum(each, np.full(len(each), noise)) for each in np.array(scores, float)]


def drawn(random, seeds):
    return random.normal(MEANS, SPREADS, (len(MEANS), seeds))


def test_nothing_is_trimmed_from_the_mean():
    assert mean_score(strata([[0, 0.2], [0.4, 9]])).value == pytest.approx(2.4)


@pytest.mark.parametrize("seeds", [2, 5])
def test_the_interval_covers_with_few_seeds(seeds):
    random = np.random.default_rng(1)
    found = [mean_score(strata(drawn(random, seeds))) for _ in range(1000)]
    assert 0.93 < np.mean([each.low < MEANS.mean() < each.high for each in found]) < 0.995


def test_the_evaluations_noise_widens_intervals():
    assert mean_score(strata([[0.5]], 0.04)) == pytest.approx((0.5, 0.46, 0.54))
    assert mean_score(strata([[0.5]] * 4, 0.04)) == pytest.approx((0.5, 0.48, 0.52))


def test_a_tasks_interval_is_students():
    [runs] = strata([[0.1, 0.5, 0.2, 0.4]])
    wanted = stats.ttest_1samp(runs.scores, 0).confidence_interval()
    assert mean_score([runs])[1:] == pytest.approx(wanted)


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
