import json
import pickle
import shutil

import gymnasium
import numpy as np
import pytest
import safetensors.numpy
import torch

from icn_agents import load_policy, policy_kwargs
from icn_agents.catalog import SHIPPED
from icn_agents.inference.inputs import device_features
from icn_agents.inference.storage import read_tensors, save_policy
from icn_agents.learning.features import DeviceFeatures
from icn_agents.learning.networks import Actor, weights_of
from icn_agents.learning.recipes import build_model
from icn_agents.learning.run import Run, training_config
from icn_agents.predictor import make_policy
from icn_env import InputError, to_estimates
from icn_env.task.settings import make_config
from icn_experiments import compare
from support import IDS, python


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SHIPPED / "ICN-Margin-v0", tmp_path / "policy")


ACT = """
import gymnasium, sys
from icn_agents import make_policy
env = gymnasium.make("icn_env:ICN-Margin-v0")
print(make_policy(sys.argv[1], env).predict(env.reset(seed=0)[0])[0].tolist())
"""


def test_a_saved_policy_acts_the_same_in_a_new_process(tmp_path):

    run = Run("ICN-Margin-v0", make_config("ICN-Margin-v0", {}))
    model = build_model(run, 0).learn(4096)
    save_policy(tmp_path, weights_of(model.policy.network), run.description())
    estimates = to_estimates(gymnasium.make(run.env).reset(seed=0)[0], run.scenario)
    wanted, _ = model.predict(device_features(estimates, "margin")[0], deterministic=True)
    assert wanted.any()
    np.testing.assert_allclose(json.loads(python("-c", ACT, tmp_path)), wanted, 0, 1e-5)


def cut(path):
    path.write_bytes(path.read_bytes()[:200])


def edit(**changes):
    return lambda path: path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("file", "spoil", "message"),
    [
        ("policy.json", cut, "truncated"),
        ("policy.json", lambda path: path.unlink(), "has no policy.json"),
        ("policy.json", lambda path: path.write_text("[1]"), "not an icn-env policy"),
        ("policy.json", edit(version=2), "upgrade icn-env"),
        ("policy.json", edit(action="os:system"), "action='os:system'"),
        ("policy.json", edit(action="rates"), "does not fit"),
        ("policy.safetensors", cut, "truncated"),
        (
            "policy.safetensors",
            lambda path: safetensors.numpy.save_file({"w": np.ones(2)}, path),
            "another run or program",
        ),
    ],
)
def test_a_damaged_foreign_or_newer_file_gets_a_clear_error(folder, file, spoil, message):
    spoil(folder / file)
    with pytest.raises(InputError, match=message):
        load_policy(folder)


def test_loading_never_unpickles(folder):
    class Trap:
        def __reduce__(self):
            return (folder / "sprung").touch, ()

    (folder / "policy.safetensors").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(InputError, match="not safetensors"):
        load_policy(folder)
    assert not (folder / "sprung").exists()


@pytest.mark.parametrize(
    ("env_id", "baseline", "settings"),
    [
        ("ICN-v0", "vr", {}),
        ("ICN-Discrete-v0", "vr", {}),
        ("ICN-Rates-v0", "mvr", {}),
        ("ICN-Margin-v0", "optimal", {}),
        ("ICN-Margin-v0", "optimal", {"payload_bytes": 100}),
        ("ICN-Margin-v0", "equal-margin", {"devices": 30, "aps": 2}),
        ("ICN-NR-v0", "mvr", {}),
        ("ICN-Factory-v0", "robust-margin", {}),
        ("ICN-Ranked-v0", "robust-margin", {}),
        ("ICN-Mobile-v0", "equal-margin", {"payload_bytes": 260}),
    ],
    ids=str,
)
def test_shipped_policies_beat_a_rule(env_id, baseline, settings):
    assert compare([baseline, "pretrained"], env_id, episodes=400, **settings)[1].gain_low > 1


def test_each_shipped_policy_has_its_command():
    commands = (SHIPPED / "README.md").read_text()
    for path in SHIPPED.glob("*/policy.json"):
        description = json.loads(path.read_text())
        [line] = [each for each in commands.splitlines() if each.endswith(f" {path.parent.name}")]
        assert f"--env {description['env']} --seed {description['seed']}" in line


@pytest.mark.parametrize("env_id", [each for each in IDS if each != "ICN-Ranked-v0"])
def test_a_shipped_policy_acts_as_its_network_does_in_torch(env_id):
    env = gymnasium.make_vec(env_id, 20)
    observations, _ = env.reset(seed=0)
    kwargs = policy_kwargs(env)
    network = Actor(kwargs["spec"])
    weights = read_tensors(SHIPPED / env_id / "policy.safetensors")
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    extract = DeviceFeatures(env.single_observation_space, **kwargs["features_extractor_kwargs"])
    wanted = network.head.best(extract(torch.tensor(observations))).detach()
    np.testing.assert_allclose(
        make_policy("pretrained", env).predict(observations)[0], wanted, 0, 1e-5
    )


@pytest.mark.parametrize("env_id", ["ICN-Ranked-v0", "ICN-Discrete-v0", "ICN-NR-v0"])
def test_a_saved_mlp_acts_as_sb3s_does(env_id, tmp_path):
    config = training_config(env_id, {"devices": 3})
    run, env = Run(env_id, config, network="mlp"), gymnasium.make_vec(env_id, 20, devices=3)
    model, (observations, _) = build_model(run, 0), env.reset(seed=0)
    model.policy.action_net.reset_parameters()
    save_policy(tmp_path, weights_of(model.policy), run.description())
    wanted = model.predict(observations, deterministic=True)[0]
    np.testing.assert_allclose(make_policy(tmp_path, env).predict(observations)[0], wanted, 0, 1e-5)


def test_shipped_policies_need_no_torch():
    code = "import sys; from icn_experiments import evaluate; evaluate('pretrained', episodes=2)"
    assert python("-c", f"{code}; print('torch' in sys.modules)") == "False\n"
