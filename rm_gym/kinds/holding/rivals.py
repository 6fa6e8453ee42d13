"""The requests of sampled futures, listed by when they are alive, for `displacement.py` to read.

The horizon is cut into equal *slices*. For each slice, resource and future there is one list of
*rivals*: the future's requests for that resource that are alive in the middle of the slice. A list
is sorted by *density*, which is what a rival pays per unit of the resource and per unit of time.

A request on several resources divides its price among them, about in proportion to their bid
prices. The futures are sampled or, in a backtest, they are the earlier days.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.net_fluid import net_fluid_solution
from rm_gym.kinds.shared.tolerances import NEGLIGIBLE_DEMAND
from rm_gym.model.demand import Recalled
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.network import Usage, entry_classes, sparse_usage
from rm_gym.model.problem import Problem, largest_usage_of, mean_durations, usage_of
from rm_gym.model.recorded import new_episode
from rm_gym.support.arrays import Floats, Ints, Records, frozen, joined_ranges

# When a rival arrives, its density, and how much of the resource it takes.
_RIVAL = np.dtype([("time", np.float64), ("density", np.float32), ("amount", np.float32)])
_MOST_RIVALS = 4_000_000  # All the lists together hold about so many at most.
_SLICES_PER_DURATION = 6
_FEWEST_SLICES = 288  # If the horizon is a day, a slice is then five minutes.
_FIXED_CV = 1e-3  # Durations that vary less than this count as fixed.
# A resource that the LP leaves slack is still full at times, so each bid price is raised by this
# share of their mean.
_BID_PRICE_FLOOR = 0.1


@by_reference
class SampledFutures(NamedTuple):
    """The lists of rivals, and the moments of a stay at which they are read."""

    usage: Usage
    dense_usage: Floats  # [class, resource]
    users: Usage  # the usage transposed: for each resource, the classes that take it
    samples: int  # the number of futures
    slices: int
    starts: Ints  # [list + 1] its first rival; lists are ordered by slice, resource and future
    rivals: Records  # [rival] of _RIVAL, with the highest density first in each list
    knows_durations: bool
    delays: Floats  # [class, moment] after the sale; as shares of its duration, if that is known
    leaving_rates: Floats  # [class] 1 / the mean time that a sale on hand has left
    free: Floats  # [moment] work space: the capacity of one resource that will be free


def new_sampled_futures(problem: Problem, samples: int, moments: int) -> SampledFutures:
    """Return up to so many futures, to be read at so many moments of each stay."""
    assert problem.holding
    episodes = _future_episodes(problem, samples)
    slices = _slice_count(problem, episodes)
    starts, rivals = _list_rivals(problem, episodes, slices)
    durations = mean_durations(problem)
    cvs = np.full(problem.num_classes, problem.holding.cv)
    shares = (np.arange(moments) + 0.5) / moments
    if problem.holding.known:
        delays = np.tile(shares, (problem.num_classes, 1))
    else:
        delays = _hidden_delays(shares, cvs) * durations[:, None]
    return SampledFutures(
        usage=usage_of(problem),
        dense_usage=frozen(problem.usage.T),
        users=sparse_usage(problem.usage.T),
        samples=len(episodes.coin_keys),
        slices=slices,
        starts=starts,
        rivals=rivals,
        knows_durations=problem.holding.known,
        delays=frozen(delays),
        leaving_rates=frozen(2 / ((1 + cvs**2) * durations)),
        free=np.zeros(moments),
    )


def _future_episodes(problem: Problem, samples: int) -> Episodes:
    """Return the forecast's latest days if it has any, or else as many samples as memory allows."""
    days = problem.demand.days if isinstance(problem.demand, Recalled) else []
    recorded = [
        new_episode(
            problem,
            times=np.array(times),
            classes=np.array(classes, np.uint32),
            prices=np.array(prices),
            cancelled=None,
            durations=np.array(durations),
        )
        for times, classes, prices, durations in days[-samples:]
    ]
    affordable = int(_MOST_RIVALS / _SLICES_PER_DURATION / (problem.rates.sum() + 1)) + 2
    count = len(recorded) if recorded else min(samples, affordable)
    return EpisodeSource(problem, "planning", recorded).consecutive(0, range(count))


def _slice_count(problem: Problem, episodes: Episodes) -> int:
    """Return several slices for each mean duration, or fewer if the lists would be too large."""
    weights = problem.rates + NEGLIGIBLE_DEMAND
    mean_duration = float(np.average(mean_durations(problem), weights=weights))
    wanted = max(_SLICES_PER_DURATION / mean_duration, _FEWEST_SLICES)

    resources_taken = np.diff(usage_of(problem).starts)[episodes.classes]  # [request]
    rivals_per_slice = float(np.minimum(episodes.durations, 1.0) @ resources_taken)
    lists_per_slice = len(episodes.coin_keys) * problem.num_resources
    affordable = _MOST_RIVALS / max(rivals_per_slice, lists_per_slice)
    return int(min(wanted, affordable)) + 1


def _hidden_delays(shares: Floats, cvs: Floats) -> Floats:
    """Return, as [class, moment], when these shares of a stay's expected time have been held.

    The times are in mean durations. For a duration T, the share that is held by time t is
    E[min(T, t)]. With exponential durations, half of it is held by t = log 2.
    """
    from scipy.special import gammainc, gammaincc

    delays = np.tile(shares, (len(cvs), 1))
    for cv in np.unique(cvs[cvs > _FIXED_CV]):
        times = np.geomspace(1e-4, 20 * (1 + cv**2), 400)  # These cover all but the far tails.
        shape = 1 / cv**2
        held = gammainc(shape + 1, times * shape) + times * gammaincc(shape, times * shape)
        delays[cvs == cv] = np.interp(shares, held, times)
    return delays


def _densities_per_price(problem: Problem) -> Floats:
    """Return, for each entry of the sparse usage, the density of a request whose price is 1."""
    usage = usage_of(problem)
    largest_usage = largest_usage_of(problem)
    # Bid prices are compared per largest sale, so that the resources' units do not matter.
    per_sale = net_fluid_solution(problem).bid_prices * largest_usage
    bid_prices = (per_sale + _BID_PRICE_FLOOR * (per_sale.mean() or 1.0)) / largest_usage
    stay_costs = (bid_prices @ problem.usage) * mean_durations(problem)  # [class]
    densities: Floats = bid_prices[usage.resources] / stay_costs[entry_classes(usage)]
    return densities


def _list_rivals(problem: Problem, episodes: Episodes, slices: int) -> tuple[Ints, Records]:
    """Return the first rival of each list, and the rivals of all the lists end to end."""
    usage = usage_of(problem)
    future_count = len(episodes.coin_keys)

    # A claim is one request's use of one resource. Find all claims, with the densest first.
    first_entries = usage.starts.astype(np.int64)
    entry_counts = np.diff(first_entries)
    entries, requests = joined_ranges(
        first_entries[episodes.classes], entry_counts[episodes.classes]
    )
    densities = episodes.prices[requests] * _densities_per_price(problem)[entries]
    densest_first = np.argsort(-densities, kind="stable")
    entries = entries[densest_first]
    requests = requests[densest_first]
    densities = densities[densest_first]

    # A claim is a rival in each slice in whose middle it is alive.
    first_slices = _next_slices(episodes.times[requests], slices)
    end_slices = _next_slices((episodes.times + episodes.durations)[requests], slices)
    rival_slices, rival_claims = joined_ranges(first_slices, end_slices - first_slices)

    # Gather the rivals into their lists. A stable sort keeps the densest first in each.
    futures = np.arange(future_count).repeat(np.diff(episodes.starts))[requests]
    lists_per_slice = problem.num_resources * future_count
    list_within_slice = usage.resources[entries] * future_count + futures
    rival_lists = rival_slices * lists_per_slice + list_within_slice[rival_claims]
    claims = rival_claims[np.argsort(rival_lists, kind="stable")]

    rivals = np.zeros(len(claims), _RIVAL)
    rivals["time"] = episodes.times[requests[claims]]
    rivals["density"] = densities[claims]
    rivals["amount"] = usage.amounts[entries[claims]]
    list_sizes = np.bincount(rival_lists, minlength=slices * lists_per_slice)
    return frozen(np.append(0, np.cumsum(list_sizes))), frozen(rivals)


def _next_slices(times: Floats, slices: int) -> Ints:
    """Return, for each time, the first slice whose middle is not before it."""
    found: Ints = np.ceil(np.minimum(times, 1.0) * slices - 0.5).astype(np.int64)
    return found
