from typing import NamedTuple

import numba
import numpy as np
import pytest

from rm_gym.compiling import by_reference, kernel


class Doubling(NamedTuple):
    unused: int

    def apply(self, value):
        return 2.0 * value


@by_reference
class Adding(NamedTuple):
    amounts: np.ndarray

    def apply(self, value):
        self.amounts[0] += 1.0
        return value + self.amounts[0]


class Chain(NamedTuple):
    first: object
    second: object

    def apply(self, value):
        return self.second.apply(self.first.apply(value))


@kernel
def apply(part, value):
    return part.apply(value)


def test_a_kernel_calls_the_method_of_the_part_that_it_is_given():
    adding = Adding(np.array([10.0]))
    assert apply(Doubling(0), 3.0) == 6.0
    assert apply(Chain(adding, Doubling(0)), 3.0) == 2 * (3 + 11)
    assert apply(Chain(Doubling(0), adding), 3.0) == 2 * 3 + 12


def test_other_compiled_code_gains_no_methods():
    with pytest.raises(numba.TypingError, match="apply"):
        numba.njit(lambda part: part.apply(1.0))(Doubling(0))
