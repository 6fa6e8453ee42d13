"""Operations on bits and integer types that the hottest loops need.

A set of small numbers is kept as bits in 64-bit words: the number n is bit `n % 64` of word
`n // 64`. Two functions here are single instructions of the processor, and each is written twice:
in Python, and as the instruction that a kernel gets in its place.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from rm_gym.compiling.helpers import inline
from rm_gym.support.arrays import Indices, Ints


def words_for(count: int) -> int:
    """Return how many 64-bit words hold a set of numbers below `count`."""
    return -(-count // 64)


def lowest_bit(word: int) -> int:
    """Return the place of the lowest bit that is set in a word which is not 0."""
    bits = int(word)
    return (bits & -bits).bit_length() - 1


def _count_trailing_zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    is_never_zero = context.get_constant(numba.boolean, True)
    return builder.cttz(arguments[0], is_never_zero)


type_callable(lowest_bit)(lambda context: lambda word: numba.int64(numba.int64))
lower_builtin(lowest_bit, numba.int64)(_count_trailing_zeros)


def prefetch(array: Any, index: int) -> None:
    """Ask the processor to bring an element into its cache. It may lie beyond the array's end."""


def _prefetch_instruction(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = arguments
    data = context.make_array(signature.args[0])(context, builder, array).data
    address = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
    shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    instruction = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    # LLVM's codes for: to be read, to be kept in every level of the cache, and data, not code.
    builder.call(instruction, [address, *map(cgutils.int32_t, (0, 3, 1))])
    return context.get_dummy_value()


type_callable(prefetch)(lambda context: lambda array, index: numba.void(array, numba.int64))
lower_builtin(prefetch, numba.types.Array, numba.int64)(_prefetch_instruction)


@inline
def signed(number: Any) -> int:
    """Return the number as an int64, since a kernel compiles anew for each type that it gets."""
    return int(np.int64(number))


@inline
def unsigned(number: Any) -> Any:
    """Return the number as a uint32, with which indexing skips the test for negative indices."""
    return np.uint32(number)


@inline
def set_member(words: Ints, member: int, present: bool) -> None:
    """Put a number into the set or take it out, without a branch."""
    word = np.uint32(member >> 6)
    bit = member & 63
    words[word] = words[word] & ~(np.int64(1) << bit) | (np.int64(present) << bit)


@inline
def list_members(words: Ints, out: Indices) -> int:
    """Write the members in rising order, and return their count."""
    count = np.uint64(0)
    for word in range(len(words)):
        bits = words[word]
        while bits:
            out[count] = 64 * word + lowest_bit(bits)
            count += np.uint64(1)
            bits &= bits - 1  # This clears the lowest bit.
    return signed(count)


@inline
def widened(number: Any) -> float:
    """Return a float32 as a float64.

    Compiled code does that by itself before it mixes the two. NumPy would keep to float32 beside a
    Python float, so without this call a kernel would give other results in plain Python.
    """
    return np.float64(number)
