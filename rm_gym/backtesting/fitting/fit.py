"""The public function `fit`, which turns a seller's table into a problem, and its result `Fit`."""

import datetime
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from rm_gym.backtesting.exports.options import DateLike, Names, TableOptions
from rm_gym.backtesting.exports.sources import BookingsLike
from rm_gym.backtesting.fitting.capacity import Capacity
from rm_gym.backtesting.fitting.history import FEWEST_EPISODES
from rm_gym.backtesting.fitting.loading import load_history
from rm_gym.files.request_log import write_log
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.support.errors import (
    Caution,
    InputError,
    InputWarning,
    cautions_first,
    counted,
    with_caution_labels,
)
from rm_gym.support.files import PathLike
from rm_gym.support.terminal import printable


class _ProblemAndEpisodes(NamedTuple):
    """The two fields that a `Fit` unpacks as. A subclass can add others, which do not unpack."""

    problem: Problem
    episodes: list[Episode]


class Fit(_ProblemAndEpisodes):
    """A problem that `fit` has fitted to a table, with the table's own episodes.

    A `Fit` unpacks as `problem, episodes`. Printing it shows the problem's size and the notes.

    Args:
        problem: The fitted problem.
        episodes: The recorded episodes. `fit` builds the object, and sets the other attributes.

    Attributes:
        problem: The problem that describes the episodes.
        episodes: The table's requests, with one episode for each date and in the problem's classes.
            Pass them to `evaluate` as `arrivals` to replay them.
        dates: The first day of each episode.
        notes: Sentences on what was read, left out, split and assumed, with the cautions first.
        cautions: The notes that could change a conclusion.
    """

    dates: list[datetime.date]
    notes: list[str]
    cautions: list[str]

    def save_log(self, path: PathLike) -> None:
        """Write the episodes as a request log, in which each is labelled with its date.

        `load_arrivals` reads the log back, and `evaluate` takes its path as `arrivals`.

        Args:
            path: The CSV file to write. An existing file is replaced.

        Raises:
            InputError: If the file cannot be written.
        """
        labels = [str(date) for date in self.dates]
        write_log(path, self.problem, dict(zip(labels, self.episodes, strict=True)))

    def __repr__(self) -> str:
        problem = self.problem
        title = (
            f"{problem.name}: {counted(problem.num_classes, 'class')} on "
            f"{counted(problem.num_resources, 'resource')}, from {len(self.dates):,} episodes that "
            f"begin {self.dates[0]} to {self.dates[-1]}."
        )
        return printable("\n".join([title, *with_caution_labels(self.notes, self.cautions)]))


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
    time_unit: str | None = None,
) -> Fit:
    """Fit a problem to a table of stays, trips or visits, and return it with the table's episodes.

    Stays and trips are bookings: they are made ahead, and may be cancelled. A visit is not booked,
    and has a start and an end. The table is cut into episodes, which are weeks of nights for stays,
    dates of departure for trips, and days for visits. The problem's classes, demand, prices, and
    cancellations or durations are then estimated from those episodes.

    The problem describes the very episodes that come with it, so replaying them is no fair test of
    a policy. `backtest` plans each episode from earlier ones only.

    Args:
        bookings: The table, with a row for each booking or visit. Give a pandas DataFrame, or the
            path of a CSV, TSV, xlsx, JSON or Parquet file, which may be packed in an archive.
        capacity: The rooms, seats or places on sale. Give one number for all resources, or a dict
            by the name of a leg or an inventory, in which `"*"` stands for all others. A text such
            as `"80%"` is that share of the table's peak use, rounded down if the peak is a whole
            number. For visits, a name may be the heading of a column that holds each visit's use
            of that resource, as in `{"gpu": 64, "cpu": 512}`.
        by: The heading of a column, or several, by which customers are divided into groups with
            classes of their own. For bookings, choose columns that are known at booking and tell
            who cancels, such as the market segment. Their rare values are pooled.
        columns: Headings by role, such as `{"booked": "Made on"}`, for columns that are not
            recognised. The heading `"none"` gives a role to no column. A value that comes in parts
            is joined with a plus sign, as in `{"arrival": "Year+Month+Day"}`.
        window: The length of an episode. For stays it is up to 31 nights, laid from a Monday, and 7
            by default. For visits it is up to 366 days, and 1 by default. Trips take no window.
        horizon: Sales open this many days before an episode ends. Earlier bookings arrive first, in
            their order. The default covers 95% of the requests of the table's first 13 weeks, up to
            350 days. For bookings only.
        start: Episodes that begin before this date are left out. Give a `datetime.date`, or a text
            such as `"2026-01-31"`.
        end: Episodes whose last day is after this date are left out.
        fee: The share of its price that the seller keeps from a cancellation or a no-show. For
            bookings only.
        penalty: The share of its price that is paid, on top of the refund, to a customer who is
            turned away after overbooking. For bookings only.
        date_order: The order of day, month and year: `"dmy"`, `"mdy"` or `"ymd"`. It is needed only
            if all the dates together leave it in doubt.
        encoding: The encoding of a text file that is not Unicode, such as `"cp1252"`.
        decimal: The decimal mark, `"."` or `","`. It is needed only if the numbers leave it in
            doubt.
        status: The meanings of values in the status column, such as `{"Z": "cancelled"}`. A meaning
            is `"kept"`, `"cancelled"`, `"no-show"` or `"ignore"`, which leaves the row out. Usual
            words such as "Checked out" need no entry. For bookings only.
        where: The values that a row must have to be read, by heading, such as
            `{"Hotel": ["Harbour", "Hillside"]}`. The values in a list are alternatives.
        inventory: The heading of a column, or several, whose values each have a capacity of their
            own, such as the room type.
        skip_bad_rows: Whether to leave out rows that cannot be right, with a caution. By default
            they are an error.
        shuffle: Whether to put the bookings of one day in a random order, instead of the table's.
            Times of day, where the table has them, still set the order. For bookings only.
        seed: The seed of that random order.
        hidden_durations: Whether policies must decide on a visit without knowing how long it will
            last. For visits only.
        time_unit: What plain numbers count in the start, the end and the duration of visits: "ns",
            "us", "ms", "s", "min", "h" or "d". It is needed only if the headings do not say.

    Returns:
        A `Fit`, which unpacks as `problem, episodes`. Read its `cautions` before you trust it.

    Raises:
        InputError: If the table cannot be read, lacks a column that it needs, has rows that cannot
            be right, mixes hotels, trains or currencies, or has fewer than three whole episodes
            between `start` and `end`. Also if an argument is invalid, or does not apply to this
            kind of table.
        ImportError: If the table is a Parquet file, and the `parquet` extra is not installed.

    Warns:
        InputWarning: If the capacity is so large that nothing needs rejecting, or if a number such
            as "1,234" was read by a guess at its decimal mark.

    Example:
        A train with two seats had three requests on each of four days.

        >>> import pathlib, tempfile
        >>> import rm_gym
        >>> rows = ["departure,days before,price"]
        >>> for day in (5, 6, 7, 8):
        ...     rows += [f"2026-01-0{day},{lead},{90 - 10 * lead}" for lead in (6, 3, 0)]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table = pathlib.Path(folder, "trips.csv")
        ...     _ = table.write_text("\\n".join(rows))
        ...     fitted = rm_gym.fit(table, capacity=2)
        >>> problem, episodes = fitted
        >>> problem.rates.round(1).tolist(), problem.prices.round(1).tolist()
        ([3.0], [60.0])
        >>> len(episodes), str(fitted.dates[0])
        (4, '2026-01-05')
        >>> episodes[0].prices.tolist()
        [30.0, 60.0, 90.0]
    """
    options = TableOptions.from_arguments(locals())
    history = load_history(bookings, capacity, options, needs_forecasts=False)
    problem, episodes = history.problem_and_episodes()
    if len(episodes) < FEWEST_EPISODES:
        noun = "episode" if len(episodes) == 1 else "episodes"
        raise InputError(
            f"There is too little history: {len(episodes)} whole {noun}, and a fit needs "
            f"{FEWEST_EPISODES}. Add bookings, or widen --from and --to."
        )
    fitted = Fit(problem, episodes)
    fitted.dates = history.dates
    fitted.notes = cautions_first(history.notes)
    fitted.cautions = [note for note in fitted.notes if isinstance(note, Caution)]
    if slack_note := history.slack_note():
        warnings.warn(slack_note, InputWarning, stacklevel=2)
    return fitted
