"""The small records inside a `Result`: where each policy came from, and a backtest's calendar."""

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

from rm_gym.support.arrays import Floats


@dataclass(frozen=True)
class PolicyInfo:
    """What a policy was, under whatever name the result gives it.

    Attributes:
        source: The baseline's name, or else where the policy came from. For `Runs`, it is "runs".
        options: The value of each option, with the defaults and those that the policy worked out.
            For `Runs`, the key "runs" lists the source of each run.
    """

    source: str
    options: dict[str, Any]


class BookingCurves(NamedTuple):
    """When requests came, in twenty equal bins of time, summed over the episodes.

    Attributes:
        requests: The number of requests that came in each bin.
        cancellations: How many of each bin's requests cancelled, at whatever time.
    """

    requests: Floats
    cancellations: Floats


class Calendar(NamedTuple):
    """A backtest's dates, and its forecasts beside what came.

    Attributes:
        dates: The first day of each episode.
        horizon: How many days before an episode's end its sales open.
        requests: The number of requests that came in each episode.
        expected_requests: The number that each episode's forecast expected.
        curves: When the requests came, and how many cancelled.
        expected_curves: What the forecasts expected of `curves`.
    """

    dates: list[datetime.date]
    horizon: int
    requests: Floats
    expected_requests: Floats
    curves: BookingCurves
    expected_curves: BookingCurves
