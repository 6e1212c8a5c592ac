"""Other projects' trainers, each against the real library. The docs' snippets cover the rest."""

import runpy
import sys

import gymnasium
import pytest

from support import IDS, ROOT


@pytest.mark.parametrize("env_id", IDS)
def test_rl_zoo_trains_and_enjoys(env_id, tmp_path, monkeypatch, capsys):
    def zoo(command, flags):
        shared = f"--algo ppo --env {env_id} --gym-packages icn_env -f {tmp_path} {flags}"
        monkeypatch.setattr(sys, "argv", [command, *shared.split()])
        runpy.run_module(f"rl_zoo3.{command}", run_name="__main__")
        return capsys.readouterr().out

    monkeypatch.chdir(ROOT)
    small = "-n 64 --eval-freq -1 -params n_envs:2 n_steps:32 batch_size:64"
    zoo("train", f"--conf-file agents/zoo/ppo.yml {small}")
    assert "Episode Length 100" in zoo("enjoy", "--no-render -n 101")


@pytest.mark.parametrize("env_id", IDS)
def test_torchrl_takes_single_and_vector_environments(env_id):
    from torchrl.envs import GymEnv, GymWrapper, check_env_specs

    options = {"categorical_action_encoding": True}
    vector = gymnasium.make_vec(env_id, 3, autoreset_mode="SameStep")
    for env in (GymEnv(env_id, **options), GymWrapper(vector, **options)):
        check_env_specs(env)
        rollout = env.rollout(103, break_when_any_done=False)
        ends = rollout["next", "truncated"].reshape(-1, 103).nonzero()[:, 1]
        assert ends.tolist() == [99] * env.batch_size.numel()
