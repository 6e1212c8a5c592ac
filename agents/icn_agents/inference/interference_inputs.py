"""The features that interferers add to each device's. Saved policies depend on them."""

import numpy as np

from icn_env import Estimates
from icn_env.base import Floats32

INTERFERENCE_FEATURES = 6
GUARD = 0


def write_interference_features(estimates: Estimates, out: Floats32) -> None:
    """In order, as logarithms: the noise after the device's largest step, and after one at the
    thermal noise's level, both over the reported noise; the report; the rises so far; and their
    rate. Last comes the share of falls."""
    outlook, noise = estimates.outlook, 1 + estimates.interference
    assert outlook
    out[..., GUARD] = np.log1p((outlook.exposure / noise).astype(np.float32)).clip(max=6)
    out[..., 1] = 2 * np.log1p(1 / noise.astype(np.float32)) - 1
    out[..., 2] = np.log(noise.astype(np.float32)).clip(max=6)
    out[..., 3] = (2 / (1 + outlook.rises) - 0.5)[:, None]
    out[..., 4] = np.log((outlook.rises + 1) / (outlook.cycles + 20)).clip(min=-8)[:, None] + 3
    out[..., 5] = 3 * outlook.falls[:, None] - 1
