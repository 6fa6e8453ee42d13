"""`fit`."""

import datetime
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from rm_gym.backtesting.exports.opening import BookingsLike, name_of, open_export
from rm_gym.backtesting.exports.options import DateLike, Names, TableOptions
from rm_gym.backtesting.fitting.capacity import Capacity
from rm_gym.backtesting.fitting.known import FEWEST_EPISODES
from rm_gym.backtesting.fitting.visit_history import history_of
from rm_gym.files.request_log import write_log
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.support.errors import Caution, InputError, InputWarning, cautions_first, marked
from rm_gym.support.files import PathLike
from rm_gym.support.terminal import printable


class _Pair(NamedTuple):
    problem: Problem
    episodes: list[Episode]


class Fit(_Pair):
    """What `fit` returns. It unpacks as `problem, episodes`."""

    dates: list[datetime.date]
    """The first day of each episode."""
    notes: list[str]
    """What was read, left out and split."""
    cautions: list[str]
    """Those of the notes that could change a conclusion."""

    def save_log(self, path: PathLike) -> None:
        """Write the episodes as a request log, labelled with their dates."""
        write_log(path, self.problem, dict(zip(map(str, self.dates), self.episodes, strict=True)))

    def __repr__(self) -> str:
        problem = self.problem
        title = (
            f"{problem.name}: {problem.num_classes:,} classes on {problem.num_resources:,} "
            f"resources, from {len(self.dates):,} episodes that begin {self.dates[0]} to "
            f"{self.dates[-1]}."
        )
        return printable("\n".join([title, *marked(self.notes, self.cautions)]))


def fit(
    bookings: BookingsLike,
    capacity: Capacity,
    *,
    by: Names = (),
    columns: Mapping[str, str] | None = None,
    window: int | None = None,
    horizon: int | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    fee: float = 0.0,
    penalty: float = 1.0,
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    status: Mapping[Any, str] | None = None,
    where: Mapping[str, Any] | None = None,
    inventory: Names = (),
    skip_bad_rows: bool = False,
    shuffle: bool = False,
    seed: int = 0,
    hidden_durations: bool = False,
) -> Fit:
    """The problem that a table of stays, trips or visits describes, and its recorded episodes.

    Args:
        bookings: A CSV, TSV or xlsx file, which may be in a zip or gzip file; or a DataFrame.
        capacity: One number, or one for each leg or inventory by name. The name "*" stands for all
            others. "80%" is that share of the table's peak use. For visits, a name may be the
            heading of a column that holds their use.
        by: Columns that are known at booking and tell who cancels.
        columns: Headings by role, such as `{"booked": "Made on"}`, where they are not recognised.
        window: The nights of an episode of stays, 7 by default; or the days of one of visits, 1.
        horizon: Sales open this many days before an episode ends. By default that covers about 95%
            of the requests of the table's first weeks.
        start: Leave out episodes that begin before this date.
        end: Leave out those that end after it.
        fee: The share of its price that the seller keeps from a cancellation.
        penalty: The share of its price that is paid to a customer who is turned away.
        date_order: "dmy", "mdy" or "ymd", if the dates leave it in doubt.
        encoding: Of a file that is not Unicode.
        decimal: "." or ",", if the numbers leave it in doubt.
        status: What values of the status mean, such as `{"C": "cancelled"}`: "kept", "cancelled",
            "no-show" or "ignore".
        where: Keep the rows with these values, such as `{"Hotel": ["Harbour", "Hillside"]}`.
        inventory: Columns whose values each have their own capacity.
        skip_bad_rows: Leave out rows that cannot be right, with a caution.
        shuffle: Put the bookings of one day in a random order.
        seed: Fixes that order.
        hidden_durations: A visit does not tell on arrival how long it will be.
    """
    options = TableOptions.among(locals())
    history = history_of(open_export(bookings, options), name_of(bookings), capacity, planned=False)
    fitted = Fit(*history.described())
    fitted.dates, fitted.notes = history.dates, cautions_first(history.notes)
    fitted.cautions = [note for note in fitted.notes if isinstance(note, Caution)]
    if len(fitted.dates) < FEWEST_EPISODES:
        raise InputError(
            f"There is too little history: {len(fitted.dates)} whole "
            f"episode{'s' * (len(fitted.dates) > 1)}, and a fit needs "
            f"{FEWEST_EPISODES}. Add bookings, or widen --from and --to."
        )
    if slack := history.slack_note():
        warnings.warn(slack, InputWarning, stacklevel=2)
    return fitted
