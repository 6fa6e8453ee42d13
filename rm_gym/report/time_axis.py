"""The axis of a figure along which an episode's time runs from 0 to 1.

In a backtest of visits that time is real, so the axis shows the clock, or the days of an episode.
"""

import math
from typing import NamedTuple

from matplotlib.axes import Axes

from rm_gym.results.result import Result, is_of_visits

_HOURS_PER_DAY = 24


class TimeAxis(NamedTuple):
    """How to label the time of a result's episodes."""

    days: int | None  # the length of an episode of visits; None if times are only shares

    @property
    def label(self) -> str:
        if self.days is None:
            return "Time"
        return "Time of day" if self.days == 1 else "Days elapsed"

    def ticks(self, steps: int) -> tuple[list[float], list[str]]:
        """Return the times and the labels of ticks that divide the axis into so many steps."""
        if self.days is not None and self.days > 1:
            days = range(0, self.days + 1, math.ceil(self.days / steps))
            return [day / self.days for day in days], [str(day) for day in days]
        times = [step / steps for step in range(steps + 1)]
        if self.days is None:
            return times, [f"{time:g}" for time in times]
        return times, [f"{round(_HOURS_PER_DAY * time):02}:00" for time in times]

    def narrow_ticks(self) -> tuple[list[float], list[str]]:
        """Return the ticks of a small panel, at whose edges there is no room for an hour."""
        if self.days == 1:
            return [0.25, 0.75], ["06:00", "18:00"]
        return self.ticks(steps=2)

    def apply_to(self, axes: Axes) -> None:
        """Make this the x axis of a chart that is half a page wide."""
        axes.set(xlabel=self.label, xlim=(0, 1))
        if self.days is not None:
            axes.set_xticks(*self.ticks(steps=4 if self.days == 1 else 7))


def time_axis_of(result: Result) -> TimeAxis:
    if result.calendar is None or not is_of_visits(result):
        return TimeAxis(days=None)
    return TimeAxis(days=result.calendar.horizon + 1)
