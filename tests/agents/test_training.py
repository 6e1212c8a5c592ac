import csv
import json
import signal
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from icn_agents.learning.run import Run
from icn_agents.learning.training import train
from icn_env.task.settings import make_config
from icn_experiments import compare

SMALL = "--devices 5 --cycle-ms 0.1"


def described(folder):
    return json.loads(Path(folder, "policy.json").read_text())


@pytest.mark.parametrize(
    ("env_id", "algo", "steps", "start"),
    [
        ("ICN-Margin-v0", "ppo", 100_000, "equal-margin"),
        ("ICN-Discrete-v0", "ppo", 60_000, "vr"),
        ("ICN-Discrete-v0", "dqn", 40_000, "vr"),
        ("ICN-v0", "sac", 60_000, "vr"),
    ],
)
@pytest.mark.slow
def test_learning_beats_the_rule_that_it_starts_from(icn, env_id, algo, steps, start, drawn):
    icn(f"train --env {env_id} --algo {algo} --steps {steps} --out run {SMALL}")
    results = compare([start, "run"], env_id, devices=5, cycle_ms=0.1, episodes=1000)
    assert results[1].gain_low > 1.15
    assert all(drawn.has(y) for _, y in json.loads(Path("run/policy.json").read_text())["curve"])
    assert any(Path("run/tensorboard").iterdir())


@pytest.mark.parametrize(
    ("env_id", "flags"),
    [
        ("ICN-Rates-v0", "--algo sac"),
        ("ICN-Margin-v0", "--algo sac"),
        ("ICN-Discrete-v0", "--algo dqn"),
        ("ICN-NR-v0", ""),
        ("ICN-Mobile-v0", "--network mlp"),
    ],
)
@pytest.mark.slow
def test_a_run_can_be_extended(icn, env_id, flags):
    command = f"train --env {env_id} {flags} --out run {SMALL}"
    icn(command, "--steps", 256)
    first = described("run")
    icn(command, "--steps", first["steps_done"] + 256, "--resume")
    second = described("run")
    assert second["steps_done"] > first["steps_done"] and second["curve"][:-1] == first["curve"]


def test_ctrl_c_keeps_the_policy_and_resume_finishes(icn):
    config = make_config("ICN-Margin-v0", {"devices": 5, "cycle_ms": 0.1, "stress": 0.8})
    run = Run("ICN-Margin-v0", config, steps=20_480)

    def interrupt(steps):
        if steps == 8192:
            signal.raise_signal(signal.SIGINT)

    assert not train(run, Path("run"), on_step=interrupt)
    assert described("run")["steps_done"] == 8192
    icn(f"evaluate --env ICN-Margin-v0 --policy run --episodes 2 {SMALL}")
    icn(f"train --env ICN-Margin-v0 --out run --resume {SMALL}")
    assert described("run")["steps_done"] == 20_480


def test_a_seed_fixes_a_run_and_no_run_is_overwritten_unasked(icn):
    command, weights = f"train --steps 4096 --out run {SMALL}", Path("run/policy.safetensors")
    icn(command)
    first = weights.read_bytes()
    assert "--overwrite" in icn(command, "--seed", 1, status=2).err
    assert "seed=0, not 1" in icn(command, "--seed", 1, "--resume", status=2).err
    assert weights.read_bytes() == first
    icn(command, "--seed", 1, "--overwrite")
    assert weights.read_bytes() != first
    icn(command, "--overwrite")
    assert weights.read_bytes() == first


@pytest.mark.slow
def test_sb3s_own_ppo_learns_with_the_shared_policy():
    from stable_baselines3 import PPO

    from icn_agents import SharedPolicy, make_sb3_env, policy_kwargs

    small = {"devices": 5, "cycle_ms": 0.1}
    env = make_sb3_env("ICN-v0", 256, reward="log_risk", max_episode_steps=8, aps=2, **small)
    options = {"n_steps": 8, "batch_size": 512, "gamma": 0.6, "learning_rate": 3e-3, "seed": 0}
    model = PPO(SharedPolicy, env, policy_kwargs=policy_kwargs(env), n_epochs=2, **options)
    results = compare(["vr", model.learn(40_000)], "ICN-v0", aps=2, episodes=300, **small)
    assert results[1].gain_low > 1.3


@pytest.mark.parametrize("ours", [True, False])
def test_a_curriculum_over_the_payload(ours):
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env

    from icn_agents import make_sb3_env

    env = (make_sb3_env if ours else make_vec_env)("ICN-Ranked-v0", 2, seed=0)
    model, loads = PPO("MlpPolicy", env, n_steps=40, batch_size=80, n_epochs=1, seed=0), []
    for stage, payload_bytes in enumerate((20, 100, 500, 2500)):
        if stage == 0:
            env.set_options({"payload_bytes": payload_bytes})
        elif ours and stage == 1:
            env.set_attr("payload_bytes", payload_bytes)
        else:
            env.env_method("configure", payload_bytes=payload_bytes)
        model.learn(80, reset_num_timesteps=stage == 0)
        assert env.get_attr("payload_bytes") == [payload_bytes] * 2
        loads.append(model._last_obs[:, 0].mean())
    assert (np.diff(loads) > 1).all()


def test_a_rule_follows_its_environment_through_a_curriculum():
    from icn_agents import make_policy

    env = gymnasium.make("ICN-v0")
    policy = make_policy("mvr", env)
    observation, _ = env.reset(seed=0, options={"payload_bytes": 150})
    assert env.step(policy.predict(observation)[0])[4]["airtime"] == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
def test_stock_ppo_beats_the_best_constant_on_the_id_that_we_recommend(icn, drawn):
    icn("baselines --algos ppo --seeds 7 --steps 20000 --episodes 300 --out stock")
    [row] = csv.DictReader(Path("stock/baselines.csv").read_text().splitlines())
    assert row["env"] == "ICN-Suite-Control-v1" and float(row["over_best_constant_low"]) > 1.1
    lines = json.loads(row["curve"]) + json.loads(row["curve_baselines"])
    assert len(lines) == 10 and all(drawn.has(outage) for _, outage in lines)


def test_train_learns_shares_and_draws_its_curve_against_the_baselines(icn, drawn, curve_baselines):
    icn("train --env ICN-Suite-Control-v1 --steps 30000 --out run")
    description = json.loads(Path("run/policy.json").read_text())
    (_, first), *_, (_, last) = description["curve"]
    assert last < first / 3 and drawn.has(last) and drawn.has(description["curve_mvr"])
    assert "best constant action" in drawn.text and "best rule, robust" in drawn.text
