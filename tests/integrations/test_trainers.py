"""Other projects' trainers, each against the real library. The docs' snippets cover the rest."""

import runpy
import sys

import gymnasium
import numpy as np
import pytest

from support import IDS, ROOT, length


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
    assert f"Episode Length {length(env_id)}" in zoo("enjoy", "--no-render -n 201")


@pytest.mark.parametrize("env_id", IDS)
def test_torchrl_takes_single_and_vector_environments(env_id):
    from torchrl.envs import GymEnv, GymWrapper, check_env_specs

    options = {"categorical_action_encoding": True}
    vector = gymnasium.make_vec(env_id, 3, autoreset_mode="SameStep")
    for env in (GymEnv(env_id, **options), GymWrapper(vector, **options)):
        check_env_specs(env)
        rollout = env.rollout(203, break_when_any_done=False)
        ends = rollout["next", "truncated"].reshape(-1, 203).nonzero()[:, 1]
        assert (
            ends.tolist()
            == list(range(length(env_id) - 1, 203, length(env_id))) * env.batch_size.numel()
        )


def test_torchrl_reads_the_single_environments_info():
    from torchrl.envs import GymEnv, default_info_dict_reader

    reader = default_info_dict_reader(["outage", "outage_probability"])
    for env in (
        GymEnv("ICN-v0").set_info_dict_reader(reader),
        GymEnv("ICN-v0").auto_register_info_dict(),
    ):
        steps = env.rollout(5)["next"]
        np.testing.assert_allclose(steps["outage_probability"], -steps["reward"][:, 0], 1e-5, 1e-30)
