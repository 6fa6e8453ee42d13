"""Sets of small numbers as bits in 64-bit words, for kernels."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from rm_gym.compiling.helpers import inline
from rm_gym.support.arrays import Indices, Ints


def words_for(count: int) -> int:
    return -(-count // 64)


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Ask for an element to be brought into the cache. It may lie beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [place, *map(cgutils.int32_t, (0, 3, 1))])

    return numba.void(array, numba.int64), generate


@inline
def signed(number: Any) -> int:
    """As a 64-bit integer. A linked kernel is compiled again for each other type that it gets."""
    return int(np.int64(number))


@inline
def unsigned(number: Any) -> Any:
    """Indexing with it skips the test for negative indices."""
    return np.uint32(number)


@inline
def set_member(words: Ints, member: int, present: bool) -> None:
    word, bit = np.uint32(member >> 6), member & 63
    words[word] = words[word] & ~(1 << bit) | (np.int64(present) << bit)


@inline
def list_members(words: Ints, out: Indices) -> int:
    """Write the members in rising order, and return their count."""
    count = np.uint64(0)
    for word in range(len(words)):
        bits = words[word]
        while bits:
            out[count] = 64 * word + lowest_bit(bits)
            count += np.uint64(1)
            bits &= bits - 1
    return signed(count)
