"""Intervals allow for what a run cannot have seen, and tuning sees what it tunes for."""

import numpy as np
import pytest

from icn_agents.policy import Player
from icn_agents.rules import Vr
from icn_agents.sampling import PATHS, Choice, Effort
from icn_agents.tuning import tune_vr
from icn_env import InputError, Layout, Scenario
from icn_experiments import compare, evaluate
from icn_experiments.evaluation.findings import result_of
from icn_experiments.evaluation.tally import Tally
from support import recorded

CELL = {"aps": 6, "devices": 4, "cycle_ms": 0.1}


class Hall:
    """Now and then one device is blocked by 20 dB."""

    def __init__(self, share, fixed=False):
        self.share, self.fixed = share, fixed

    def draw(self, scenario, random):
        snr_db = np.full((len(random), scenario.devices, scenario.aps), 16.0)
        snr_db[random.uniform(1)[:, 0] < self.share, 0] -= 20
        return Layout(10 ** (snr_db / 10))


def test_a_users_random_site_may_hold_layouts_that_no_run_meets():
    clear, blocked = (evaluate("mvr", site=Hall(x, fixed=True), **CELL) for x in (0, 1))
    assert clear.ci_high < 1.2 * clear.outage < 1e-6 * blocked.outage and not clear.warnings
    vr, found = compare(["vr", "mvr"], site=Hall(1e-6), episodes=1000, **CELL)
    truth = clear.outage + 1e-6 * blocked.outage
    assert found.outage < truth / 1000 and truth < found.ci_high < 1e-3
    assert found.mtbf_low_s < 1e-4 / truth and found.gain_low < vr.outage / truth
    assert "layouts of your site" in found.warnings[0]


def test_common_outages_on_a_users_site_keep_their_precision():
    found = evaluate("vr", site=Hall(0.5), **CELL)
    assert found.ci_high <= 1.1 * found.outage and not found.warnings


def test_plain_cycles_allow_for_fades_that_they_never_met():
    cell = {"aps": 3, "devices": 4, "cycle_ms": 0.1, "snr_db": 20, "ageing_db": -10}
    found = evaluate(lambda observation: np.float32([-0.8, 0]), episodes=200, **cell)
    assert found.method == "risk" and found.ci_high >= 3 / found.cycles


@pytest.mark.parametrize(
    ("channel", "method"),
    [({"rician_k_db": 0}, "risk"), ({"speed_mps": 2, "survival_cycles": 1}, "count")],
)
def test_the_method_is_the_one_that_was_used(channel, method):
    cell = {"aps": 1, "devices": 4, "cycle_ms": 0.1, "snr_db": 5}
    assert evaluate("vr", episodes=20, **cell, **channel).method == method


def test_stop_starts_are_no_surer_than_an_outage_with_too_few_events():
    scenario = Scenario(**CELL)
    tally = Tally("vr", Player(Vr()), Choice(PATHS, "", True), scenario, None)
    tally.cycles = 1000
    for mean in (tally.outage, tally.error, tally.overflow):
        mean.add(np.array([1e-7] + [1e-12] * 99))
    tally.starts.add(np.full(100, 1e-12))
    tally.occupancy.add(np.ones(100), np.ones(100))
    result = result_of(tally, tally, "ICN-v0", scenario, Effort())
    assert not result.resolved and result.stop_starts_high == result.ci_high


def test_tuning_finds_outages_that_only_paths_can_see():
    cell = {"aps": 2, "devices": 2, "snr_db": 28, "cycle_ms": 0.05, "payload_bytes": 20}
    cell |= {"survival_cycles": 1, "fading": "smooth", "top_speed_mps": 3}
    tuned = tune_vr(Scenario(**cell), episodes=300)
    own, start, by_hand = compare([tuned, Vr(), Vr(0.5, 30)], episodes=1500, **cell)
    assert start.gain_high < 0.5 and own.outage < 1.5 * by_hand.outage


def test_tuning_that_cannot_see_an_outage_is_refused():
    gains = np.random.default_rng(0).uniform(0.9, 1.1, (2000, 2)).astype(complex)
    cell = Scenario(devices=2, snr_db=30, cycle_ms=0.05, **recorded(gains, "run ap"))
    with pytest.raises(InputError, match="tuning saw too few outages"):
        tune_vr(cell, episodes=20)
