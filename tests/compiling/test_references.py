import struct
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, kernel
from rm_gym.compiling.references import frame_of, is_by_reference


class Inner(NamedTuple):
    cube: np.ndarray
    flag: bool


@by_reference
class Outer(NamedTuple):
    count: int
    inner: Inner
    limit: float
    records: np.ndarray


def outer():
    records = np.array([(1.5, 7)], [("time", "f8"), ("class", "u4")])
    return Outer(-3, Inner(np.arange(24, dtype=np.float32).reshape(2, 3, 4), True), 2.5, records)


def test_a_frame_holds_each_arrays_address_and_shape_and_each_numbers_bits():
    value = outer()
    cube, records = value.inner.cube.ctypes.data, value.records.ctypes.data
    assert struct.unpack("qQqqqqdQq", frame_of(value)) == (-3, cube, 2, 3, 4, 1, 2.5, records, 1)


def test_a_tuple_that_holds_a_marked_one_goes_by_reference_too():
    assert is_by_reference((1, outer()))
    assert not is_by_reference(outer().inner)


def test_a_kernel_reads_every_field_as_python_does_and_writes_to_the_same_arrays():
    @kernel
    def read(value):
        cube = value.inner.cube
        cube[0, 0, 1] = -1.0
        return (
            value.count,
            cube[1, 2, 3],
            cube.size,
            value.inner.flag,
            value.limit,
            value.records[0]["class"],
        )

    value = outer()
    assert read(value) == (-3, 23.0, 24, True, 2.5, 7)
    assert value.inner.cube[0, 0, 1] == -1.0
