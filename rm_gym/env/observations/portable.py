"""The "portable" observations, whose numbers are ratios that mean the same on every problem.

`rm_gym/kinds/shared/features.py` names each number, and each kind of problem has a `Describer` that
works them out for one lane.
"""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.features import Describer
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Ints, Singles


@by_reference
class PortableObserver(NamedTuple):
    """The `Observer` that writes each lane's vector with the describer of the problem's kind."""

    describer: Describer

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        for row, lane in enumerate(lanes):
            self.describer.describe(books, lane, out[row])
