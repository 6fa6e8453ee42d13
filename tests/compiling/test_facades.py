import numpy as np

from rm_gym.compiling import kernel
from rm_gym.compiling.facades import facade, read_only


@facade
class Counter:
    def __init__(self, parts):
        self._parts = parts

    @property
    def counted(self):
        self._parts[0] += 1
        return self._parts[0]

    def doubled(self, offset=0):
        return 2 * self._parts[0] + offset


def test_a_property_runs_only_when_it_is_read_compiled_or_not():
    def use(counts):
        counter = Counter(counts)
        return counter.doubled(), counter.counted, counter.doubled(offset=1)

    for function in (use, kernel(use)):
        assert function(np.array([5])) == (10, 6, 13)


def test_in_python_a_read_only_array_is_a_copy_that_can_be_kept():
    array = np.ones(2)
    kept = read_only(array)
    array[0] = 0.0
    assert kept.tolist() == [1.0, 1.0]
    assert not kept.flags.writeable
