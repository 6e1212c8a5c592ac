import gymnasium
import numpy as np
import pytest

from support import IDS

SITES = [{}, {"snr_db": 5, "devices": 1}, {"links": [[-60, np.nan]] * 3, "links_unit": "dbm"}]


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("settings", SITES, ids=["coordinates", "nominal", "survey"])
def test_pictures_follow_the_cycles_and_change_no_result(env_id, settings):
    env, blind = (gymnasium.make(env_id, render_mode=m, **settings) for m in ("rgb_array", None))
    env.reset(seed=0), blind.reset(seed=0)
    before, action = env.render(), env.action_space.sample()
    np.testing.assert_equal(env.step(action), blind.step(action))
    after = env.render()
    assert after.shape == (384, 720, 3) and after.dtype == np.uint8
    assert (after != before).any()


@pytest.mark.parametrize("mode", ["ansi", "human"])
def test_text_shows_an_overflow_without_a_screen(mode, capsys):
    env = gymnasium.make("ICN-v0", render_mode=mode)
    env.reset(seed=0)
    env.step(np.array([-1, 0], np.float32))
    text = env.render() or capsys.readouterr().out
    env.close()
    assert "time overflow" in text and "deadline" in text


def test_a_vector_renders_each_sub_environment():
    env = gymnasium.make_vec("ICN-v0", 2, render_mode="rgb_array")
    single = gymnasium.make("ICN-v0", render_mode="rgb_array")
    env.reset(seed=0), single.reset(seed=1)
    env.step(np.zeros((2, 2))), single.step(np.zeros(2, np.float32))
    np.testing.assert_equal(env.render()[1], single.render())
