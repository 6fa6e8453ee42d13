"""When each episode's sales open, and which episodes had ended by then.

Sales open a number of days, the horizon, before an episode ends. Only the episodes that had ended
by that day may shape the episode's forecast.

The early episodes are the first few of the table: at least three, and at most those of its first 13
weeks. They settle the classes, and the default horizon, which covers 95% of their requests. This is
circular, since the horizon decides which episodes had ended, and so which may count as early.
`SalesCalendar.opening_of` resolves that by adding one early episode at a time.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.fitting.booking_episodes import BookingEpisodes
from rm_gym.backtesting.fitting.history import FEWEST_EPISODES
from rm_gym.backtesting.fitting.season import YEAR
from rm_gym.support.errors import whole_number

_EARLY_DAYS = 13 * 7
_COVERED_SHARE = 0.95
# With a longer horizon, the same season a year before would not have ended when sales open.
_LONGEST_DEFAULT_HORIZON = YEAR - 14
_LONGEST_HORIZON = 10 * YEAR


class SalesOpening(NamedTuple):
    """The moment at which an episode's sales open. Episodes count from the table's first."""

    horizon: int  # The days from then until the episode's end.
    num_ended: int  # The episodes that had ended by then.
    num_early: int  # The episodes that settle the classes and the horizon.

    def allows_forecast(self, fewest_early: int) -> bool:
        """Say whether there are at least so many early episodes, and all of them had ended."""
        return self.num_ended >= self.num_early >= fewest_early


class SalesCalendar:
    """The openings of all episodes of a table, under the user's horizon or the default one."""

    def __init__(self, episodes: BookingEpisodes, horizon: int | None) -> None:
        if horizon is not None:
            horizon = whole_number("horizon", horizon, episodes.window, _LONGEST_HORIZON)
        self._ends = episodes.ends
        num_in_early_days = self._num_ended_by(episodes.dates[0] + _EARLY_DAYS)
        fewest_early = min(FEWEST_EPISODES, episodes.num_episodes)
        most_early = max(num_in_early_days, fewest_early)
        self._horizon_by_num_early = {
            count: _default_horizon(episodes.between(0, count)) if horizon is None else horizon
            for count in range(fewest_early, most_early + 1)
        }

    def opening_of(self, episode: int) -> SalesOpening:
        """Return the opening of the episode at this position in the table.

        A further episode counts as early only if it had ended both under the horizon found so far
        and under the horizon that it leads to. The fewest early episodes always count, even if they
        had not ended, so check the result with `allows_forecast`.
        """
        opening = None
        for num_early, horizon in self._horizon_by_num_early.items():
            num_ended = self._num_ended_by(self._ends[episode] - horizon)
            if opening is not None and min(opening.num_ended, num_ended) < num_early:
                break
            opening = SalesOpening(horizon, num_ended, num_early)
        assert opening is not None
        return opening

    def in_retrospect(self, num_ended: int) -> SalesOpening:
        """Return the opening for someone who looks back on this many episodes, as a fit does."""
        counts = self._horizon_by_num_early.keys()
        num_early = int(np.clip(num_ended, min(counts), max(counts)))
        return SalesOpening(self._horizon_by_num_early[num_early], num_ended, num_early)

    def _num_ended_by(self, day: int) -> int:
        """Return the number of episodes that are over when this day begins."""
        return int(np.searchsorted(self._ends, day, side="right"))


def _default_horizon(early: BookingEpisodes) -> int:
    days = np.quantile(early.requests["booked_days_left"], _COVERED_SHARE, method="higher")
    return int(np.clip(days, early.window, _LONGEST_DEFAULT_HORIZON))
