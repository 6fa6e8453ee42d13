"""The report's sections on a backtest."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from rm_gym.kinds import kind_of
from rm_gym.report.document import Picture, Section, picture
from rm_gym.report.figures import VERMILION, drawing, label, plain_ticks, styles
from rm_gym.results.details import Calendar
from rm_gym.results.result import Result
from rm_gym.simulation.losses import TIME_BINS
from rm_gym.support.arrays import Floats

_ACTUAL = {"color": "black", "marker": "o", "markersize": 3, "label": "Actual"}
_FORECAST = {"color": VERMILION, "linestyle": "--", "label": "Forecast"}


def backtest_sections(result: Result, ranked: Sequence[str]) -> list[Section]:
    if (calendar := result.calendar) is None:
        return []
    error = calendar.requests.sum() / (calendar.expected_requests.sum() or 1.0) - 1
    curves = [
        _booking_curve(calendar),
        *([_cancellation_curve(calendar)] if kind_of(result.problem).can_cancel else []),
    ]
    return [
        Section(
            "Index by date",
            "Each episode was planned only from those that had ended when its sales opened. "
            "Intervals allow for neighbouring episodes being alike.",
            pictures=[_index_by_date(calendar, {name: result.index[name] for name in ranked})],
        ),
        Section(
            "Forecast against actual demand",
            f"There were {abs(error):.0%} {'more' if error >= 0 else 'fewer'} requests than "
            "forecast. Curves are sums over the episodes.",
            pictures=[_volume(calendar), *curves],
        ),
    ]


def _by_date(axes: Axes, quantity: str) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=10)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_ylabel(quantity)
    plain_ticks(axes.yaxis)


def _days(calendar: Calendar) -> Any:
    return np.array(calendar.dates, "datetime64[D]")


def _index_by_date(calendar: Calendar, indices: Mapping[str, Floats]) -> Picture:
    looks = styles(list(indices))
    with drawing(9.6, 3.6) as figure:
        axes = figure.subplots()
        for name, index in indices.items():
            axes.plot(_days(calendar), 100 * index, linewidth=1.2, markersize=3, **looks[name])
        _by_date(axes, "Index, %")
        figure.legend(
            axes.get_lines(), [label(name) for name in indices], loc="outside lower center", ncols=5
        )
        return picture(figure, "Each episode's revenue, as a share of the hindsight optimum.")


def _volume(calendar: Calendar) -> Picture:
    with drawing(9.6, 3.0) as figure:
        axes = figure.subplots()
        axes.plot(_days(calendar), calendar.requests, **cast(Any, _ACTUAL))
        axes.plot(_days(calendar), calendar.expected_requests, **cast(Any, _FORECAST))
        _by_date(axes, "Requests")
        axes.set_ylim(bottom=0)
        figure.legend(loc="outside lower center", ncols=2)
        return picture(figure, "The requests of each episode, those that cancelled included.")


def _curve(days: Floats, actual: Floats, forecast: Floats, quantity: str, caption: str) -> Picture:
    with drawing(4.8, 3.0) as figure:
        axes = figure.subplots()
        axes.plot(days, 100 * actual, **cast(Any, _ACTUAL))
        axes.plot(days, 100 * forecast, **cast(Any, _FORECAST))
        axes.set(xlabel="Days before the episode ends", ylabel=quantity, ylim=(0, 102))
        axes.invert_xaxis()
        figure.legend(loc="outside lower center", ncols=2)
        return picture(figure, caption)


def _booking_curve(calendar: Calendar) -> Picture:
    days = (calendar.horizon + 1) * (1 - np.arange(1, TIME_BINS + 1) / TIME_BINS)
    actual, forecast = (
        one.requests.cumsum() / (one.requests.sum() or 1.0)
        for one in (calendar.curves, calendar.expected_curves)
    )
    return _curve(days, actual, forecast, "Requests so far, %", "The booking curve.")


def _cancellation_curve(calendar: Calendar) -> Picture:
    days = (calendar.horizon + 1) * (1 - (np.arange(TIME_BINS) + 0.5) / TIME_BINS)
    actual, forecast = (
        one.cancellations / np.where(one.requests > 0, one.requests, np.nan)
        for one in (calendar.curves, calendar.expected_curves)
    )
    return _curve(
        days,
        actual,
        forecast,
        "Cancelled, %",
        "The share of requests that cancel or do not show, by when they came.",
    )
