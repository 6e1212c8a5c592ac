import json
import tracemalloc

import numpy as np
import pytest

from icn_agents.policy import Player, Traits
from icn_agents.rollout.contenders import MOST_WEIGHT
from icn_agents.rollout.episodes import Episodes
from icn_agents.rules.olla import Olla
from icn_agents.sampling.intervals import Mean, Ratio
from icn_agents.schemes.two_hop import TwoHop
from icn_env import Decision, InputError, Scenario
from icn_env.numerics.draws import seed_keys
from icn_experiments import Result, compare, evaluate
from icn_experiments.evaluation.tally import Runs
from support import assert_agrees

SMALL = {"devices": 8, "aps": 2, "cycle_ms": 0.16, "payload_bytes": 150}


def reacts_to_fading(estimates):
    """Stress would steer these pilots, were it not kept from them."""
    snr = estimates.estimated_snr.sum(-1)
    faded = (snr < 0.3 * estimates.mean_snr.sum(-1)).any(1, keepdims=True)
    return Decision(0.85 * np.log2(1 + snr), np.where(faded, 2, 40))


class Remembers:
    def reset(self, networks):
        self.backoff = np.full((networks, 1), 0.8)

    def decide(self, estimates):
        return Decision(self.backoff * np.log2(1 + estimates.estimated_snr.sum(-1)))

    def observe(self, outcome):
        self.backoff = np.where(outcome.airtime > 0.7, 0.9, 0.7)[:, None]


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        *((name, {}) for name in ("vr", "mvr", "optimal", "limit", "fixed-rate", "cellular")),
        ("two-hop", {}),
        ("two-hop", {"site": "inf-dl", "payload_bytes": 100}),
        ("two-hop", {"device_positions_m": [[10 * i, 50] for i in range(8)]}),
        (reacts_to_fading, {}),
        (Remembers, {}),
        ("vr", {"snr_db": 22, "aps": 1, "payload_bytes": 200}),
        ("equal-margin", {"site": "inf-dl", "tx_power_dbm": 15, "short_packets": True}),
        ("mvr", {"mcs_table": 2}),
        ("mvr", {"ageing_db": -15, "coding_gap_db": 1}),
        ("robust-margin", {"top_speed_mps": 8}),
    ],
    ids=lambda each: getattr(each, "__name__", str(each)),
)
def test_the_three_methods_agree(policy, settings):
    counted, *others = (
        evaluate(policy, method=method, seed=seed, precision=0.12, **SMALL | settings)
        for seed, method in enumerate(("count", "risk", "importance"))
    )
    for other in others:
        assert_agrees(other, counted.outage, np.log(counted.ci_high / counted.outage) / 1.96)


def test_a_seed_fixes_the_result_which_survives_json():
    first, again, other = (evaluate("vr", seed=seed, episodes=100) for seed in (1, 1, 2))
    assert first == again == Result(**json.loads(json.dumps(first.to_dict())))
    assert first.outage != other.outage


def test_policies_meet_the_same_draws():
    def vr_again(estimates):
        return Decision(0.8 * np.log2(1 + estimates.estimated_snr.sum(-1)))

    rule, own, better = compare(["vr", vr_again, "mvr"], episodes=200, **SMALL)
    assert (own.gain_low, own.gain_high) == pytest.approx((1, 1), abs=1e-5)
    assert better.gain == pytest.approx(rule.outage / better.outage)


def test_a_stressed_cycle_is_independent_of_the_pilots_chosen_before_it():
    seen = []

    def spy(estimates):
        seen.append(estimates.estimated_snr / (estimates.mean_snr - estimates.error_power))
        return reacts_to_fading(estimates)

    evaluate(spy, episodes=50, **SMALL)
    before, stressed, lived = seen[:3]
    assert np.isclose(stressed, lived).any() and not np.isclose(stressed, before).any()


def test_the_first_cycle_is_left_out():
    def with_many_pilots(estimates):
        return Decision(0.8 * np.log2(1 + estimates.estimated_snr.sum(-1)), 30)

    poor, good = (
        evaluate(with_many_pilots, pilots=n, method="risk", episodes=20, **SMALL) for n in (1, 30)
    )
    assert poor.outage == good.outage


def test_episodes_are_the_independent_units():
    class AllOrNothing:
        def draw(self, scenario, random):
            return np.where(random.uniform(1, 1) < 0.3, 0.0, 1e9) * np.ones((50, 5))

    result = evaluate("vr", site=AllOrNothing, method="count", episodes=400)
    assert (result.ci_high - result.ci_low) / 2 == pytest.approx(1.96 * (0.21 / 400) ** 0.5, 0.15)


def test_too_few_events_give_only_a_bound():
    _, result = compare(["vr", "mvr"], method="count", episodes=100)
    assert not result.resolved and result.gain is None
    assert result.ci_low == 0 < result.ci_high and "too few events" in result.warnings[0]


def test_it_warns_of_few_samples_and_of_the_cap():
    result = evaluate("mvr", max_cycles=4000)
    assert result.cycles <= 4000
    assert (
        result.few_samples
        and "a few samples" in result.warnings[0]
        and "cap on cycles" in result.warnings[1]
    )


def test_a_lucky_small_sample_does_not_end_the_run():
    assert evaluate("fixed-rate", snr_db=5, precision=0.9, devices=2).episodes >= 1000


def test_common_outages_of_moving_devices_need_no_stress_and_report_runs():
    result = evaluate("equal-margin", "ICN-Mobile-v0", episodes=300)
    plain = evaluate("equal-margin", "ICN-Mobile-v0", episodes=300, method="risk")
    assert result.outage == plain.outage and result.method == "risk"
    assert result.runs["mean_length"]["low"] > 1.2


def test_runs_of_outages_are_counted():
    runs = Runs()
    runs.add(np.array([[1, 1, 1, 0, 1, 0, 0, 0, 1, 1]] * 10, bool).T)
    summary = runs.summary()
    assert (summary["count"], summary["longest"]) == (30, 3)
    assert summary["mean_length"]["value"] == pytest.approx(2)
    assert summary["starts_per_cycle_by_least_length"]["2"]["value"] == pytest.approx(0.2)


def test_mean_and_ratio_intervals_cover_skewed_data():
    rng, held = np.random.default_rng(0), np.zeros(2)
    for _ in range(400):
        mean, ratio, bottom = Mean(), Ratio(), rng.gamma(0.3, 1, 500)
        mean.add(bottom)
        ratio.add(bottom * rng.gamma(4, 0.5, 500), bottom)
        held += [
            x.low < truth < x.high for x, truth in ((mean.interval(), 0.3), (ratio.interval(), 2))
        ]
    assert ((held > 0.91 * 400) & (held < 0.99 * 400)).all()


def test_memory_does_not_grow_with_the_cycles():
    peaks = []
    for episodes in (2, 1000, 5000):
        tracemalloc.start()
        evaluate("mvr", method="risk", episodes=episodes)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.05 * peaks[1]


@pytest.mark.parametrize("name", ["vr", "mvr", "optimal"])
@pytest.mark.slow
def test_tuning_helps(name):
    results = compare([name, f"{name}-tuned"], episodes=500, pilots=3, **SMALL)
    assert results[1].gain_low > 1.1


def test_two_hop_is_refused_on_a_survey():
    with pytest.raises(InputError, match="links between devices"):
        evaluate("two-hop", links=[[-60.0]], links_unit="dbm")


def test_olla_is_scored_only_after_its_warm_up():
    """From 20 dB too bold, it fails in every cycle until the offsets have climbed."""
    settings = {"snr_db": 10, "devices": 2, "method": "count", "episodes": 10}
    cold, warm = (
        evaluate(Olla(0.02, 1e-6, start_db=-20, warmup_cycles=cycles), **settings)
        for cycles in (1, 3000)
    )
    assert cold.outage > 0.4 > 0.1 > warm.outage
    assert warm.cycles == 10 * 2000 and "warm-up of 3,000" in warm.notes[0]


def test_a_policy_that_hears_moving_devices_is_counted():
    rule, hearing = compare(["vr", Remembers], speed_mps=2, episodes=50, method="risk", **SMALL)
    assert (rule.method, hearing.method) == ("risk", "count")
    assert "acknowledgements" in hearing.notes[0]
    assert hearing.outage * hearing.cycles == pytest.approx(round(hearing.outage * hearing.cycles))


def test_a_users_other_attributes_change_nothing():
    class Logging(Remembers):
        actions, blind = (), True

    plain, logging = (evaluate(each, episodes=20, **SMALL) for each in (Remembers, Logging))
    assert logging.outage == plain.outage and Player(Logging()).traits == Traits()


def test_a_scheme_bounds_an_unseen_outage_by_its_own_largest_weight():
    scenario = Scenario(payload_bytes=125)
    scheme, episodes = (
        TwoHop(scenario),
        Episodes(scenario, "importance", 8, seed_keys([0]), range(300)),
    )
    layout, weights = scheme.layouts(episodes)
    largest = max((weights * each.weight).max() for each in scheme.misses(episodes, layout, 8))
    assert MOST_WEIGHT < largest <= scheme.most_weight
