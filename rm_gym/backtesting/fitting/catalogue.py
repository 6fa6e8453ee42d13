"""The classes of a table of bookings: every product, for every group, in every band of price.

"Fri to Sat, leisure, from 120" is the class of one room on Friday and Saturday night (a product),
for leisure guests (a group), at 120 or more a night (a band). Bands divide the unit price, which is
a request's price for one unit of one resource. A family is a set of products that share their
bands: all trips on one route, or all stays in one inventory.

Groups and bands come from the early episodes alone. So they tell nothing of later episodes, and an
agent that was trained on a fitted problem meets the same classes in a backtest.
"""

from collections.abc import Sequence

import numpy as np

from rm_gym.backtesting.fitting.booking_episodes import BookingEpisodes
from rm_gym.backtesting.fitting.groups import CustomerGroups
from rm_gym.model.checks import check_size
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import shown

_TARGET_CLASSES = 600  # There are fewer bands where more would give over this many classes.
_MOST_BANDS = 6
_FEWEST_REQUESTS_PER_BAND = 100
_NOT_OFFERED = -1  # The family of a product that has no class.


class Catalogue:
    """The classes of the `offered` products, with the groups and bands of the `early` episodes.

    Classes are numbered by product, then by group, and then by band.

    Attributes:
        names: The name of each class.
        product: The product of each class, as an index into `BookingEpisodes.products`.
        group: The group of each class.
        band: The band of each class, where 0 is the cheapest.
        family: The family of each class's product.
        resources: The resources that any class uses, as indices into those of the whole table.
    """

    def __init__(self, early: BookingEpisodes, offered: Ints) -> None:
        self._groups = CustomerGroups(early)
        num_groups = len(self._groups.names)
        self._product_families = _number_families(early, offered)  # [product]

        most_bands = self._most_bands(early)
        unit_prices = _unit_prices(early)
        self._band_floors = [  # [family][band - 1]
            _band_floors(unit_prices[members], most_bands)
            for members in self._requests_by_family(early)
        ]
        self._num_bands = np.zeros(len(early.products), np.int64)  # [product] 0 if not offered.
        self._num_bands[offered] = [
            len(self._band_floors[family]) + 1 for family in self._product_families[offered]
        ]

        self.resources = np.flatnonzero(early.usage[:, offered].any(axis=1))
        check_size(len(self.resources), int(self._num_bands.sum()) * num_groups)
        classes = [
            (product, group, band)
            for product in offered.tolist()
            for group in range(num_groups)
            for band in range(self._num_bands[product])
        ]
        self.names = [self._name(early, product, group, band) for product, group, band in classes]
        self.product, self.group, self.band = np.array(classes).T
        self.family = self._product_families[self.product]

    @property
    def num_classes(self) -> int:
        return len(self.names)

    def classes_of(self, episodes: BookingEpisodes) -> Ints:
        """Return the class of each request of any episodes whose products are offered."""
        products = episodes.requests["product"]
        unit_prices = _unit_prices(episodes)
        bands = np.zeros(len(products), int)
        members_by_family = self._requests_by_family(episodes)
        for floors, members in zip(self._band_floors, members_by_family, strict=True):
            bands[members] = np.searchsorted(floors, unit_prices[members], side="right")
        groups = self._groups.groups_of(episodes)
        num_bands = self._num_bands
        first_classes = (np.cumsum(num_bands) - num_bands) * len(self._groups.names)  # [product]
        classes: Ints = first_classes[products] + groups * num_bands[products] + bands
        return classes

    def groups_note(self, episodes: BookingEpisodes, headings: Sequence[str]) -> str:
        """Return a note on the groups in some episodes, given the headings of `by`."""
        return (
            f"{len(self._groups.names)} groups by {' and '.join(map(shown, headings))}; rare or "
            f"new values are pooled, in {self._groups.pooled_share(episodes):.0%} of requests."
        )

    def _most_bands(self, early: BookingEpisodes) -> int:
        """Return the most bands that a family may have, judging by the early episodes alone."""
        requested = early.requests["product"]
        if early.are_stays:
            num_inventories = len(np.unique(self._product_families[requested]))
            num_products = num_inventories * early.window * (early.window + 1) // 2
        else:
            num_products = len(np.unique(requested))
        affordable = _TARGET_CLASSES // (num_products * len(self._groups.names))
        return int(np.clip(affordable, 1, _MOST_BANDS))

    def _requests_by_family(self, episodes: BookingEpisodes) -> list[Ints]:
        """Return the indices of each family's requests."""
        families = self._product_families[episodes.requests["product"]]
        by_family = np.argsort(families, kind="stable")
        later_families = np.arange(1, self._product_families.max() + 1)
        return np.split(by_family, np.searchsorted(families[by_family], later_families))

    def _name(self, early: BookingEpisodes, product: int, group: int, band: int) -> str:
        floors = self._band_floors[self._product_families[product]]
        parts = [_product_name(early, product), self._groups.names[group], _band_name(floors, band)]
        return ", ".join(part for part in parts if part)


def _number_families(episodes: BookingEpisodes, offered: Ints) -> Ints:
    """Return the family of each of the table's products."""
    families = np.full(len(episodes.products), _NOT_OFFERED)
    numbers: dict[int | tuple[int, ...], int] = {}
    for index in offered:
        product = episodes.products[index]
        key = episodes.inventory_of_stay(product) if episodes.are_stays else product.resources
        families[index] = numbers.setdefault(key, len(numbers))
    return families


def _unit_prices(episodes: BookingEpisodes) -> Floats:
    """Return each request's price for one unit of one resource."""
    requests = episodes.requests
    unit_prices: Floats = requests["price"] / episodes.product_sizes[requests["product"]]
    return unit_prices


def _band_floors(unit_prices: Floats, most_bands: int) -> Floats:
    """Return the lowest unit price of each band but the first.

    If there are only a few distinct prices, each is a band. Otherwise bands are about equally full.
    """
    num_bands = min(most_bands, len(unit_prices) // _FEWEST_REQUESTS_PER_BAND)
    if num_bands < 2:
        return np.zeros(0)
    floors = np.unique(np.round(unit_prices, 6))
    if len(floors) > most_bands:
        floors = np.quantile(unit_prices, np.arange(1, num_bands) / num_bands, method="lower")
    floors = np.unique(_rounded_down(floors))
    # A price that equals a floor, but for a rounding error, must fall in that floor's band.
    floors = floors * (1 - 1e-9)
    return np.asarray(floors[floors > unit_prices.min()])


def _rounded_down(prices: Floats) -> Floats:
    """Round down to three digits, so that the bands' names are short and distinct."""
    last_digit = 10.0 ** (np.floor(np.log10(np.maximum(prices, 1e-300))) - 2)
    rounded: Floats = np.floor(prices / last_digit + 1e-6) * last_digit
    return rounded


def _product_name(episodes: BookingEpisodes, product: int) -> str:
    """Return a name such as "Mon", "Mon to Wed", "AB;BC" or, for two units, "Mon x2"."""
    resources, units = episodes.products[product]
    names = [episodes.resource_names[resource] for resource in resources]
    if not episodes.are_stays:
        name = ";".join(names)
    elif len(names) == 1:
        name = names[0]
    else:
        name = f"{names[0]} to {names[-1]}"
    if units > 1:
        name += f" x{units}"
    return name


def _band_name(floors: Floats, band: int) -> str:
    """Return a name such as "under 80" or "from 120". A family's only band has no name."""
    if not len(floors):
        return ""
    if band == 0:
        return f"under {floors[0]:g}"
    return f"from {floors[band - 1]:g}"
