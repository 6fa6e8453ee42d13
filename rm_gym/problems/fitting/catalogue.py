"""The classes: every product, for every group of customers, in every band of price.

Groups and bands come from the earliest episodes alone. So they tell nothing of later ones, and an
agent that was trained on a fitted problem meets the same classes in a backtest.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from rm_gym.files.bookings import Bookings
from rm_gym.model.problem import check_size
from rm_gym.problems.fitting.cutting import Cut
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import InputError, shown

_POOL = "other"
_LEAST_SHARE, _LEAST_REQUESTS, _MOST_GROUPS = 0.02, 20, 10
_CLASSES, _MOST_BANDS, _REQUESTS_PER_BAND = 600, 6, 100


class Catalogue(NamedTuple):
    names: list[str]
    product: Ints  # [class]
    group: Ints  # [class]
    band: Ints  # [class]
    family: Ints  # [class] products of one family share their bands: a route, or all stays
    classes: Ints  # [request]
    note: str


def catalogue_of(bookings: Bookings, cut: Cut, early: int) -> Catalogue:
    """`early` is the number of episodes to look at."""
    seen = slice(0, cut.starts[early])
    group_names, group = _groups(bookings, cut, seen)
    routes = [() if cut.are_stays else one.resources for one in cut.products]
    numbers = {route: at for at, route in enumerate(dict.fromkeys(routes))}
    families = np.array([numbers[route] for route in routes])
    known = (
        cut.window * (cut.window + 1) // 2 if cut.are_stays else len(np.unique(cut.product[seen]))
    )
    most = int(np.clip(_CLASSES // (known * len(group_names)), 1, _MOST_BANDS))
    family, unit_prices = families[cut.product], cut.prices / cut.sizes[cut.product]
    band, floors = np.zeros(len(family), np.int64), []
    order = np.argsort(family, kind="stable")
    for members in np.split(order, np.searchsorted(family[order], np.arange(1, len(numbers)))):
        floors.append(_floors(unit_prices[members[members < seen.stop]], most))
        band[members] = np.searchsorted(floors[-1], unit_prices[members], side="right")
    counts = np.array([len(floors[one]) + 1 for one in families])
    check_size(len(cut.capacities), int(counts.sum()) * len(group_names))
    listed = [
        (p, g, b)
        for p, count in enumerate(counts)
        for g in range(len(group_names))
        for b in range(count)
    ]
    names = [
        ", ".join(
            filter(
                None, [_product_name(cut, p), group_names[g], _band_name(floors[families[p]], b)]
            )
        )
        for p, g, b in listed
    ]
    products, groups, bands = np.array(listed).T
    classes = (
        ((np.cumsum(counts) - counts) * len(group_names))[cut.product]
        + group * counts[cut.product]
        + band
    )
    return Catalogue(
        names,
        products,
        groups,
        bands,
        families[products],
        classes,
        _note(bookings, cut, group_names, group),
    )


def _groups(bookings: Bookings, cut: Cut, seen: slice) -> tuple[list[str], Ints]:
    """Common combinations of labels. The rest keep only their most telling label, or none."""
    if not bookings.labels:
        return [""], np.zeros(len(cut.rows), np.int64)
    columns = list(bookings.labels.values())
    codes = np.array([column.codes[cut.rows] for column in columns]).T
    cancels = np.isfinite(cut.cancel_days[seen])
    telling = int(np.argmax([_explained(column[seen], cancels) for column in codes.T]))
    combinations, numbers = np.unique(codes, axis=0, return_inverse=True)
    whole = [
        " / ".join(column.distinct[code] for column, code in zip(columns, one, strict=True))
        for one in combinations
    ]
    part = [f"{columns[telling].distinct[code]} / {_POOL}" for code in combinations[:, telling]]
    counts = np.bincount(numbers.ravel()[seen], minlength=len(whole))
    least = max(_LEAST_SHARE * counts.sum(), _LEAST_REQUESTS)
    common = _common(whole, counts, least)
    pooled = _common(part, counts, least) if len(columns) > 1 else []
    names = list(dict.fromkeys([*common, *pooled, _POOL]))
    places = [
        names.index(a if a in common else b if b in pooled else _POOL)
        for a, b in zip(whole, part, strict=True)
    ]
    return names, np.array(places)[numbers.ravel()]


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


def _note(bookings: Bookings, cut: Cut, names: list[str], group: Ints) -> str:
    if not bookings.labels:
        return ""
    pooled = np.array([name.endswith(_POOL) for name in names])[group].mean()
    note = (
        f"{len(names)} groups by {' and '.join(map(shown, bookings.labels))}; rare or new values "
        f"are pooled, in {pooled:.0%} of requests."
    )
    cancels = np.isfinite(cut.cancel_days)
    for heading, column in bookings.labels.items():
        codes = column.codes[cut.rows]
        if (
            min(cancels.sum(), (~cancels).sum()) >= _LEAST_REQUESTS
            and not np.intersect1d(codes[cancels], codes[~cancels]).size
        ):
            raise InputError(
                f"by is {shown(heading)}, which tells exactly who cancelled, so it cannot have "
                "been known at booking. Leave it out."
            )
    return note
