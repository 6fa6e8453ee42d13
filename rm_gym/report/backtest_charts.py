"""The figures that only a backtest's report has: the index by date, and forecasts against demand.

A policy's index in an episode is its revenue as a share of the hindsight optimum.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from numpy.typing import NDArray

from rm_gym.kinds import kind_of
from rm_gym.report.document import Picture, Section, picture_of
from rm_gym.report.figures import VERMILION, new_figure, policy_styles, use_plain_ticks
from rm_gym.report.time_axis import TimeAxis, time_axis_of
from rm_gym.results.details import BookingCurves, Calendar
from rm_gym.results.result import Result, is_of_visits
from rm_gym.simulation.losses import TIME_BINS
from rm_gym.support.arrays import Floats
from rm_gym.support.terminal import short_label

_FULL_WIDTH = 9.6  # inches
_HALF_WIDTH = 4.8
_ACTUAL_LINE: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 3, "label": "Actual"}
_FORECAST_LINE: dict[str, Any] = {"color": VERMILION, "linestyle": "--", "label": "Forecast"}


def backtest_sections(result: Result, ranked_policies: Sequence[str]) -> list[Section]:
    """Return the sections on the index by date and on the forecasts; none if it is no backtest."""
    calendar = result.calendar
    if calendar is None:
        return []
    indices = {name: result.index[name] for name in ranked_policies}
    if is_of_visits(result):
        planning = "Each episode was planned only from the visits that came before it."
        pictures = [
            _requests_by_date(calendar, "The visits that began in each episode."),
            _arrival_curve(calendar, time_axis_of(result)),
        ]
    else:
        planning = "Each episode was planned only from those that had ended when its sales opened."
        pictures = [
            _requests_by_date(
                calendar, "The requests of each episode, those that cancelled included."
            ),
            _booking_curve(calendar),
        ]
    if kind_of(result.problem).can_cancel:
        pictures.append(_cancellation_curve(calendar))
    index_section = Section(
        "Index by date",
        f"{planning} Intervals allow for neighbouring episodes being alike.",
        pictures=[_index_by_date(calendar, indices)],
    )
    return [index_section, _forecast_section(calendar, pictures)]


def _forecast_section(calendar: Calendar, pictures: list[Picture]) -> Section:
    relative_error = calendar.requests.sum() / _nonzero_total(calendar.expected_requests) - 1
    direction = "more" if relative_error >= 0 else "fewer"
    return Section(
        "Forecast against actual demand",
        f"There were {abs(relative_error):.0%} {direction} requests than forecast. "
        "Curves are sums over the episodes.",
        pictures=pictures,
    )


def _nonzero_total(counts: Floats) -> float:
    """Return the sum of the counts, or 1 if there are none, so that it is safe to divide by."""
    total = float(counts.sum())
    return total if total != 0 else 1.0


def _index_by_date(calendar: Calendar, indices: Mapping[str, Floats]) -> Picture:
    styles = policy_styles(list(indices))
    dates = _first_days(calendar)
    with new_figure(_FULL_WIDTH, 3.6) as figure:
        axes = figure.subplots()
        for name, index in indices.items():
            axes.plot(dates, 100 * index, linewidth=1.2, markersize=3, **styles[name])
        _label_date_axes(axes, "Index, %")
        labels = [short_label(name) for name in indices]
        figure.legend(axes.get_lines(), labels, loc="outside lower center", ncols=5)
        return picture_of(figure, "Each episode's revenue, as a share of the hindsight optimum.")


def _requests_by_date(calendar: Calendar, caption: str) -> Picture:
    dates = _first_days(calendar)
    with new_figure(_FULL_WIDTH, 3.0) as figure:
        axes = figure.subplots()
        axes.plot(dates, calendar.requests, **_ACTUAL_LINE)
        axes.plot(dates, calendar.expected_requests, **_FORECAST_LINE)
        _label_date_axes(axes, "Requests")
        axes.set_ylim(bottom=0)
        figure.legend(loc="outside lower center", ncols=2)
        return picture_of(figure, caption)


def _first_days(calendar: Calendar) -> NDArray[np.datetime64]:
    """Return the first day of each episode, in a form that Matplotlib can plot."""
    return np.array(calendar.dates, "datetime64[D]")


def _label_date_axes(axes: Axes, quantity: str) -> None:
    """Put dates on the x axis, and the quantity on the y axis."""
    locator = AutoDateLocator(minticks=3, maxticks=10)  # type: ignore[no-untyped-call]
    formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.set_ylabel(quantity)
    use_plain_ticks(axes.yaxis)


def _arrival_curve(calendar: Calendar, time_axis: TimeAxis) -> Picture:
    """Draw the share of all visits that began in each bin of time."""
    bin_middles = (np.arange(TIME_BINS) + 0.5) / TIME_BINS
    actual = calendar.curves.requests
    expected = calendar.expected_curves.requests
    with new_figure(_HALF_WIDTH, 3.0) as figure:
        axes = figure.subplots()
        axes.plot(bin_middles, 100 * actual / _nonzero_total(actual), **_ACTUAL_LINE)
        axes.plot(bin_middles, 100 * expected / _nonzero_total(expected), **_FORECAST_LINE)
        time_axis.apply_to(axes)
        axes.set_ylabel("Visits, %")
        axes.set_ylim(bottom=0)
        figure.legend(loc="outside lower center", ncols=2)
        return picture_of(figure, f"When visits begin, in {TIME_BINS} equal parts of an episode.")


def _booking_curve(calendar: Calendar) -> Picture:
    """Draw the share of all requests that had come by the end of each bin of time."""

    def share_so_far(curves: BookingCurves) -> Floats:
        requests_so_far: Floats = curves.requests.cumsum()
        return requests_so_far / _nonzero_total(curves.requests)

    bin_ends = np.arange(1, TIME_BINS + 1) / TIME_BINS
    return _shares_by_days_left(
        _days_left(calendar, bin_ends),
        actual=share_so_far(calendar.curves),
        expected=share_so_far(calendar.expected_curves),
        quantity="Requests so far, %",
        caption="The booking curve.",
    )


def _cancellation_curve(calendar: Calendar) -> Picture:
    """Draw the share of each bin's requests that cancel, with a gap where a bin has none."""

    def share_cancelled(curves: BookingCurves) -> Floats:
        return curves.cancellations / np.where(curves.requests > 0, curves.requests, np.nan)

    bin_middles = (np.arange(TIME_BINS) + 0.5) / TIME_BINS
    return _shares_by_days_left(
        _days_left(calendar, bin_middles),
        actual=share_cancelled(calendar.curves),
        expected=share_cancelled(calendar.expected_curves),
        quantity="Cancelled, %",
        caption="The share of requests that cancel or do not show, by when they came.",
    )


def _days_left(calendar: Calendar, times: Floats) -> Floats:
    """Turn times from 0 to 1 into days before the episode ends, counting its last day too."""
    return (calendar.horizon + 1) * (1 - times)


def _shares_by_days_left(
    days_left: Floats, actual: Floats, expected: Floats, quantity: str, caption: str
) -> Picture:
    """Draw actual and expected shares as percentages, with time running from left to right."""
    with new_figure(_HALF_WIDTH, 3.0) as figure:
        axes = figure.subplots()
        axes.plot(days_left, 100 * actual, **_ACTUAL_LINE)
        axes.plot(days_left, 100 * expected, **_FORECAST_LINE)
        axes.set(xlabel="Days before the episode ends", ylabel=quantity, ylim=(0, 102))
        axes.invert_xaxis()
        figure.legend(loc="outside lower center", ncols=2)
        return picture_of(figure, caption)
