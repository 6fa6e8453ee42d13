"""How kernels are compiled, linked and cached: all that touches Numba's internals.

Kernels take named tuples of arrays and never allocate. That lets Numba's reference counting be
switched off, which would otherwise cost two atomic operations per array per call. Without it a
function can return a view of an array only inside a tuple.
"""

from rm_gym.compiling import methods  # noqa: F401 (Importing it teaches Numba to call methods.)
from rm_gym.compiling.binding import Framed, bind
from rm_gym.compiling.helpers import inline, subroutine
from rm_gym.compiling.kernels import kernel, vectorised
from rm_gym.compiling.references import by_reference

__all__ = [
    "Framed",
    "bind",
    "by_reference",
    "inline",
    "kernel",
    "subroutine",
    "vectorised",
]
