"""Random numbers that are cheap to key.

Building a NumPy `Generator` takes longer than simulating an episode. Here a *stream* is just one
64-bit *key*. Its number at *position* n is the SplitMix64 hash (Steele, Lea and Flood) of the key
and n, so a stream has no state, and its numbers can be read in any order. `substream` derives new
keys from a key, which gives each use of randomness a stream of its own.

Changing any arithmetic in this file changes every published episode.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from rm_gym.compiling import inline, kernel, subroutine
from rm_gym.model.logarithm import MANTISSA_BITS, series_log
from rm_gym.support.arrays import Floats, Ints, Keys
from rm_gym.support.errors import whole_number

# Each split has episodes of its own. Policies draw on "planning" when they sample demand.
SPLITS = ("evaluation", "train", "validation", "planning")
SplitName = Literal["evaluation", "train", "validation"]  # the splits that a user can ask for

NEGLIGIBLE_VARIANCE = 1e-24  # A quantity with a mean of 1 and less variance than this is fixed.

# The substreams of an episode:
_REQUEST_STREAM = 0
_COIN_STREAM = 1

# The constants of SplitMix64:
_INCREMENT = 0x9E3779B97F4A7C15
_FIRST_MULTIPLIER = 0xBF58476D1CE4E5B9
_SECOND_MULTIPLIER = 0x94D049BB133111EB

_SPARE_BITS = 64 - MANTISSA_BITS
_UNIFORM_STEP = 2.0**-MANTISSA_BITS  # the distance between two neighbouring uniform numbers
_ONE_BITS = 0x3FF0000000000000  # the bits of the float 1


def check_seed(seed: object) -> int:
    """Return the seed as an int, and refuse one that is not a whole number of up to 64 bits."""
    return whole_number("seed", seed, most=2**64 - 1)


@inline
def _bits(key: np.uint64, position: int | np.uint64) -> np.uint64:
    """Return the 64 random bits at a position of a stream."""
    # Every operand is cast, since Numba would turn a mix of signed and unsigned into another type.
    state = key + (np.uint64(position) + np.uint64(1)) * np.uint64(_INCREMENT)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(_FIRST_MULTIPLIER)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(_SECOND_MULTIPLIER)
    return state ^ (state >> np.uint64(31))


@inline
def substream(key: np.uint64, number: int) -> np.uint64:
    """Return the key of a new stream, which is independent of this one and of other numbers'."""
    return _bits(~key, number)  # Inverting the key keeps these apart from its own random numbers.


@inline
def uniform(key: np.uint64, position: int) -> float:
    """Return a uniform number strictly between 0 and 1."""
    # Random bits in the mantissa of 1 make a number from 1 to 2. Vector instructions can do that,
    # while most of them cannot convert an integer.
    mantissa = _bits(key, position) >> np.uint64(_SPARE_BITS)
    from_one_to_two = np.uint64(mantissa | np.uint64(_ONE_BITS)).view(np.float64)
    return float(from_one_to_two - (1.0 - _UNIFORM_STEP / 2))


@inline
def word(key: np.uint64, position: int) -> np.uint32:
    """Return 32 random bits."""
    return np.uint32(_bits(key, position) >> np.uint64(32))


@inline
def exponential(key: np.uint64, position: int) -> float:
    """Return a standard exponential number, as -log(u) of a uniform u."""
    return -series_log(uniform(key, position))


@inline
def fill_exponential(key: np.uint64, first_position: int, out: Floats) -> None:
    """Write the `exponential` numbers of consecutive positions. `len(out)` must be even."""
    # Each logarithm is a long chain of steps. The processor works on several chains at once only if
    # they lie close together, so they get a loop of their own, which takes two at a time.
    for index in range(len(out)):
        out[index] = uniform(key, first_position + index)
    first_half = out[: len(out) // 2]
    second_half = out[len(out) // 2 :]
    for index in range(len(first_half)):
        first = series_log(first_half[index])
        second = series_log(second_half[index])
        first_half[index] = -first
        second_half[index] = -second


@inline
def normal(key: np.uint64, position: int) -> float:
    """Return a standard normal number, by Box and Muller. It uses this position and the next."""
    radius = math.sqrt(-2.0 * math.log(uniform(key, position)))
    return radius * math.cos(2.0 * math.pi * uniform(key, position + 1))


@inline
def gamma(key: np.uint64, shape: float) -> float:
    """Return a gamma number with a scale of 1, by Marsaglia and Tsang's method of rejection.

    The number of tries is not known in advance, so this uses a whole stream.
    """
    # The method needs a shape of at least 1, and gamma(a) is gamma(a + 1) * uniform^(1 / a).
    shrinkage = 1.0
    if shape < 1.0:
        shrinkage = uniform(key, 0) ** (1.0 / shape)
        shape += 1.0
    centre = shape - 1.0 / 3.0
    position = 1
    while True:
        deviate = normal(key, position)
        root = 1.0 + deviate / math.sqrt(9.0 * centre)
        cube = root * (root * root)  # Python's `**` would round differently from compiled code's.
        if cube > 0.0:
            log_acceptance = 0.5 * deviate**2 + centre * (1.0 - cube + math.log(cube))
            if math.log(uniform(key, position + 2)) < log_acceptance:
                return shrinkage * centre * cube
        position += 3  # A try uses two positions for the normal, and one for the uniform.


@subroutine
def unit_gamma(key: np.uint64, variance: float) -> float:
    """Return a gamma number with a mean of 1 and this variance. It uses a whole stream."""
    if variance > NEGLIGIBLE_VARIANCE:
        return gamma(key, 1.0 / variance) * variance
    return 1.0


@kernel
def fill_keys(split: int, seeds: Keys, numbers: Ints, request_keys: Keys, coin_keys: Keys) -> None:
    """Write two keys for each episode (seed, number): for its requests, and for a policy's coins.

    `split` is an index into `SPLITS`.
    """
    for row in range(len(seeds)):
        split_key = substream(_bits(seeds[row], 0), split)
        episode_key = substream(split_key, numbers[row])
        request_keys[row] = substream(episode_key, _REQUEST_STREAM)
        coin_keys[row] = substream(episode_key, _COIN_STREAM)


@kernel
def uniform_at(key: np.uint64, position: int) -> float:
    """Return `uniform(key, position)`, for callers in Python."""
    return uniform(key, position)


@kernel
def _fill_uniform(key: np.uint64, out: Floats) -> None:
    for position in range(len(out)):
        out[position] = uniform(key, position)


def uniforms(seed: int, count: int) -> Floats:
    """Return uniform numbers in (0, 1) that, unlike NumPy's, are the same in every release."""
    out = np.empty(count)
    _fill_uniform(np.uint64(seed), out)
    return out


def hashed_uniforms(seed: int, columns: Sequence[Floats]) -> Floats:
    """Return a uniform number in (0, 1) for each row of a table of whole numbers.

    The number depends only on the seed and on that row's values, and not on the other rows.
    """
    keys = np.full(len(columns[0]), seed, np.uint64)
    for column in columns:
        # Called from Python, `_bits` works on whole arrays.
        keys = _bits(keys, column.astype(np.uint64))  # type: ignore[arg-type, assignment]
    return ((keys >> np.uint64(_SPARE_BITS)) + 0.5) * _UNIFORM_STEP
