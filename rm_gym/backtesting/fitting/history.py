"""The interface through which `fit` and `backtest` use a table, whatever kind it is."""

import datetime
from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.results.reading import TableReading
from rm_gym.support.arrays import Bools, Floats, Ints, frozen

FEWEST_EPISODES = 3  # No fit or forecast is made from fewer episodes.


class Carryover(NamedTuple):
    """The visits that are in progress when an episode of a backtest begins.

    They are the episode's first requests, so that hindsight has them. No policy decides them again.
    """

    earlier_numbers: Ints  # [visit] its place among the requests of the episode before
    decision_times: Floats  # [visit] when it arrived, as a share of the episode in which it did


NO_CARRYOVER = Carryover(frozen(np.zeros(0, np.int64)), frozen(np.zeros(0)))


class History(Protocol):
    """A seller's records, cut into episodes, with the forecast that could have been made for each.

    `BookingHistory` and `VisitHistory` implement it, and `load_history` chooses between them. A
    history is sent to worker processes, so it must be picklable.

    The chosen episodes are those that are fitted or played. They lie between the options `start`
    and `end`. In a backtest, each also has enough episodes before it for a forecast.

    Attributes:
        chosen: The positions of the chosen episodes among all of the table's, which count from 0.
        dates: The first day of each chosen episode.
        horizon: For bookings, the days before an episode's end at which its sales open. For visits,
            the days of an episode, less one.
        reading: The record of how the table was read.
        notes: What was read, left out, split and assumed. Some notes are of the type `Caution`.
    """

    chosen: range
    dates: list[datetime.date]
    horizon: int
    reading: TableReading
    notes: list[str]

    def problem_and_episodes(self) -> tuple[Problem, list[Episode]]:
        """Return the problem that fits the chosen episodes, and those episodes in its classes.

        The problem is fitted in retrospect, so no policy in a backtest may plan with it.
        """
        ...

    def forecast_and_episode(self, number: int, as_fitted: bool = False) -> tuple[Problem, Episode]:
        """Return the forecast for one chosen episode, and that episode in the forecast's classes.

        The forecast is estimated only from episodes that had ended when its sales opened.

        Args:
            number: The episode's index into `chosen` and `dates`.
            as_fitted: Give the forecast the classes that `fit` gives, for a policy that takes a
                fixed width of observation. Otherwise it has those that had appeared by then.
        """
        ...

    def carryover(self, number: int) -> Carryover:
        """Return the visits that are in progress when the chosen episode with this index begins."""
        ...

    def as_sold(self) -> Floats:
        """Return what the table's own sales earned in each chosen episode."""
        ...

    def last_known_day(self) -> datetime.date:
        """Return the day before sales open for the first chosen episode.

        An agent that was trained on any later day has seen the future.
        """
        ...

    def planning_notes(self) -> list[str]:
        """Return notes on what the forecasts were made from."""
        ...

    def split_notes(self, sold: dict[str, Bools]) -> list[str]:
        """Return a note on any stays that span episodes and were sold only in part.

        Args:
            sold: For each policy's name, whether it sold each request of the chosen episodes, with
                the episodes laid end to end.
        """
        ...

    def slack_note(self) -> str:
        """Return a caution if the capacity is so large that it never binds, and otherwise ""."""
        ...
