"""The requests from which a problem of bookings is estimated, each with its class and weight."""

import numpy as np

from rm_gym.backtesting.fitting.booking_episodes import BookingEpisodes
from rm_gym.backtesting.fitting.catalogue import Catalogue
from rm_gym.backtesting.fitting.pooling import nested_poolings
from rm_gym.support.arrays import Floats

# An episode outside the season says nothing of the volume of demand. It still says something of the
# mix of products and of when customers book and cancel, so there it has this weight.
OFF_SEASON_WEIGHT = 0.05


class WeightedRequests:
    """The requests of some episodes, with the arrays that several estimates share.

    Attributes:
        episodes: The episodes.
        catalogue: The classes.
        episode_weights: `[episode]` The weight from 0 to 1 that the season gives the episode.
        classes: `[request]` The request's class.
        weights: `[request]` The weight of the request's episode, but at least `OFF_SEASON_WEIGHT`.
        leads: `[request]` The days from the request's booking to its first night or its departure.
        first_days: `[class]` The day of the class's first night or departure, as days left.
        class_counts: `[class]` The sum of the `weights` of the class's requests.
        poolings: The nested poolings by group, family, band and product. The group comes first,
            since the user chose it as what tells how customers behave.
    """

    def __init__(
        self, episodes: BookingEpisodes, catalogue: Catalogue, episode_weights: Floats
    ) -> None:
        self.episodes = episodes
        self.catalogue = catalogue
        self.episode_weights = episode_weights
        self.classes = catalogue.classes_of(episodes)
        self.weights = self.weights_of_at_least(OFF_SEASON_WEIGHT)
        self.first_days = episodes.product_first_days[catalogue.product]
        self.leads = episodes.requests["booked_days_left"] - self.first_days[self.classes]
        self.class_counts = self.sum_by_class(self.weights)
        self.poolings = nested_poolings(
            catalogue.group, catalogue.family, catalogue.band, catalogue.product
        )

    def weights_of_at_least(self, least: float) -> Floats:
        """Return the weight of each request's episode, raised to `least` where it is lower."""
        return np.maximum(self.episode_weights, least)[self.episodes.request_episodes]

    def sum_by_class(self, values: Floats) -> Floats:
        """Return each class's total, given a value for each request."""
        return np.bincount(self.classes, values, self.catalogue.num_classes).astype(np.float64)
