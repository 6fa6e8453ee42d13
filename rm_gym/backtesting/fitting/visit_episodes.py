"""Cutting visits into episodes, each of one or more days on the local clock.

A visit has a request in each episode that it touches, and pays evenly over its time. Take a visit
from 22:00 to 04:00 for 60. In a fit, whose episodes must stand alone, it is *split* into a request
of two hours for 20, and a new one of four hours for 40 at the start of the next day. In a backtest
it is kept *whole*: its first request shows all six hours and the price of 60, and the second only
continues the first.

A class is a combination of a use of the resources and a label from the option `by`.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.moments import SECONDS_PER_HOUR, Moments
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY
from rm_gym.backtesting.exports.visit_roles import ONLY_RESOURCE
from rm_gym.backtesting.exports.visits import Visits
from rm_gym.files.dates import Day
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Records, joined_ranges
from rm_gym.support.errors import InputError

# The fields of a request.
_VISIT_REQUEST = np.dtype(
    [
        ("time", float),  # The share of the episode that had passed at the request's start.
        ("duration", float),  # A share of the episode too. A whole visit may run beyond the end.
        ("price", float),  # For that duration.
        ("price_within", float),  # The part of the price that is paid within the episode.
        ("class", np.uint32),
        ("visit", int),  # The index into `Visits`, which all requests of a visit share.
        ("is_new", bool),  # False if the request only continues a whole visit.
        ("arrival_time", float),  # The `time` of the visit's first request.
    ]
)
_MOST_CLASSES = 2000


class VisitEpisodes(NamedTuple):
    """The episodes in which a visit starts or goes on. Classes are numbered as they appear."""

    dates: Ints  # [episode] Its first day, counted as by `datetime.date.toordinal`.
    requests: list[Records]  # [episode] Its requests in order of time, as `_VISIT_REQUEST`.
    starts: Floats  # [episode] The instant at which it begins, in seconds.
    lengths: Floats  # [episode] In seconds.
    usage: Floats  # [resource, class]
    class_names: list[str]


def cut_visits(visits: Visits, window: int, start: Day | None, keeps_whole: bool) -> VisitEpisodes:
    """Cut visits into episodes of `window` days, laid so that one would begin on `start`.

    The last episode is the one in which the last visit starts. No episode follows for what goes on.
    """
    visit_starts = visits.starts.instants
    visit_ends = visit_starts + visits.durations
    dates, edges = _episode_edges(visits.starts, window, start)
    first_episodes = np.searchsorted(edges, visit_starts, side="right") - 1
    last_episodes = np.minimum(np.searchsorted(edges, visit_ends) - 1, first_episodes.max())
    num_parts = last_episodes - first_episodes + 1  # [visit]
    limits.LOG_ROWS.check(float(num_parts.sum()), "Cut into days, the table")

    # From here on, the arrays have a value for each request.
    episode, visit = joined_ranges(first_episodes, np.maximum(num_parts, 1))
    episode_starts = edges[episode]
    episode_ends = edges[episode + 1]
    episode_seconds = episode_ends - episode_starts  # A day on which the clocks change is not 24 h.
    starts = np.maximum(visit_starts[visit], episode_starts)
    seconds_within = np.minimum(visit_ends[visit], episode_ends) - starts
    seconds = visit_ends[visit] - starts if keeps_whole else seconds_within
    is_first = episode == first_episodes[visit]
    visit_classes, usage, class_names = _number_classes(visits)

    requests = np.zeros(len(visit), _VISIT_REQUEST)
    requests["time"] = (starts - episode_starts) / episode_seconds
    requests["duration"] = seconds / episode_seconds
    requests["price"] = visits.prices[visit] * (seconds / visits.durations[visit])
    requests["price_within"] = visits.prices[visit] * (seconds_within / visits.durations[visit])
    requests["class"] = visit_classes[visit]
    requests["visit"] = visit
    requests["is_new"] = is_first if keeps_whole else True
    requests["arrival_time"] = requests["time"][is_first][visit]

    # The sort is stable, so the requests that continue a visit come first in their episode.
    by_episode = np.argsort(episode, kind="stable")
    busy_episodes, first_requests = np.unique(episode[by_episode], return_index=True)
    return VisitEpisodes(
        dates=dates[busy_episodes],
        requests=np.split(requests[by_episode], first_requests[1:]),
        starts=edges[busy_episodes],
        lengths=np.diff(edges)[busy_episodes],
        usage=usage,
        class_names=class_names,
    )


def _episode_edges(starts: Moments, window: int, start: Day | None) -> tuple[Ints, Floats]:
    """Return the day and the instant of each local midnight at which an episode begins or ends."""
    offsets = np.nan_to_num(starts.offsets)
    distinct_offsets, counts = np.unique(offsets, return_counts=True)
    usual_offset = distinct_offsets[counts.argmax()]
    # Summer time moves an offset by an hour. A row that is further off was written in another
    # zone, and tells nothing of the local clock.
    is_local = np.abs(offsets - usual_offset) <= SECONDS_PER_HOUR
    local_times = np.where(is_local, starts.local, starts.instants + usual_offset)

    first_day = int(local_times.min() // SECONDS_PER_DAY)
    last_day = int(local_times.max() // SECONDS_PER_DAY)
    if start is not None:
        first_day -= (first_day - start) % window
    dates = np.arange(first_day, last_day + window + 1, window)
    midnight_offsets = _offsets_at_midnight(dates, local_times[is_local], offsets[is_local])
    edges = dates * SECONDS_PER_DAY - midnight_offsets
    edges[0] = min(edges[0], starts.instants[0])  # No visit may start before the first episode.
    return dates, edges


def _offsets_at_midnight(dates: Ints, local_times: Floats, offsets: Floats) -> Floats:
    """Return the offset from UTC as each date begins, given the visits' starts and offsets.

    Clocks change soon after midnight, so a midnight has the offset of the last visit of the day
    before it. If that day had no visit, the next visit's offset is taken.
    """
    # When the clocks go back, so do the local times, and a search needs them sorted.
    sorted_times = np.maximum.accumulate(local_times)
    last_before = np.maximum(np.searchsorted(sorted_times, dates * SECONDS_PER_DAY) - 1, 0)
    is_too_old = sorted_times[last_before] < (dates - 1) * SECONDS_PER_DAY
    next_after = np.minimum(last_before + 1, len(sorted_times) - 1)
    return offsets[np.where(is_too_old, next_after, last_before)]


def _number_classes(visits: Visits) -> tuple[Ints, Floats, list[str]]:
    """Return the class of each visit, the usage as `[resource, class]`, and the classes' names."""
    labels = visits.labels
    label_codes = np.zeros(len(visits.prices)) if labels is None else labels.codes
    traits = np.column_stack([label_codes, *visits.uses.values()])  # [visit, 1 + resource]
    _, first_visits, sorted_classes = np.unique(
        traits, axis=0, return_index=True, return_inverse=True
    )
    if len(first_visits) > _MOST_CLASSES:
        raise InputError(
            f"The visits differ in {len(first_visits):,} ways by their use and group; the limit is "
            f"{_MOST_CLASSES:,}. Round the uses, or drop --by."
        )
    # Classes are numbered as they first appear, so that later rows do not renumber earlier ones.
    ranks_of_appearance = first_visits.argsort().argsort()
    visit_classes = ranks_of_appearance[sorted_classes.ravel()]
    example_visits = np.sort(first_visits)  # [class]
    usage = traits[example_visits][:, 1:].T.astype(float)
    return visit_classes, usage, [_class_name(visits, visit) for visit in example_visits]


def _class_name(visits: Visits, visit: int) -> str:
    """Return the name of a visit's class, such as "visit" or "staff, 2 gpu + 16 cpu"."""
    used = [f"{use[visit]:.12g} {resource}" for resource, use in visits.uses.items() if use[visit]]
    name = "visit" if used == [f"1 {ONLY_RESOURCE}"] else " + ".join(used)
    if visits.labels is None:
        return name
    return f"{visits.labels.cell(visit)}, {name}"


def peak_use(visits: Visits) -> Floats:
    """Return the most that is in use at once of each resource."""
    starts = visits.starts.instants
    ends = starts + visits.durations
    uses = np.array(list(visits.uses.values()))  # [resource, visit]
    # Ends are listed first, so that one who leaves makes room for one who comes at that moment.
    in_order = np.argsort(np.append(ends, starts), kind="stable")
    changes = np.hstack([-uses, uses])[:, in_order]
    peaks: Floats = changes.cumsum(axis=1).max(axis=1).round(6)  # Sums of fractions drift.
    return peaks
