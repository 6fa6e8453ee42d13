import gc
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import Framed, bind, by_reference, kernel
from rm_gym.support.arrays import frozen


@by_reference
class Prices(NamedTuple):
    values: np.ndarray


@kernel
def difference(first, second, at):
    return first.values[at] - second.values[at]


def test_a_bound_kernel_keeps_its_fixed_arguments_alive():
    bound = bind(difference, Prices(np.full(10**6, 5.0)), Prices(np.ones(10**6)), example=(0,))
    gc.collect()
    np.zeros(10**6).fill(9.0)  # This would take over memory that had been freed.
    assert bound(999_999) == 4.0


def test_a_later_argument_goes_by_its_frame():
    other = Framed(Prices(np.array([2.0])))
    bound = bind(difference, Prices(np.array([5.0])), example=(other, 0))
    assert bound(other.frame, 0) == 3.0


def test_each_type_of_array_gets_its_own_machine_code():
    arrays = [np.array([3.0]), np.array([3], np.int8), frozen(np.array([3.0], np.float32))]
    assert [difference(Prices(one), Prices(np.ones(1)), 0) for one in arrays] == [2.0] * 3
