"""The values of each row of a table of bookings, while they are being checked."""

from typing import NamedTuple

import numpy as np

from rm_gym.support.arrays import Bools, Floats


class BookingRows(NamedTuple):
    """What each row of an export says, in the order of the file.

    Every array is `[row]`. Days are counted as by `datetime.date.toordinal`. Days and counts are
    floats, so that NaN can stand for a cell that is empty or could not be read.
    """

    booked_day: Floats
    first_day: Floats  # The day of a stay's arrival, or of a trip's departure.
    nights: Floats  # 1 for a trip.
    units: Floats  # The rooms or seats that the booking takes.
    prices: Floats  # The price of the whole booking.
    cancels: Bools  # Whether the customer cancelled or did not show up.
    is_no_show: Bools  # Whether the status says that the customer did not show up.
    written_cancel_day: Floats  # NaN if the booking was kept, or if the table gives no date.
    stay_day: Floats  # Where a stay has a row for each night, this row's night. Else `first_day`.

    def select(self, rows: Bools) -> "BookingRows":
        """Return only some of the rows."""
        return BookingRows._make(values[rows] for values in self)

    @property
    def cents(self) -> Floats:
        """Each price as a whole number of hundredths."""
        return np.round(100 * self.prices)

    def fingerprint(self) -> list[Floats]:
        """Return columns of whole numbers from which a row's random draws are hashed.

        A draw then depends on that row alone, so adding or moving other rows does not change it.
        """
        return [self.booked_day, self.first_day, self.nights, self.units, self.cents]
