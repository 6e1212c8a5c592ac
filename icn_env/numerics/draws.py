"""Counter-based random numbers: each is a hash of (episode, cycle, purpose, index).

No draw moves another, so a draw can be skipped when it cannot matter, and results depend on
neither actions, batch size nor threads. The hash is the SplitMix64 finaliser (Steele et al., 2014).
"""

import math
from collections.abc import Iterable

import numpy as np

from icn_env.base import Floats, Ints, Keys
from icn_env.numerics.compiled import kernel, kernel_in_place, kernel_inline
from icn_env.numerics.elementary import log, unit_circle

PURPOSES = (
    FADING, ERROR, CODING, STRESS, PILOT_NOISE, LAYOUT, SELECTION, BENCHMARK, SPEED, PATH, AGEING,
    K_FACTOR, POOL, INTERFERENCE, SWITCHES, FIRST_SWITCHES, RARE_SWITCHES,
) = range(17)  # fmt: skip
_CYCLE_BITS = 48  # which leaves room for 32,768 purposes


@kernel_inline
def child(key: np.uint64, index: int) -> np.uint64:
    """Random bits number `index` under a key, fit to be a key in turn."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel_inline
def stream(episode_key: np.uint64, cycle: int, purpose: int) -> np.uint64:
    return child(episode_key, (purpose << _CYCLE_BITS) + cycle + 1)  # cycles start at −1


@kernel_inline
def uniform(key: np.uint64, index: int) -> float:
    """Uniform on (0, 1), with 52 random bits."""
    bits = (child(key, index) >> np.uint64(12)) | np.uint64(0x3FF0000000000000)
    return np.uint64(bits).view(np.float64) - (1.0 - 2.0**-53)


@kernel_inline
def exponential(key: np.uint64, index: int) -> float:
    return -log(uniform(key, index))


@kernel_inline
def complex_normal(key: np.uint64, index: int) -> tuple[float, float]:
    """Real and imaginary part of a CN(0, 1) draw."""
    radius = math.sqrt(exponential(key, 2 * index))
    cosine, sine = unit_circle(uniform(key, 2 * index + 1))
    return radius * cosine, radius * sine


@kernel_in_place
def write_complex_normals(key: np.uint64, parts: Floats) -> None:
    """`complex_normal` for each column, in short loops, which run faster than one long one."""
    real, imaginary = parts[0], parts[1]
    for index in range(len(real)):
        real[index] = uniform(key, 2 * index)
    for index in range(len(real)):
        imaginary[index] = uniform(key, 2 * index + 1)
    for index in range(len(real)):
        real[index] = math.sqrt(-log(real[index]))
    for index in range(len(real)):
        cosine, sine = unit_circle(imaginary[index])
        real[index], imaginary[index] = real[index] * cosine, real[index] * sine


@kernel_inline
def normal(key: np.uint64, index: int) -> float:
    return math.sqrt(2.0) * complex_normal(key, index)[0]


@kernel
def children(keys: Keys, indices: Ints) -> Keys:
    """`child` for each pair of a key and an index."""
    out = np.empty_like(keys)
    for row in range(len(keys)):
        out[row] = child(keys[row], indices[row])
    return out


@kernel_in_place
def _fill(keys: Keys, purpose: int, call: int, gaussian: bool, out: Floats) -> None:
    for row in range(len(keys)):
        key, values = stream(keys[row], call, purpose), out[row]
        if gaussian:
            for index in range(len(values)):
                values[index] = normal(key, index)
        else:
            for index in range(len(values)):
                values[index] = uniform(key, index)


def seed_keys(seeds: Iterable[int], domain: int = 0) -> Keys:
    """One key a seed. Keys of different domains are unrelated, even for equal seeds."""
    sequences = (np.random.SeedSequence(seed, spawn_key=(domain,)) for seed in seeds)
    return np.array([each.generate_state(1, np.uint64)[0] for each in sequences], np.uint64)


@kernel
def streams(keys: Keys, numbers: Ints, purpose: int) -> Keys:
    """`stream` for each pair of a key and a number."""
    return children(keys, (purpose << _CYCLE_BITS) + numbers + 1)


class Streams:
    """Random numbers for a batch of episodes; row `i` depends on episode `i` alone."""

    def __init__(self, keys: Keys, purpose: int = LAYOUT) -> None:
        self._keys, self._purpose, self._calls = keys, purpose, 0

    def __len__(self) -> int:
        return len(self._keys)

    def uniform(self, *shape: int) -> Floats:
        """Uniform on (0, 1), of shape (episodes, *shape)."""
        return self._draw(shape, gaussian=False)

    def normal(self, *shape: int) -> Floats:
        """Standard normal, of shape (episodes, *shape)."""
        return self._draw(shape, gaussian=True)

    def seeds(self) -> list[int]:
        """One for each episode, below 2³², for a library that has a generator of its own."""
        return (self.uniform() * 2**32).astype(np.int64).tolist()

    def _draw(self, shape: tuple[int, ...], gaussian: bool) -> Floats:
        out = np.empty((len(self), math.prod(shape)))
        _fill(self._keys, self._purpose, self._calls, gaussian, out)
        self._calls += 1
        return out.reshape(len(self), *shape)
