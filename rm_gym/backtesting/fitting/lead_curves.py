"""Estimating when each class books, and when it cancels.

A lead is a number of days before a request's first night or its departure. Customers behave alike
at equal leads, whichever night of the episode they come on. So both curves are estimated in bins of
leads, where classes can be pooled. They are then moved to the pieces of the episode's `Timeline`.

In this file, `edges` are the days left at the edges of those pieces, from infinity down to 0.
"""

import numpy as np

from rm_gym.backtesting.fitting.pooling import pooled_hazards, pooled_means
from rm_gym.backtesting.fitting.weighted_requests import WeightedRequests
from rm_gym.support.arrays import Floats, Ints

# The edges of the bins are the leads 0, 1, ..., 8, and then grow by a fifth: 10, 12, 14, 17, ...
# Bin 0 is the day of the first night or the departure itself.
_BIN_EDGES: Floats = np.unique(np.round(np.append(np.arange(8.0), 8 * 1.2 ** np.arange(36))))
_BIN_STARTS = _BIN_EDGES[:-1]
_BIN_WIDTHS = np.diff(_BIN_EDGES)
_NUM_BINS = len(_BIN_STARTS)

# Each strength is the number of requests that the estimate of the coarser pool counts as.
_BOOKING_STRENGTH = 20.0
_HAZARD_STRENGTH = 100.0

_HIGHEST_CHANCE = 0.99  # A chance of 1 of cancelling on the first day would be an infinite hazard.
_HIGHEST_DAILY_HAZARD = 5.0


def estimate_booking_shares(sample: WeightedRequests, edges: Floats) -> Floats:
    """Return the share of each class's requests that arrive in each piece, as `[piece, class]`."""
    counts = _sum_by_bin(sample, _bins_of(sample.leads), sample.weights)
    shares = pooled_means(counts, sample.class_counts[:, None], sample.poolings, _BOOKING_STRENGTH)
    return _spread_over_pieces(sample, shares, edges)


def estimate_cancellations(sample: WeightedRequests, edges: Floats) -> tuple[Floats, Floats]:
    """Return the cumulative hazards as `[piece, class]`, and each class's chance of a no-show.

    A booking that is held throughout a piece of cumulative hazard H survives it with the chance
    exp(-H). A cancellation on a class's first day is a no-show if that is the episode's last day.
    """
    hazards = _daily_hazards(sample)
    first_day_chance = np.minimum(hazards[:, 0], _HIGHEST_CHANCE)
    begins_on_last_day = sample.first_days == 1
    cumulative = np.minimum(hazards, _HIGHEST_DAILY_HAZARD) * _BIN_WIDTHS  # [class, bin]
    cumulative[:, 0] = np.where(begins_on_last_day, 0.0, -np.log1p(-first_day_chance))
    is_before_any_booking = sample.leads.max() < _BIN_STARTS
    cumulative[:, is_before_any_booking] = 0.0
    no_show = np.where(begins_on_last_day, first_day_chance, 0.0)
    return _spread_over_pieces(sample, cumulative, edges), no_show


def _daily_hazards(sample: WeightedRequests) -> Floats:
    """Return the cancellations per day for which a booking is held, as `[class, bin]`.

    Bin 0 has a chance instead: the share of the bookings still held that cancel on the first day.
    """
    cancel_days_left = sample.episodes.requests["cancel_days_left"]
    cancel_leads = cancel_days_left - sample.first_days[sample.classes]
    cancels = np.isfinite(cancel_leads)
    last_leads = np.where(cancels, cancel_leads, 0.0)  # A kept booking is held down to lead 0.
    cancellations = _sum_by_bin(sample, _bins_of(last_leads), np.where(cancels, sample.weights, 0))
    # Bookings and cancellations fall, on average, in the middle of their day.
    days_held = _days_below(sample, sample.leads + 0.5) - _days_below(sample, last_leads + 0.5)
    days_held[:, 0] = sample.sum_by_class(np.where(last_leads == 0, sample.weights, 0))
    return pooled_hazards(cancellations, days_held, sample.poolings, _HAZARD_STRENGTH * _BIN_WIDTHS)


def _days_below(sample: WeightedRequests, leads: Floats) -> Floats:
    """Return the days of each bin that lie below the requests' leads, summed as `[class, bin]`.

    A lead of 8.5 adds a day to each of the bins 0 to 7, and half a day to the bin from 8 to 10.
    """
    bins = _bins_of(leads)
    requests_in_bin = _sum_by_bin(sample, bins, sample.weights)
    requests_beyond = requests_in_bin.sum(axis=1, keepdims=True) - requests_in_bin.cumsum(axis=1)
    days_in_own_bin = _sum_by_bin(sample, bins, sample.weights * (leads - _BIN_STARTS[bins]))
    days: Floats = days_in_own_bin + requests_beyond * _BIN_WIDTHS
    return days


def _bins_of(leads: Ints | Floats) -> Ints:
    """Return the bin of each lead. The last bin also takes any lead beyond it."""
    return np.minimum(np.searchsorted(_BIN_EDGES, leads, side="right") - 1, _NUM_BINS - 1)


def _sum_by_bin(sample: WeightedRequests, bins: Ints, values: Floats) -> Floats:
    """Return totals as `[class, bin]`, given a bin and a value for each request."""
    num_classes = sample.catalogue.num_classes
    totals = np.bincount(sample.classes * _NUM_BINS + bins, values, num_classes * _NUM_BINS)
    return totals.reshape(num_classes, _NUM_BINS).astype(np.float64)


def _spread_over_pieces(sample: WeightedRequests, by_bin: Floats, edges: Floats) -> Floats:
    """Turn totals by `[class, bin]` into totals by `[piece, class]`, spreading each bin evenly."""
    by_piece = np.zeros((len(edges) - 1, len(by_bin)))
    for first_day in np.unique(sample.first_days):
        # Lead 0 is the whole first day, which ends when `first_day - 1` days are left.
        edge_leads = edges[:, None] - first_day + 1
        share_after_edge = np.clip((edge_leads - _BIN_STARTS) / _BIN_WIDTHS, 0, 1)  # [edge, bin]
        share_in_piece = -np.diff(share_after_edge, axis=0)  # [piece, bin]
        begins_then = sample.first_days == first_day  # [class]
        by_piece[:, begins_then] = share_in_piece @ by_bin[begins_then].T
    return by_piece
