"""Survival time: runs of misses, the rules that skip devices, and the sampler of rare stops."""

import json

import gymnasium
import numpy as np
import pytest

from icn_agents import load_policy, make_policy
from icn_agents.rules.schedulers import Index, Triage, UrgentFirst
from icn_env import Decision, InputError, Network, Scenario, make_scenario, to_estimates
from icn_experiments import compare, evaluate
from independent import plain_cycles
from support import assert_agrees, assert_zero_mean

SNR_DB = np.array([[6.0, 1], [11, 4], [2, 3], [18, -10]])
SMALL = {"devices": 6, "aps": 2, "cycle_ms": 0.12, "payload_bytes": 260, "survival_cycles": 1}


def skip_the_faded(snr, urgent):
    return 0.75 * np.log2(1 + snr), urgent | (snr > 1.5)


def skipping(estimates):
    rates, served = skip_the_faded(estimates.estimated_snr.sum(-1), estimates.urgent)
    return Decision(rates, served=served)


@pytest.mark.parametrize("survival", [0, 1, 2])
def test_a_plain_simulator_that_counts_runs_agrees(survival):
    count, rng = 20_000, np.random.default_rng(0)
    runs, stops = np.zeros((count, 4), int), []
    for _ in range(8):
        known, true = plain_cycles(10 ** (SNR_DB / 10), 4, count, rng)
        rates, served = skip_the_faded(known, runs >= survival)
        overflow = (served * 400 / rates).sum(1, keepdims=True) > 1000 - 16
        runs = (runs + 1) * (~served | overflow | (rates > np.log2(1 + true)))
        stops.append((runs > survival).any(1))
    plain = np.mean(stops[3:], axis=0)

    settings = {"links": SNR_DB, "links_unit": "snr_db", "pilots": 4, "cycle_ms": 0.05}
    network = Network(Scenario(**settings, survival_cycles=survival), count)
    network.reset(0)
    outcomes = [network.transmit(skipping(network.sound())) for _ in range(8)][3:]
    assert 0.02 < plain.mean() < 0.9
    assert_zero_mean(np.mean([each.outage for each in outcomes], axis=0) - plain)
    assert_zero_mean(np.mean([each.outage_probability for each in outcomes], axis=0) - plain)
    result = evaluate(skipping, episodes=300, survival_cycles=survival, **settings)
    assert_agrees(result, plain.mean(), plain.std() / plain.mean() / count**0.5)


def test_zero_is_the_setting_left_out():
    assert make_scenario(survival_cycles=0) == make_scenario()
    assert evaluate("mvr", survival_cycles=0, episodes=20) == evaluate("mvr", episodes=20)


def test_skipped_devices_take_no_airtime_and_miss():
    network = Network(Scenario(snr_db=40, devices=3, mcs_table=1, survival_cycles=1))
    network.reset(0)
    decision = Decision([[1.0, np.nan, 1e-4]], served=[[True, False, False]])
    for cycle in range(3):
        assert network.sound().missed.tolist() == [[0, cycle, cycle]]
        outcome = network.transmit(decision)
        assert outcome.airtime == pytest.approx(400 / outcome.rates[0, 0] / 19_910)
        assert outcome.outage == outcome.outage_probability.round(9) == (cycle > 0)
    with pytest.raises(InputError, match="booleans"):
        network.transmit(Decision(np.ones((1, 3)), served=[0, 2]))


@pytest.mark.parametrize("table", [None, 2])
@pytest.mark.parametrize("rule", [UrgentFirst(), Index()], ids=str)
def test_schedulers_follow_their_definition(rule, table):
    scenario = make_scenario("ICN-Survival-v0", mcs_table=table, payload_bytes=340)
    network = Network(scenario, 100)
    network.reset(0)
    network.transmit(rule.decide(network.sound()))
    estimates = network.sound()
    outcome, aged, urgent = (
        network.transmit(rule.decide(estimates)),
        estimates.aged(),
        estimates.urgent,
    )
    s, v = aged.estimated_snr, aged.error_power
    mean = (s + v).sum(-1)
    wanted = np.where(urgent, rule.urgent_margin, rule.other_margin)
    rates = np.log2(1 + mean * np.exp(-wanted * np.sqrt((2 * s * v + v * v).sum(-1)) / mean))
    if table:
        rates = scenario.rate_table[(np.searchsorted(scenario.rate_table, rates) - 1).clip(0)]
    index = -np.log(rates) + rule.fairness * np.log(np.log2(1 + aged.mean_snr.sum(-1)))
    order = np.where(urgent, -np.inf, index).argsort(kind="stable")
    fits = np.take_along_axis(2720 / rates, order, 1).cumsum(1) <= 18_500
    assert (
        np.take_along_axis(outcome.served, order, 1) == fits | np.take_along_axis(urgent, order, 1)
    ).all()
    assert urgent.any() and not outcome.served.all() and not outcome.time_overflow.any()
    assert table or outcome.airtime == pytest.approx(1)


@pytest.mark.parametrize("name", ["urgent-first", "index", "robust-margin"])
def test_rules_act_through_the_priority_action(name):
    env = gymnasium.make_vec("ICN-Survival-v0", 200)
    policy, network = make_policy(name, env), Network(env.scenario, 200)
    observations, _ = env.reset(seed=0)
    network.reset(0)
    ours, wanted = [], []
    for _ in range(5):
        estimates, actions = network.sound(), policy.predict(observations)[0]
        assert actions.any() == (name != "urgent-first")
        assert np.mean(to_estimates(observations, env.scenario).missed == estimates.missed) > 0.97
        observations, rewards, *_ = env.step(actions)
        ours.append(-rewards)
        wanted.append(network.transmit(load_policy(name).decide(estimates)).outage_probability)
    assert np.mean(ours) == pytest.approx(np.mean(wanted), rel=0.03)


class Grudging:
    """It remembers who failed, and backs off further for them."""

    def reset(self, networks):
        self.backoff = np.full((networks, 1), 0.97)

    def decide(self, estimates):
        return Decision(self.backoff * np.log2(1 + estimates.estimated_snr.sum(-1)))

    def observe(self, outcome):
        self.backoff = np.where(outcome.device_failed, 0.9, 0.97)


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("mvr", {}),
        ("mvr", {"survival_cycles": 2, "short_packets": True}),
        ("urgent-first", {"ageing_db": -20, "payload_bytes": 330}),
        (Grudging, {"payload_bytes": 50, "snr_db": 15}),
        ("fixed-rate", {"payload_bytes": 100}),
        ("limit", {"payload_bytes": 330}),
        ("cellular", {"payload_bytes": 20}),
        ("two-hop", {"payload_bytes": 150}),
    ],
    ids=lambda each: getattr(each, "__name__", str(each)),
)
def test_forced_stops_agree_with_counted_ones(policy, settings, monkeypatch):
    monkeypatch.setattr(
        "icn_agents.sampling.forced_runs._COMMON_RISK", 2
    )  # never fall back on plain cycles
    counted = evaluate(policy, method="count", precision=0.1, seed=1, **SMALL | settings)
    forced = evaluate(policy, episodes=1500, **SMALL | settings)
    assert forced.method == "importance" and forced.ci_high < 1.3 * forced.outage
    assert_agrees(forced, counted.outage, np.log(counted.ci_high / counted.outage) / 1.96)


@pytest.mark.parametrize("name", ["mvr", "fixed-rate", "limit", "cellular", "two-hop"])
def test_lasting_fades_gain_less_from_a_second_try(name):
    payload_bytes = {"cellular": 8, "two-hop": 80, "fixed-rate": 80, "limit": 140}.get(name, 120)
    settings = SMALL | {"snr_db": 10, "payload_bytes": payload_bytes, "episodes": 500}
    redrawn = evaluate(name, **settings)
    # At this speed the correlation between cycles is the first zero of J0.
    fast, slow = (evaluate(name, speed_mps=speed, **settings) for speed in (273.1, 40))
    assert fast.method == "count" or name in ("mvr", "fixed-rate")
    assert slow.ci_low > 1.5 * fast.ci_high
    assert_agrees(redrawn, fast.outage, np.log(fast.ci_high / fast.outage) / 1.96)


@pytest.mark.slow
def test_the_shipped_policy_beats_the_rules():
    rule, index, learned = compare(
        ["urgent-first", "index", "pretrained"], "ICN-Survival-v0", episodes=600
    )
    assert learned.gain > index.gain > 1 and learned.gain_low > 1.25
    assert rule.mean_time_between_stops_s == pytest.approx(1e-3 / rule.outage)


def test_a_learned_scheduler_is_scored_on_whole_episodes_also_when_alone():
    [alone] = compare(["pretrained"], "ICN-Survival-v0", episodes=10)
    rule, beside = compare(["index", "pretrained"], "ICN-Survival-v0", episodes=10)
    assert (alone.outage, alone.cycles) == (beside.outage, rule.cycles)


@pytest.mark.slow
def test_a_plan_meets_a_time_between_stops_and_says_what_it_assumed(icn):
    from scipy import stats

    command = "plan --snr-db 12 --aps 3 --survival-cycles 1 --policies fixed-rate --episodes 60"
    command += " --speed-mps 0"
    printed = icn(command, "--time-between-stops", "30d", "--json")
    [answer] = json.loads(printed.out)

    def days(payload_bytes):
        miss = stats.gamma.cdf((2 ** (payload_bytes / 50) - 1) / 10**1.2, 3)
        return 1e-3 / (50 * miss**2) / 86_400

    assert days(answer["value"]) > 30 > 0.98 * days(answer["value"] + 1)
    assert "independent fading in each cycle" in printed.err
    assert "days" in icn(command, "--time-between-stops", "1 month").out
    assert "30d" in icn(command, "--time-between-stops", "30", status=2).err


def test_pictures_show_who_was_skipped(icn, drawn):
    env = gymnasium.make("ICN-Survival-v0", render_mode="ansi")
    env.reset(seed=0), env.step(np.zeros(100, np.float32))
    assert "skipped" in env.render().splitlines()[0] and "35m!" in env.render()
    icn("explain --env ICN-Survival-v0 --devices 10 --cycle-ms 0.2 --out why.png")
    assert "Share served" in drawn.text and ((drawn.numbers > 0) & (drawn.numbers < 1)).any()


def test_triage_clears_the_backlog_that_index_is_caught_in():
    network = Network(make_scenario("ICN-Survival-v0", snr_db=17), 50)
    stopped = []
    for rule in (Index(), Triage()):
        network.reset(0)
        network._simulator.state.next_missed[:] = 1
        stopped.append(
            [network.transmit(rule.decide(network.sound())).outage for _ in range(6)][-1]
        )
    assert stopped[0].all() and stopped[1].mean() < 0.2
