"""The policies that measure the channel for themselves."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from icn_agents import load_policy, make_policy
from icn_agents.learning.arena import RunArena
from icn_agents.learning.run import Run, training_config
from icn_agents.rules import Adaptive, EqualMargin, Robust
from icn_env import ChannelMemory, InputError, Network, make_scenario
from icn_experiments import compare
from support import assert_agrees, shared_data

MOTION = "ICN-Motion-v0"
SMALL = {"devices": 10, "cycle_ms": 0.2, "top_speed_mps": 100}  # as far in a cycle as on the ID
PILOTS = 18, 0.7  # what robust is tuned to on the ID


@pytest.mark.slow
def test_it_beats_every_fixed_allowance_on_its_id():
    fixed = [Robust(*PILOTS, allowance_db) for allowance_db in (-12, -10, -8)]
    policies = [Adaptive(*PILOTS), "pretrained", "pretrained-adaptive", "mvr", *fixed]
    _, shipped, across, mvr, *others = compare(policies, MOTION, episodes=200, method="risk")
    assert mvr.gain_high < 1 / 6 and all(each.gain_high < 1 / 2.5 for each in others)
    assert shipped.gain > 1 / 1.15 and across.gain > 1 / 1.5


@pytest.mark.parametrize("step_ms", [0.5, 0.25])
@pytest.mark.slow
def test_it_beats_mvr_on_the_runs_of_the_robot_that_it_was_not_fitted_to(step_ms):
    robot = {
        "recording": shared_data("channels/robot_3_links.npy"),
        "recording_axes": "run time ap",
        "recording_unit": "amplitude",
        "recording_runs": "1::2",
        "recording_step_ms": step_ms,
    }
    assert compare(["mvr", Adaptive(*PILOTS)], MOTION, episodes=300, **robot)[1].gain_low > 2


@pytest.mark.parametrize("settings", [{}, {"mcs_table": 2, "short_packets": True}], ids=str)
def test_it_is_robust_on_a_redrawn_channel(settings):
    policies = [Robust(*PILOTS), Adaptive(*PILOTS), "robust-margin", "adaptive-margin"]
    options = {"episodes": 5, "method": "risk", "ageing_db": -25, "payload_bytes": 150}
    outages = [each.outage for each in compare(policies, "ICN-Margin-v0", **options, **settings)]
    assert outages[1::2] == pytest.approx(outages[::2], rel=1e-6)


def test_it_is_not_told_the_channel():
    network = Network(make_scenario(MOTION), 2)
    network.reset(0)
    told, misled = Adaptive(), Adaptive()
    for _ in range(5):
        estimates = network.sound()
        wanted = told.decide(estimates).rates
        vars(estimates)["scenario"] = network.scenario.idealised()
        np.testing.assert_equal(misled.decide(estimates).rates, wanted)


@pytest.mark.parametrize(
    ("policy", "tolerance"),
    [("adaptive-margin", 0), (Adaptive(*PILOTS), 0.03), ("pretrained", 1e-3), ("random", 1)],
    ids=str,
)
def test_through_the_environment_it_plays_as_it_does_on_a_network(policy, tolerance):
    env = gymnasium.make_vec(MOTION, 20)
    acting, deciding = make_policy(policy, env), load_policy(policy, MOTION)
    network, observations, risks = Network(env.scenario, 20), env.reset(seed=0)[0], np.zeros(2)
    network.reset(0)
    for _ in range(15):
        observations, rewards, *_ = env.step(acting.predict(observations)[0])
        outcome = network.transmit(deciding.decide(network.sound()))
        risks += -rewards.sum(), outcome.outage_probability.sum()
    assert risks[0] == pytest.approx(risks[1], rel=tolerance) and risks[0] > 0


def test_only_the_zero_action_acts_without_the_observation_memory():
    env = gymnasium.make(MOTION, observation="links")
    assert not make_policy("adaptive-margin", env).predict(env.reset(seed=0)[0])[0].any()
    for policy in (Adaptive(), "pretrained"):
        with pytest.raises(InputError, match="needs observation='memory'"):
            make_policy(policy, env)


class OwnRule:
    """It has no reset, and on a fixed site nothing else tells of a new episode."""

    def __init__(self):
        self.memory = ChannelMemory()

    def decide(self, estimates):
        return EqualMargin().decide(self.memory.update(estimates).forecast())


def test_the_evaluator_resets_a_users_memory():
    rule = OwnRule()
    for _ in range(2):
        ours, theirs = compare(["adaptive-margin", rule], MOTION, snr_db=10, episodes=4, **SMALL)
        assert theirs.outage == ours.outage > 0


def test_an_agent_meets_the_memory_that_the_plain_loop_gives_it():
    def wary(observation):
        ageing = observation[..., 120:130]
        return np.concatenate([0.2 * ageing, np.zeros_like(ageing)], axis=-1)

    class Opaque(gymnasium.Wrapper):
        def step(self, action):
            return self.env.step(action)

    wary.icn_episodic = True
    env = gymnasium.make(MOTION, **SMALL)
    [quick], [plain] = (
        compare([wary], each, episodes=6, method="count") for each in (env, Opaque(env))
    )
    assert (quick.played, plain.played) == ("promised", "plain")
    assert quick.outage == pytest.approx(plain.outage) and plain.outage > 0


@pytest.mark.slow
def test_stressed_paths_agree_with_plain_cycles():
    settings = SMALL | {"payload_bytes": 45, "snr_db": 6, "devices": 4, "cycle_ms": 0.12}
    [paths], [plain] = (
        compare(["adaptive-margin"], MOTION, method=method, episodes=1500, **settings)
        for method in ("importance", "risk")
    )
    assert paths.method == "importance" and not paths.notes
    assert_agrees(paths, plain.outage, np.log(plain.outage / plain.ci_low) / 1.96)


@pytest.mark.slow
def test_learning_beats_the_zero_action(icn):
    flags = f"--env {MOTION} --devices 10 --cycle-ms 0.2 --top-speed-mps 100"
    icn(f"train {flags} --steps 40000 --out run")
    results = compare(["adaptive-margin", "run"], MOTION, episodes=200, method="risk", **SMALL)
    assert results[1].gain_low > 1.5


@pytest.mark.slow
def test_training_across_channels_draws_one_for_each_episode():
    run = Run(MOTION, training_config(MOTION, SMALL), payload_range=(100, 200), across="channels")
    arena, met = RunArena(run, 32, 2, 4, 2.0, seed=0), []
    arena.reset()
    for _ in range(3):
        met += [block.config.scenario for block, _ in arena._blocks]
        for _ in range(2):
            arena.step(np.zeros((32, 20)))
    assert len(set(met)) == 24 and len({each.payload_bytes for each in met}) == 4
    kinds = {(each.is_smooth, each.subband_count) for each in met}
    assert kinds == {(True, 1), (True, 3), (False, 1)}


@pytest.mark.parametrize(("env_id", "remembers"), [(MOTION, True), ("ICN-Margin-v0", False)])
def test_training_keeps_a_memory_only_for_the_action_that_reads_it(env_id, remembers, monkeypatch):
    calls, follow = [], ChannelMemory.follow
    monkeypatch.setattr(ChannelMemory, "follow", lambda *given: calls.append(1) or follow(*given))
    RunArena(Run(env_id, training_config(env_id, {"devices": 4})), 4, 2, 4, 2.0, seed=0).reset()
    assert bool(calls) == remembers


def test_a_run_across_channels_says_so_and_resumes_only_as_one(icn):
    command = f"train --env {MOTION} --devices 3 --out run"
    icn(command, "--across", "channels", "--steps", 1)
    assert json.loads(Path("run/policy.json").read_text())["across"] == "channels"
    assert "across='channels'" in icn(command, "--resume", status=2).err


@pytest.mark.parametrize(
    ("command", "fix"),
    [
        ("train --across channels", "--fading smooth"),
        (f"train --env {MOTION} --across speeds", "channels"),
        (f"train --env {MOTION} --across channels --subbands 2", "leave out subbands=2"),
        (f"train --env {MOTION} --observation links", "use memory"),
        ("explain --show speeds", MOTION),
        (f"explain --env {MOTION} --show speeds --policies mvr vr", "give one policy"),
    ],
)
def test_what_cannot_be_done_is_refused(icn, command, fix):
    assert fix in icn(command, status=2).err


@pytest.mark.parametrize("show", ["speeds", "choices"])
def test_explain_draws_the_id(icn, show, drawn):
    icn(f"explain --env {MOTION} --show {show} --policies adaptive-margin --out out.png")
    assert "adaptive-margin" in drawn.text and np.unique(drawn.numbers).size > 20
