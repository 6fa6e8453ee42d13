"""The classes: every product, for every group of customers, in every band of price.

Groups and bands come from the earliest episodes alone. So they tell nothing of later ones, and an
agent that was trained on a fitted problem meets the same classes in a backtest.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rm_gym.backtesting.exports.columns import Column, joined
from rm_gym.backtesting.fitting.cutting import Cut
from rm_gym.model.checks import check_size
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import shown

_POOL = "other"
_LEAST_SHARE, _LEAST_REQUESTS, _MOST_GROUPS = 0.02, 20, 10
_CLASSES, _MOST_BANDS, _REQUESTS_PER_BAND = 600, 6, 100


class Catalogue:
    """The classes of the `offered` products, by what the `early` episodes show."""

    def __init__(self, early: Cut, offered: Ints) -> None:
        self._groups = groups = _Groups(early)
        products = [early.products[one] for one in offered]
        # Products of one family share their bands: a route, or all stays in one inventory.
        routes = [
            one.resources[0] // early.window if early.are_stays else one.resources
            for one in products
        ]
        numbers = {route: at for at, route in enumerate(dict.fromkeys(routes))}
        self._families = np.full(len(early.products), -1)
        self._families[offered] = [numbers[route] for route in routes]
        seen = early.requests["product"]
        known = len(np.unique(seen))
        if early.are_stays:
            known = len(np.unique(self._families[seen])) * early.window * (early.window + 1) // 2
        most = int(np.clip(_CLASSES // (known * len(groups.names)), 1, _MOST_BANDS))
        unit_prices = early.requests["price"] / early.sizes[seen]
        self._floors = [_floors(unit_prices[members], most) for members in self._by_family(seen)]
        self._counts = np.zeros(len(early.products), np.int64)
        self._counts[offered] = [len(self._floors[one]) + 1 for one in self._families[offered]]
        self.resources = np.flatnonzero(early.usage[:, offered].any(axis=1))
        check_size(len(self.resources), int(self._counts.sum()) * len(groups.names))
        listed = [
            (p, g, b)
            for p in offered.tolist()
            for g in range(len(groups.names))
            for b in range(self._counts[p])
        ]
        self.names = [
            ", ".join(
                filter(
                    None,
                    [
                        _product_name(early, p),
                        groups.names[g],
                        _band_name(self._floors[self._families[p]], b),
                    ],
                )
            )
            for p, g, b in listed
        ]
        self.product, self.group, self.band = np.array(listed).T  # each by class
        self.family = self._families[self.product]

    def _by_family(self, products: Ints) -> list[Ints]:
        family = self._families[products]
        order = np.argsort(family, kind="stable")
        return np.split(
            order, np.searchsorted(family[order], np.arange(1, self._families.max() + 1))
        )

    def classes_of(self, cut: Cut) -> Ints:
        product, counts = cut.requests["product"], self._counts
        unit_prices, band = cut.requests["price"] / cut.sizes[product], np.zeros(len(product), int)
        for floors, members in zip(self._floors, self._by_family(product), strict=True):
            band[members] = np.searchsorted(floors, unit_prices[members], side="right")
        firsts = (np.cumsum(counts) - counts) * len(self._groups.names)
        classes: Ints = firsts[product] + self._groups.of(cut) * counts[product] + band
        return classes

    def note(self, cut: Cut, headings: Sequence[str]) -> str:
        names = self._groups.names
        pooled = np.array([name.endswith(_POOL) for name in names])[self._groups.of(cut)].mean()
        return (
            f"{len(names)} groups by {' and '.join(map(shown, headings))}; rare or new values are "
            f"pooled, in {pooled:.0%} of requests."
        )


class _Groups:
    """Common combinations of labels. The rest keep only their most telling label, or none."""

    def __init__(self, early: Cut) -> None:
        self.names = [""]
        if early.labels:
            cancels = np.isfinite(early.requests["cancel_days"])
            self._telling = int(np.argmax([_explained(one, cancels) for one in early.codes.T]))
            whole, part, numbers = self._spelt(early)
            counts = np.bincount(numbers)
            least = max(_LEAST_SHARE * counts.sum(), _LEAST_REQUESTS)
            pooled = _common(part, counts, least) if len(early.labels) > 1 else []
            self.names = list(dict.fromkeys([*_common(whole, counts, least), *pooled, _POOL]))

    def _spelt(self, cut: Cut) -> tuple[list[str], list[str], Ints]:
        """Each combination in full and by its most telling label, and each request's."""
        columns = [Column(*pair) for pair in zip(cut.labels, cut.codes.T, strict=True)]
        combinations, numbers = joined(columns, lambda *labels: labels)
        part = [f"{one[self._telling]} / {_POOL}" for one in combinations]
        return list(map(" / ".join, combinations)), part, numbers

    def of(self, cut: Cut) -> Ints:
        if not cut.labels:
            return np.zeros(len(cut.requests), np.int64)
        whole, part, numbers = self._spelt(cut)
        places = {name: at for at, name in enumerate(self.names)}
        found = [
            places.get(a, places.get(b, places[_POOL])) for a, b in zip(whole, part, strict=True)
        ]
        return np.array(found)[numbers]


def _common(names: list[str], counts: Ints, least: float) -> list[str]:
    totals: Counter[str] = Counter()
    for name, count in zip(names, counts.tolist(), strict=True):
        totals[name] += count
    ranked = sorted(totals, key=lambda name: (-totals[name], name))
    return sorted(name for name in ranked[:_MOST_GROUPS] if totals[name] >= least)


def _explained(codes: Ints, cancels: Bools) -> float:
    """The variance of cancelling that a column accounts for, but for a constant."""
    return float((np.bincount(codes, cancels) ** 2 / (np.bincount(codes) + _LEAST_REQUESTS)).sum())


def _floors(prices: Floats, most: int) -> Floats:
    """The lowest price of each band but the first. Bands are about equally full."""
    bands = min(most, len(prices) // _REQUESTS_PER_BAND)
    if bands < 2:
        return np.zeros(0)
    fares = np.unique(np.round(prices, 6))
    floors = (
        fares
        if len(fares) <= most
        else np.quantile(prices, np.arange(1, bands) / bands, method="lower")
    )
    # Rounded down to three digits, so that the names are short and distinct.
    step = 10.0 ** (np.floor(np.log10(np.maximum(floors, 1e-300))) - 2)
    floors = np.unique(np.floor(floors / step + 1e-6) * step) * (1 - 1e-9)
    return np.asarray(floors[floors > prices.min()])


def _product_name(cut: Cut, product: int) -> str:
    resources, units = cut.products[product]
    names = [cut.resource_names[one] for one in resources]
    name = " to ".join(dict.fromkeys([names[0], names[-1]])) if cut.are_stays else ";".join(names)
    return name + f" x{units}" * (units > 1)


def _band_name(floors: Floats, band: int) -> str:
    if not len(floors):
        return ""
    return f"from {floors[band - 1]:g}" if band else f"under {floors[0]:g}"
