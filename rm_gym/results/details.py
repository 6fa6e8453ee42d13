"""The small records inside a `Result`: where each policy came from, and a backtest's calendar."""

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

from rm_gym.support.arrays import Floats


@dataclass(frozen=True)
class PolicyInfo:
    source: str
    """The baseline's name, or else where the policy came from."""
    options: dict[str, Any]


class Curves(NamedTuple):
    """Sums over the episodes, in twenty equal spans of time."""

    requests: Floats
    cancellations: Floats  # of the requests that came in the span


class Calendar(NamedTuple):
    """A backtest's dates, and its forecasts beside what came."""

    dates: list[datetime.date]  # [episode] its first day
    horizon: int  # days
    requests: Floats  # [episode]
    expected_requests: Floats
    curves: Curves
    expected_curves: Curves
