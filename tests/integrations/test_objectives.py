"""MO-Gymnasium's vector wrappers, on each kind of vector."""

import gymnasium
import numpy as np


def test_its_vectors_and_ours_give_the_same_returns():
    import mo_gymnasium
    from mo_gymnasium.wrappers.vector import MOAsyncVectorEnv, MORecordEpisodeStatistics

    def make():
        return mo_gymnasium.make("icn_env:ICN-Airtime-v0", reward="vector")

    returns = []
    for vector in (
        MOAsyncVectorEnv([make] * 2),
        gymnasium.make_vec("ICN-Airtime-v0", 2, reward="vector"),
    ):
        env = MORecordEpisodeStatistics(vector)
        env.reset(seed=0)
        for _ in range(201):
            *_, info = env.step(np.zeros((2, 6), np.float32))
        returns.append(info["episode"]["r"])
        env.close()
    np.testing.assert_allclose(*returns, rtol=1e-4)
    np.testing.assert_allclose(returns[0][:, 2], -100 * (180 + 2220 / 2) / 2400, rtol=1e-4)
