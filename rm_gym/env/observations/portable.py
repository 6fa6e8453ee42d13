"""The "portable" observations, whose numbers are ratios that mean the same on every problem."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.features import Describer
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Ints, Singles


@by_reference
class PortableObserver(NamedTuple):
    """Writes a row for each lane with the describer that the problem's kind supplies."""

    describer: Describer

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        for row, lane in enumerate(lanes):
            self.describer.describe(books, lane, out[row])
