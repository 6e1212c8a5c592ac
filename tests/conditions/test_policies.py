"""Policies, plans and pictures under interference and blockage."""

import json

import gymnasium
import numpy as np
import pytest

from icn_agents import make_policy
from icn_agents.rules import Adaptive, InterferenceAware
from icn_experiments import compare
from support import shared_data

ID, RULE = "ICN-Interference-v0", InterferenceAware(18, 0.7)


@pytest.mark.slow
def test_the_rule_and_the_shipped_policy_beat_mvr():
    _, rule, shipped = compare(["mvr", RULE, "pretrained"], ID, episodes=120, method="risk")
    assert rule.gain_low > 2 and shipped.gain_low > 1.7


@pytest.mark.slow
def test_the_rule_is_no_worse_than_mvr_on_the_measured_trace():
    trace = shared_data("interference/sniffed_2400mhz.npy")
    source = {"level_db": -40, "spread_db": 6, "trace": trace}
    _, rule = compare(["mvr", RULE], ID, interferers=[source], episodes=400, method="risk")
    assert rule.gain_low > 1


def test_without_interferers_the_rule_is_adaptive():
    usual, rule = compare([Adaptive(18, 0.7), RULE], ID, interferers=[], episodes=4)
    assert rule.outage == usual.outage


def test_the_rule_acts_through_the_ids_action():
    env = gymnasium.make_vec(ID, 40)
    means = []
    for name in (RULE, "adaptive-margin"):
        policy, (observations, _), rewards = make_policy(name, env), env.reset(seed=0), []
        for _ in range(200):
            observations, reward, *_ = env.step(policy.predict(observations)[0])
            rewards.append(reward)
        means.append(-np.mean(rewards))
    assert means[0] < means[1] / 3


@pytest.mark.slow
def test_a_plan_names_the_source_of_its_risk(icn):
    sources = "--interferers level_db=-30 --blockages loss_db=30,covers=device,duration=1s,every=1d"
    cell = "--devices 4 --aps 4 --snr-db 25 --speed-mps 0 --policies mvr --episodes 1000"
    [answer] = json.loads(icn(f"plan {cell} {sources} --target 1e-6 --json").out)
    first, second = answer["sources"]
    assert first["source"] == "blockages[0]" and first["low"] > 0.95 and second["share"] < 0.4


def test_pictures_show_who_is_hit_and_who_is_blocked():
    def frames(**settings):
        for mode in ("rgb_array", "ansi"):
            env = gymnasium.make("ICN-v0", render_mode=mode, devices=3, **settings)
            env.reset(seed=0), env.step(np.zeros(2))
            frame = env.render()
            yield frame if mode == "ansi" else frame[54:372, 16:334]

    picture, text = frames(interferers=[{"level_db": 1}])
    assert (picture == [0xD6, 0x24, 0x9F]).all(axis=2).sum() > 50 and text.count("m*") == 3
    assert (
        not (next(frames(interferers=[{"level_db": -1}])) == [0xD6, 0x24, 0x9F]).all(axis=2).any()
    )
    picture, text = frames(blockages=[{"loss_db": 1, "covers": "device", "devices": [1]}])
    assert (picture == 0x55).all(axis=2).sum() > 100 and text.count("1mb") == 1
