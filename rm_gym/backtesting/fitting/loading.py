"""Opening a table as a `History`, of visits or of bookings."""

from rm_gym.backtesting.exports.bare_clocks import spell_out_bare_clocks
from rm_gym.backtesting.exports.opening import name_of, open_export
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.exports.shapes import holds_visits
from rm_gym.backtesting.exports.sources import BookingsLike
from rm_gym.backtesting.fitting.booking_history import BookingHistory
from rm_gym.backtesting.fitting.capacity import Capacity
from rm_gym.backtesting.fitting.history import History
from rm_gym.backtesting.fitting.visit_history import VisitHistory
from rm_gym.support.errors import InputError


def load_history(
    source: BookingsLike, capacity: Capacity, options: TableOptions, *, needs_forecasts: bool
) -> History:
    """Read a table, and cut it into episodes.

    With `needs_forecasts`, as in a backtest, only episodes that have enough others before them for
    a forecast are chosen.
    """
    export = open_export(source, options)
    spell_out_bare_clocks(export)
    name = name_of(source)
    if holds_visits(export):
        return VisitHistory(export, name, capacity, needs_forecasts)
    if options.hidden_durations:
        raise InputError(
            f"hidden_durations is for visits, and {export.table.place} holds bookings; drop it."
        )
    return BookingHistory(export, name, capacity, needs_forecasts)
