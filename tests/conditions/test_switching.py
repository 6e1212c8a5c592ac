"""Interference, blockage and overhead, against reference values and a plain simulator."""

import gymnasium
import numpy as np
import pytest
from scipy import stats

import explicit_cell
from icn_env import ChannelMemory, Decision, Network, Scenario, to_estimates
from icn_env.channel import draw_rare_switches
from icn_env.numerics import seed_keys
from icn_experiments import compare, evaluate
from support import (
    REFERENCE,
    assert_agrees,
    assert_starts_agree,
    assert_zero_mean,
    recorded,
    shared_data,
    smooth_fading,
)

CELL = {"devices": 4, "aps": 2, "snr_db": 15, "pilots": 10, "payload_bytes": 1400}
BURSTS = {"level_db": 6, "spread_db": 4, "count": 2, "duration": 2.5, "every": 11.3}
COVER = {"loss_db": 12, "duration": 6, "every": 40}
SOURCE = {"level_db": 10, "duration": "3ms", "every": "9ms"}


def in_ms(table):
    return [table | {key: f"{table[key]}ms" for key in ("duration", "every")}] if table else []


@pytest.mark.parametrize("case", REFERENCE["with_interference_or_blockage"], ids=range(4))
def test_reference_values(case):
    case = dict(case)
    outage, starts = case.pop("outage"), case.pop("stop_starts", None)
    error = case.pop("relative_standard_error")
    if "trace" in (source := case.get("interferers", [{}])[0]):
        case["interferers"] = [source | {"trace": shared_data("interference/sniffed_2400mhz.npy")}]
    result = evaluate(**case, episodes=None if starts else 1500)
    assert_agrees(result, outage, error)
    if starts:
        assert_starts_agree(result, starts, error)
        assert not result.warnings and result.ci_high < 1.1 * result.outage


EXPLICIT = {
    "markov": {"interferer": BURSTS},
    "periodic": {"interferer": BURSTS | {"periodic": True}},
    "link": {"blockage": COVER | {"covers": "link"}},
    "device": {"blockage": COVER | {"covers": "device", "periodic": True}},
    "ap": {"blockage": COVER | {"covers": "ap"}},
    "some": {"blockage": COVER | {"covers": "ap", "devices": [0, 3], "aps": [1], "loss_db": 30}},
    "rician": {"blockage": COVER | {"covers": "device", "loss_db": 8}, "rician_k": 10},
    "seldom": {
        "interferer": BURSTS | {"every": 150},
        "blockage": COVER | {"covers": "ap", "every": 200},
    },
}


def check_against_the_plain_simulator(name, **options):
    case, cell = EXPLICIT[name], CELL | {"overhead": 0.1}
    outages, starts = explicit_cell.outages(cell, **case)
    settings = {f"{kind}s": in_ms(case.get(kind)) for kind in ("interferer", "blockage")}
    result = evaluate("mvr", **cell, **settings, **options, rician_k_db=case.get("rician_k"))
    assert_agrees(result, outages.mean(), stats.sem(outages) / outages.mean())
    assert_starts_agree(result, starts.mean(), stats.sem(starts) / starts.mean())
    assert result.ci_high < 1.2 * result.outage


@pytest.mark.parametrize("name", EXPLICIT)
def test_a_plain_simulator_agrees(name):
    check_against_the_plain_simulator(name, episodes=3000)


@pytest.mark.parametrize("name", ["periodic", "rician", "seldom"])
def test_paths_agree_with_the_plain_simulator(name, on_paths):
    check_against_the_plain_simulator(name, episodes=4000)


@pytest.mark.parametrize("policy", ["mvr", "adaptive-margin"])
@pytest.mark.parametrize("channel", [{"fading": "smooth", "top_speed_mps": 5}, {}], ids=str)
def test_paths_agree_with_counting_under_a_survival_time(policy, channel, on_paths):
    settings = CELL | channel | {"survival_cycles": 1, "rician_k_db": 5, "episodes": 2500}
    settings["blockages"] = in_ms(COVER | {"covers": "device", "every": 300, "loss_db": 15})
    counted, sampled = (evaluate(policy, method=x, **settings) for x in ("count", "importance"))
    assert_agrees(sampled, counted.outage, np.log(counted.outage / counted.ci_low) / 1.96)


def test_a_stop_that_lasts_as_long_as_its_blockage_starts_once():
    dead = {"loss_db": 200, "covers": "device", "devices": [2], "duration": "1s", "every": "30d"}
    for channel in ({}, {"fading": "smooth", "top_speed_mps": 1}):
        result = evaluate("mvr", devices=3, aps=6, snr_db=30, blockages=[dead], **channel)
        assert_agrees(result, 1 / 2_592_000)
        assert_starts_agree(result, 1e-3 / 2_592_000)


def test_two_rare_events_meet():
    failing = {"loss_db": 200, "covers": "ap", "duration": "1h", "every": "1000h"}
    cell = {"devices": 1, "aps": 2, "snr_db": 70, "payload_bytes": 1}
    assert_agrees(evaluate("mvr", **cell, blockages=[failing], backoff=0.1), 1e-6)


@pytest.mark.parametrize("lasts", [None, np.arange(40_000) % 50])
def test_the_weights_of_rare_switches_average_one(lasts):
    seldom = {"duration": "30ms", "every": "400ms"}
    scenario = Scenario(
        **CELL, interferers=[SOURCE, SOURCE | seldom | {"periodic": True}],
        blockages=[{"loss_db": 9, "covers": "link", "duration": "1s", "every": "1d"}],
    )  # fmt: skip
    mean_snr = np.random.default_rng(0).exponential(30, (40_000, 4, 2))
    times, weights = draw_rare_switches(scenario, seed_keys(range(40_000)), mean_snr, 50, lasts)
    assert weights.min() < 1e-4
    assert_zero_mean(weights - 1)
    assert_zero_mean(weights * (times[:, 1] < 0) - 30 / 400)


def test_an_interval_allows_for_a_source_that_plain_episodes_have_not_met():
    dead = {"loss_db": 200, "covers": "ap", "duration": "1h", "every": "2000h"}
    result = evaluate(
        "mvr", devices=1, aps=1, snr_db=40, blockages=[dead], method="risk", episodes=200
    )
    assert result.outage < 1e-4 < 1 / 2000 <= result.ci_high


CHANNELS = [
    {},
    {"speed_mps": 3},
    {"subbands": 3, "antennas": 2},
    recorded(smooth_fading(40, 220, 2)),
]


@pytest.mark.parametrize("channel", CHANNELS, ids=range(4))
def test_the_report_is_a_cycle_late_and_divides_the_estimates(channel):
    trace = np.array([-np.inf, 10, -np.inf, 0, 20])
    plain, hit = (
        Network(Scenario(**CELL, **channel, interferers=x), 3) for x in ([], [{"trace": trace}])
    )
    plain.reset(0), hit.reset(0)
    reports = []
    for _ in range(5):
        clean, seen = plain.sound(), hit.sound()
        reports.append(seen.interference[0, 0])
        factor = (1 + seen.interference)[..., None]
        np.testing.assert_allclose(seen.mean_snr * factor, clean.mean_snr)
        np.testing.assert_allclose(seen.branch_snr * factor[..., None, None], clean.branch_snr)
        assert seen.interference[0, 0] == pytest.approx(
            hit._simulator.state.reported_noise[0, 0] - 1
        )
    assert any(np.allclose(np.roll(reports, shift), [0, 10, 0, 1, 100]) for shift in range(5))


def test_an_observation_gives_back_the_report_and_the_error_power():
    env = gymnasium.make("ICN-Interference-v0", interferers=[{"level_db": 10}])
    observation, _ = env.reset(seed=3)
    network = Network(env.unwrapped.scenario)
    network.reset(3)
    wanted, found = network.sound(), to_estimates(observation, network.scenario)
    np.testing.assert_allclose(found.interference, 10, 1e-5)
    np.testing.assert_allclose(found.error_power, wanted.error_power, 1e-4)
    np.testing.assert_allclose(found.outlook.exposure, 10, 1e-5)


def test_the_memory_lasts_through_switches_and_ends_with_the_episode():
    settings = {"interferers": [SOURCE], "blockages": in_ms(COVER | {"covers": "link"})}
    network, memory = Network(Scenario(devices=6, **settings), 5), ChannelMemory()
    for seed in (0, 10):
        network.reset(seed)
        for cycle in range(60):
            outlook = memory.update(network.sound()).outlook
            assert (outlook.cycles == cycle).all()
        assert outlook.rises.min() > 1 and np.allclose(outlook.exposure, 10)


def test_empty_lists_and_no_overhead_equal_the_settings_left_out():
    nothing = {"interferers": [], "blockages": (), "overhead": 0}
    assert Scenario(**nothing) == Scenario()
    assert evaluate("mvr", episodes=5, **nothing) == evaluate("mvr", episodes=5)


def test_overhead_shortens_the_data_phase_and_leaves_the_noise():
    network = Network(Scenario(overhead=0.25))
    network.reset(0)
    assert network.sound().data_symbols == 15_000 - 1500
    assert network.transmit(Decision(np.full((1, 50), 2.0))).airtime == pytest.approx(
        10_000 / 13_500
    )
    names, options = ["limit", "cellular", "two-hop", "fixed-rate"], {"episodes": 50, "aps": 2}
    shorter = compare(names, cycle_ms=0.75, **options)
    assert [x.outage for x in compare(names, overhead=0.25, **options)] == [
        x.outage for x in shorter
    ]


def test_limit_knows_the_present_interference():
    cell = {"devices": 1, "aps": 1, "snr_db": 20, "payload_bytes": 2500}
    exact = np.dot([2 / 3, 1 / 3], -np.expm1(-np.array([1, 11]) / 100))
    assert_agrees(evaluate("limit", **cell, interferers=[SOURCE], episodes=2000), exact)
