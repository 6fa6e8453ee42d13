"""Groups of customers, by the columns that the option `by` names.

A request has a label from each of those columns. Each common combination of labels is a group, such
as "No Deposit / Online". A request with a rare or new combination keeps only its most telling
label, which is the one from the column that best explains who cancels: "No Deposit / other". If
that is rare too, the request falls in the group "other".
"""

from collections import Counter

import numpy as np

from rm_gym.backtesting.exports.columns import Column, joined
from rm_gym.backtesting.fitting.booking_episodes import BookingEpisodes
from rm_gym.support.arrays import Bools, Ints

_OTHER = "other"

# A name is common if it is among the most frequent few, and has both this share and this number of
# the early requests.
_MOST_COMMON_NAMES = 10
_LEAST_SHARE = 0.02
_FEWEST_REQUESTS = 20


class CustomerGroups:
    """The groups that the early episodes show.

    Attributes:
        names: The name of each group. Without `by` there is one group, whose name is empty.
    """

    def __init__(self, early: BookingEpisodes) -> None:
        self.names = [""]
        if not early.labels:
            return
        cancels = np.isfinite(early.requests["cancel_days_left"])
        scores = [_explaining_power(codes, cancels) for codes in early.label_codes.T]
        self._most_telling_column = int(np.argmax(scores))

        combinations = _label_combinations(early)
        counts = np.bincount(combinations.codes)  # [combination]
        names = _common([_full_name(labels) for labels in combinations.distinct], counts)
        if len(early.labels) > 1:
            names += _common(
                [self._pooled_name(labels) for labels in combinations.distinct], counts
            )
        self.names = list(dict.fromkeys([*names, _OTHER]))

    def groups_of(self, episodes: BookingEpisodes) -> Ints:
        """Return the group of each request of any episodes."""
        if not episodes.labels:
            return np.zeros(len(episodes.requests), np.int64)
        numbers = {name: number for number, name in enumerate(self.names)}

        def group_of(labels: tuple[str, ...]) -> int:
            for name in (_full_name(labels), self._pooled_name(labels)):
                if name in numbers:
                    return numbers[name]
            return numbers[_OTHER]

        return _label_combinations(episodes).mapped(group_of, np.int64)

    def pooled_share(self, episodes: BookingEpisodes) -> float:
        """Return the share of the requests whose combination of labels has no group of its own."""
        is_pooled = np.array([name.rpartition(" / ")[2] == _OTHER for name in self.names])
        return float(is_pooled[self.groups_of(episodes)].mean())

    def _pooled_name(self, labels: tuple[str, ...]) -> str:
        return f"{labels[self._most_telling_column]} / {_OTHER}"


def _full_name(labels: tuple[str, ...]) -> str:
    return " / ".join(labels)


def _label_combinations(episodes: BookingEpisodes) -> Column:
    """Return a column that has a tuple of labels for each request."""
    columns = [
        Column(labels, codes)
        for labels, codes in zip(episodes.labels, episodes.label_codes.T, strict=True)
    ]
    return joined(columns, lambda *labels: labels)


def _common(names: list[str], counts: Ints) -> list[str]:
    """Return the common names, sorted, given the name and the requests of each combination."""
    totals: Counter[str] = Counter()
    for name, count in zip(names, counts.tolist(), strict=True):
        totals[name] += count
    fewest = max(_LEAST_SHARE * counts.sum(), _FEWEST_REQUESTS)
    most_frequent_first = sorted(totals, key=lambda name: (-totals[name], name))
    return sorted(
        name for name in most_frequent_first[:_MOST_COMMON_NAMES] if totals[name] >= fewest
    )


def _explaining_power(codes: Ints, cancels: Bools) -> float:
    """Return a score that is higher, the more of the variance in cancelling a column explains.

    The score is the sum over the labels of cancellations² / (requests + 20). Without the 20, that
    would be the explained sum of squares plus a constant. The 20 discounts rare labels.
    """
    cancellations = np.bincount(codes, cancels)
    requests = np.bincount(codes)
    return float((cancellations**2 / (requests + _FEWEST_REQUESTS)).sum())
