"""Estimating each class's expected number of requests, and its price.

`catalogue.py` defines products, groups, bands and families, and `pooling.py` defines a strength.
"""

import numpy as np

from rm_gym.backtesting.fitting.pooling import (
    nested_poolings,
    pool_totals,
    pooled_means,
    subdivided,
)
from rm_gym.backtesting.fitting.weighted_requests import OFF_SEASON_WEIGHT, WeightedRequests
from rm_gym.support.arrays import TINY, Floats

# Each strength is the number of requests that the estimate of the coarser pool counts as.
_BAND_MIX_STRENGTH = 10.0
_SEGMENT_MIX_STRENGTH = 50.0
_PRICE_STRENGTH = 10.0

_OFF_SEASON_PRICE_WEIGHT = OFF_SEASON_WEIGHT**2  # Prices depend on the season more than mixes do.
_HIGHEST_PRICE_RATIO = 5  # Prices are capped at this many times their class's mean.
_LEAST_PRICE_CV = 0.001  # With a cv of 0, requests would pay their class's price and not their own.


def estimate_rates(sample: WeightedRequests) -> Floats:
    """Return each class's expected number of requests in an episode.

    A segment is the set of classes that differ only in their product: they share a family, a band
    and a group. A class's rate is its segment's volume times its product's share of the segment.
    The volume comes from the season alone. The shares need more data, so they also draw on other
    episodes, and on the same product's share of the band and of the family.
    """
    catalogue = sample.catalogue
    families = catalogue.family
    bands = subdivided(families, catalogue.band)
    segments = subdivided(bands, catalogue.group)

    shares = np.zeros(catalogue.num_classes)
    for pooling, strength in (
        (families, TINY),  # A family has no coarser pool to lean on.
        (bands, _BAND_MIX_STRENGTH),
        (segments, _SEGMENT_MIX_STRENGTH),
    ):
        product_counts = pool_totals(sample.class_counts, subdivided(pooling, catalogue.product))
        pool_counts = pool_totals(sample.class_counts, pooling)
        shares = (product_counts + strength * shares) / (pool_counts + strength)

    season_weights = sample.episode_weights[sample.episodes.request_episodes]
    class_volumes = sample.sum_by_class(season_weights) / sample.episode_weights.sum()
    rates: Floats = pool_totals(class_volumes, segments) * shares
    return rates


def estimate_prices(sample: WeightedRequests) -> tuple[Floats, Floats]:
    """Return each class's mean price, and the coefficient of variation of its prices.

    Both are estimated for one unit of one resource, so that stays of any length can be pooled.
    """
    catalogue = sample.catalogue
    poolings = nested_poolings(catalogue.family, catalogue.band, catalogue.group, catalogue.product)
    weights = sample.weights_of_at_least(_OFF_SEASON_PRICE_WEIGHT)
    counts = sample.sum_by_class(weights)
    sizes = sample.episodes.product_sizes[catalogue.product]  # [class]
    unit_prices = sample.episodes.requests["price"] / sizes[sample.classes]  # [request]

    # A mistyped price must not set the spread.
    rough_totals = sample.sum_by_class(weights * unit_prices)
    rough_means = pooled_means(rough_totals, counts, poolings, _PRICE_STRENGTH)
    unit_prices = np.minimum(unit_prices, _HIGHEST_PRICE_RATIO * rough_means[sample.classes])

    totals = sample.sum_by_class(weights * unit_prices)
    finest_two_poolings = poolings[-2:]
    means = pooled_means(totals, counts, finest_two_poolings, _PRICE_STRENGTH)

    unpooled_means = totals / np.maximum(counts, TINY)
    deviations = unit_prices / unpooled_means[sample.classes] - 1
    sums_of_squares = sample.sum_by_class(weights * deviations**2)
    # A mean costs one degree of freedom, but a weighted count can be less than 1.
    degrees_of_freedom = np.maximum(counts - 1, 0.5 * counts)
    variances = pooled_means(sums_of_squares, degrees_of_freedom, poolings, _PRICE_STRENGTH)
    return means * sizes, np.maximum(np.sqrt(variances), _LEAST_PRICE_CV)
