"""Random numbers that are cheap to key.

Building a NumPy `Generator` takes longer than simulating an episode. Here a stream is one 64-bit
key, and its n-th number is the SplitMix64 hash (Steele, Lea and Flood) of the key and n.
Changing anything in this file changes every published episode.
"""

import math
from collections.abc import Sequence

import numpy as np

from rm_gym.compiling import inline, kernel, subroutine
from rm_gym.support.arrays import Floats, Ints, Keys
from rm_gym.support.errors import whole_number

# Each split has episodes of its own. Policies draw on "planning" when they sample demand.
SPLITS = ("evaluation", "train", "validation", "planning")

_LOG_2 = 0.6931471805599453
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


def check_seed(seed: object) -> int:
    return whole_number("seed", seed, most=2**64 - 1)


@inline
def _bits(key: np.uint64, position: int | np.uint64) -> np.uint64:
    state = key + (np.uint64(position) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def substream(key: np.uint64, number: int) -> np.uint64:
    return _bits(~key, number)


@inline
def uniform(key: np.uint64, position: int) -> float:
    """Uniform on the open interval (0, 1)."""
    return (float(np.int64(_bits(key, position) >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def word(key: np.uint64, position: int) -> np.uint32:
    """32 random bits."""
    return np.uint32(_bits(key, position) >> np.uint64(32))


@inline
def exponential(key: np.uint64, position: int) -> float:
    """Standard exponential, as -log(uniform).

    The logarithm is spelt out so that a loop over it vectorises. That took Poisson sampling
    from 11 ns a request, with `math.log`, to 4 ns.
    """
    bits = np.float64(uniform(key, position)).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # from 1 / √2 to √2
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = 0.0  # log(mantissa) = 2 atanh(ratio)
    for odd in range(19, 0, -2):
        series = series * (ratio * ratio) + 2.0 / odd
    return float(-exponent * _LOG_2 - ratio * series)


@inline
def normal(key: np.uint64, position: int) -> float:
    """Standard normal, by Box and Muller. Uses `position` and the one after it."""
    radius = math.sqrt(-2.0 * math.log(uniform(key, position)))
    return radius * math.cos(2.0 * math.pi * uniform(key, position + 1))


@inline
def gamma(key: np.uint64, shape: float) -> float:
    """Gamma with unit scale, by Marsaglia and Tsang. Uses a whole stream."""
    boost = 1.0
    if shape < 1.0:
        boost = uniform(key, 0) ** (1.0 / shape)
        shape += 1.0
    mode = shape - 1.0 / 3.0
    position = 1
    while True:
        deviate = normal(key, position)
        cube = (1.0 + deviate / math.sqrt(9.0 * mode)) ** 3
        if cube > 0.0:
            ceiling = 0.5 * deviate**2 + mode * (1.0 - cube + math.log(cube))
            if math.log(uniform(key, position + 2)) < ceiling:
                return boost * mode * cube
        position += 3


@subroutine
def unit_gamma(key: np.uint64, variance: float) -> float:
    """Gamma with mean 1."""
    return gamma(key, 1.0 / variance) * variance if variance > 1e-24 else 1.0


@kernel
def fill_keys(split: int, seeds: Keys, numbers: Ints, request_keys: Keys, coin_keys: Keys) -> None:
    """The two streams of each episode `(seed, number)`: its requests, and a policy's coins."""
    for row in range(len(seeds)):
        episode = substream(substream(_bits(seeds[row], 0), split), numbers[row])
        request_keys[row] = substream(episode, 0)
        coin_keys[row] = substream(episode, 1)


@kernel
def uniform_at(key: np.uint64, position: int) -> float:
    return uniform(key, position)


@kernel
def _fill_uniform(key: np.uint64, out: Floats) -> None:
    for position in range(len(out)):
        out[position] = uniform(key, position)


def uniforms(seed: int, count: int) -> Floats:
    """Numbers in (0, 1) that, unlike NumPy's, are the same in every release."""
    out = np.empty(count)
    _fill_uniform(np.uint64(seed), out)
    return out


def hashed_uniforms(seed: int, columns: Sequence[Floats]) -> Floats:
    """A number in (0, 1) for each row of whole numbers, which depends on that row alone."""
    keys = np.full(len(columns[0]), seed, np.uint64)
    for column in columns:
        keys = _bits(keys, column.astype(np.uint64))  # type: ignore[arg-type, assignment]
    return ((keys >> np.uint64(12)) + 0.5) * 2.0**-52
