"""A channel from outside the package: a steady path, and an echo whose phase turns."""

import numpy as np


class Turning:
    def draw(self, scenario, random, times_ms):
        links = (1, scenario.devices, scenario.aps)
        turns = random.uniform(*links) + 0.02 * random.normal(*links) * times_ms[:, None, None]
        return np.sqrt(0.6) + np.sqrt(0.4) * np.exp(2j * np.pi * turns)
