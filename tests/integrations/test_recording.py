from pathlib import Path

import numpy as np
import pytest

from support import IDS, length


@pytest.mark.parametrize("env_id", IDS)
def test_a_dataset_loads_back_and_its_environment_replays_it(icn, monkeypatch, env_id):
    import minari

    Path("hall.csv").write_text("a_dbm,b_dbm\n-90,-95\n-80,\n-99,-97\n")
    command = f"record --env {env_id} --links hall.csv --policy pretrained --episodes 2 --out data"
    icn(command, "--dataset", "icn/test-v0")
    assert "exists" in icn(command, "--dataset", "icn/test-v0", status=2).err
    Path("hall.csv").unlink()

    monkeypatch.setenv("MINARI_DATASETS_PATH", "data")
    dataset = minari.load_dataset("icn/test-v0")
    env, episode = dataset.recover_environment(), dataset[1]
    assert dataset.total_steps == 2 * length(env_id)
    np.testing.assert_equal(env.reset(seed=1)[0], episode.observations[0])
    np.testing.assert_equal([env.step(action)[1] for action in episode.actions], episode.rewards)
