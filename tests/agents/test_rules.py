import gymnasium
import numpy as np
import pytest
from scipy import optimize

from icn_agents import load_policy, make_policy
from icn_agents.rules import Olla
from icn_env import Estimates, InputError, Network, Scenario, make_scenario, theory

FILLING = ("mvr", "equal-margin", "optimal")


def one_cycle(scenario, size, names, stress=0.8):
    """The estimates, and each rule's outcome on them."""
    network = Network(scenario, size, stress)
    network.reset(0)
    estimates = network.sound()
    decisions = {name: load_policy(name, scenario=scenario).decide(estimates) for name in names}
    return estimates, {name: network.transmit(each) for name, each in decisions.items()}


def test_vr_and_modified_vr_scale_the_estimated_capacity():
    estimates, outcomes = one_cycle(Scenario(), 20, ["vr", "mvr"])
    capacity = np.log2(1 + estimates.estimated_snr.sum(-1))
    np.testing.assert_allclose(outcomes["vr"].rates, 0.8 * capacity)
    factor = (400 / capacity).sum(1, keepdims=True) / 18_500
    np.testing.assert_allclose(outcomes["mvr"].rates, factor * capacity)


SCENARIOS = [
    Scenario(),
    make_scenario("ICN-Margin-v0"),
    make_scenario("ICN-NR-v0"),
    Scenario(aps=1, payload_bytes=400),
    Scenario(aps=2, payload_bytes=np.arange(10, 410, 8), short_packets=True),
    *(Scenario(aps=3, payload_bytes=150, mcs_table=table) for table in (1, 2)),
]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_filling_rules_fit_and_optimal_is_never_worse(scenario):
    _, outcomes = one_cycle(scenario, 300, FILLING)
    for outcome in outcomes.values():
        assert not outcome.time_overflow.any()
        assert (outcomes["optimal"].outage_probability <= outcome.outage_probability).all()
        if scenario.mcs_table:
            assert np.isin(outcome.rates, scenario.rate_table).all()
        else:
            np.testing.assert_allclose(outcome.airtime, 1)


def test_rounding_to_a_table_never_causes_an_overflow():
    free, rounded = (
        one_cycle(Scenario(aps=1, payload_bytes=100, mcs_table=table), 500, ["vr"], 0)[1]["vr"]
        for table in (None, 2)
    )
    assert rounded.time_overflow.sum() > 0 and not rounded.time_overflow[~free.time_overflow].any()


@pytest.mark.parametrize("payload_bytes", [150, 250, 400], ids=["light", "tight", "overloaded"])
def test_optimal_matches_a_general_optimiser(payload_bytes):
    scenario = Scenario(aps=2, devices=3, pilots=3, cycle_ms=0.06, payload_bytes=payload_bytes)
    estimates, outcomes = one_cycle(scenario, 10, ["optimal"])
    rng = np.random.default_rng(0)
    for s, v, ours in zip(
        estimates.estimated_snr, estimates.error_power, outcomes["optimal"].outage_probability,
        strict=True,
    ):  # fmt: skip

        def log_risk(logits, s=s, v=v):
            shares = np.exp(np.append(logits.clip(-4, 4), 0))
            rates = 8 * payload_bytes * shares.sum() / (shares * scenario.data_symbols)
            each = theory.failure_probability(s, v, 2 ** rates.clip(max=99) - 1)
            return np.log(-np.expm1(np.log1p(-each.clip(max=1 - 1e-16)).sum()) + 1e-280)

        start = min(rng.normal(size=(150, 2)), key=log_risk)
        best = optimize.minimize(log_risk, start, method="Nelder-Mead").fun
        assert np.log(ours + 1e-280) < best + 0.01


def test_optimal_on_a_table_is_near_the_best_of_all_combinations():
    scenario = Scenario(aps=2, devices=3, pilots=3, cycle_ms=0.06, payload_bytes=130, mcs_table=1)
    estimates, outcomes = one_cycle(scenario, 200, ["optimal"])
    table, s, v = scenario.rate_table, estimates.estimated_snr, estimates.error_power
    each = theory.failure_probability(s[:, :, None], v[:, :, None], 2**table - 1)
    choices = np.indices([len(table)] * 3).reshape(3, -1)
    choices = choices[:, (1040 / table[choices]).sum(0) <= scenario.data_symbols]
    best = 1 - np.prod([1 - each[:, d, choices[d]] for d in range(3)], axis=0).max(axis=1)
    assert outcomes["optimal"].outage_probability.mean() == pytest.approx(best.mean(), rel=0.01)


def test_olla_settles_at_its_target():
    network, olla = Network(Scenario(aps=1, snr_db=5, pilots=5), 10), Olla(target=0.02)
    network.reset(0)
    olla.reset(10)
    failures = []
    for _ in range(1500):
        outcome = network.transmit(olla.decide(network.sound()))
        olla.observe(outcome)
        failures.append(outcome.device_failed.mean())
    assert np.mean(failures[500:]) == pytest.approx(0.02, rel=0.05)


EXPRESSIBLE = {
    "ICN-v0": ["vr", "mvr"],
    "ICN-Discrete-v0": ["vr"],
    "ICN-Rates-v0": ["vr", "mvr"],
    "ICN-Margin-v0": ["equal-margin", "optimal"],
    "ICN-NR-v0": ["vr", "mvr", "equal-margin", "optimal"],
    "ICN-Mobile-v0": ["equal-margin", "optimal"],
}


@pytest.mark.parametrize(
    ("env_id", "name"), [(env_id, name) for env_id, names in EXPRESSIBLE.items() for name in names]
)
def test_a_rule_in_a_gymnasium_loop_is_the_rule_on_the_network(env_id, name):
    env = gymnasium.make_vec(env_id, 100)
    policy, rule = make_policy(name, env), load_policy(name, env_id)
    network = Network(env.scenario, 100)
    network.reset(0)
    observations, through_env, direct = env.reset(seed=0)[0], [], []
    for _ in range(10):
        actions, _ = policy.predict(observations)
        assert actions in env.action_space
        observations, rewards, *_ = env.step(actions)
        through_env.append(-rewards)
        direct.append(network.transmit(rule.decide(network.sound())).outage_probability)
    assert np.mean(through_env) == pytest.approx(np.mean(direct), rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("env_id", "name"),
    [("ICN-v0", "equal-margin"), ("ICN-Margin-v0", "vr"), ("ICN-v0", "limit"), ("ICN-v0", "olla")],
)
def test_a_rule_that_the_action_cannot_express_is_refused(env_id, name):
    with pytest.raises(InputError, match=f"'{name}' cannot act through"):
        make_policy(name, gymnasium.make(env_id))


@pytest.mark.parametrize("name", ["equal-margin", "optimal"])
def test_a_rule_that_the_range_of_rates_would_hold_back_is_refused(name):
    with pytest.raises(InputError, match="needs action 'margin'"):
        make_policy(name, gymnasium.make("ICN-Rates-v0"))


@pytest.mark.parametrize("name", ["mvr", "equal-margin", "optimal", "pretrained"])
def test_a_policy_decides_on_a_slice_of_estimates(name):
    env = gymnasium.make("ICN-Rates-v0" if name == "mvr" else "ICN-Margin-v0")
    policy, network = make_policy(name, env).icn_policy, Network(env.unwrapped.scenario, 4)
    network.reset(0)
    whole = network.sound()
    part = {name: x[::2] for name, x in vars(whole).items() if isinstance(x, np.ndarray)}
    found = policy.decide(Estimates(**part, scenario=whole.scenario)).rates
    np.testing.assert_allclose(found, policy.decide(whole).rates[::2], rtol=1e-5)
