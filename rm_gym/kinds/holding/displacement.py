"""What a sale would displace during its stay, on average over sampled futures.

At each moment of the stay, the units that are free would go to the best of the later requests that
are alive then. With f units free, a sale of one unit therefore displaces the f-th best of them. If
2 units are free and those requests pay 9, 5 and 2 per time, the sale displaces 5.

That amount is summed over the request's resources, and averaged over some moments of the stay and
over the futures. `rivals.py` lists the futures' requests for this purpose.
"""

import math

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import widened
from rm_gym.kinds.holding.rivals import SampledFutures
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import entry_span
from rm_gym.support.arrays import Floats, Records


@kernel
def displaced_per_time(
    futures: SampledFutures,
    time: float,
    j: int,
    duration: float,
    remaining: Floats,
    booked: Floats,
    departures: Records,
) -> float:
    """Return the mean price per time that a sale of class j would displace.

    `departures` are those of the sales on hand, and are empty if durations are hidden.
    """
    usage = futures.usage
    delays = futures.delays[j]
    delay_unit = min(duration, 1.0 - time) if futures.knows_durations else 1.0
    moments = 0  # that lie before time 1
    while moments < len(delays) and time + delay_unit * delays[moments] < 1.0:
        moments += 1

    displaced = 0.0
    for entry in range(*entry_span(usage, j)):
        resource = usage.resources[entry]
        amount = usage.amounts[entry]
        free_now = remaining[resource]
        _foresee_free(futures, resource, time, j, delay_unit, free_now, booked, departures)
        for moment in range(moments):
            free = futures.free[moment]
            time_slice = int((time + delay_unit * delays[moment]) * futures.slices)
            first_list = (time_slice * len(remaining) + resource) * futures.samples
            for index in range(first_list, first_list + futures.samples):
                rivals = futures.rivals[futures.starts[index] : futures.starts[index + 1]]
                displaced += _worth_between(rivals, time, free - amount, free)
    return displaced / max(moments * futures.samples, 1)


@inline
def _foresee_free(
    futures: SampledFutures,
    resource: int,
    time: float,
    j: int,
    delay_unit: float,
    free_now: float,
    booked: Floats,
    departures: Records,
) -> None:
    """Write into `futures.free` what the sales on hand leave free at each moment of the stay."""
    users = futures.users
    held = 0.0
    freeing_rate = 0.0
    for entry in range(*entry_span(users, resource)):
        other_class = users.resources[entry]
        use = users.amounts[entry] * booked[other_class]
        held += use
        freeing_rate += use * futures.leaving_rates[other_class]

    delays = futures.delays[j]
    for moment in range(len(delays)):
        delay = delay_unit * delays[moment]
        freed = 0.0
        for sale in departures:
            has_left = sale["time"] <= time + delay + SAME_TIME  # It multiplies, to avoid a branch.
            freed += futures.dense_usage[sale["class"], resource] * has_left
        if not futures.knows_durations and held > 0.0:
            # What is held is taken to decay exponentially, at its present rate.
            freed = -held * math.expm1(-delay * freeing_rate / held)
        futures.free[moment] = free_now + freed


@inline
def _worth_between(rivals: Records, time: float, low: float, high: float) -> float:
    """Return what the rivals after `time` pay for the units from `low` to `high`.

    The rivals fill the units from 0 upwards, in their order.
    """
    filled = 0.0
    worth = 0.0
    for rival in rivals:
        is_later = rival["time"] > time  # It multiplies, to avoid a branch.
        filled_after = filled + widened(rival["amount"]) * is_later
        overlap = max(min(filled_after, high) - max(filled, low), 0.0)
        worth += widened(rival["density"]) * overlap
        filled = filled_after
        if filled >= high:
            break
    return worth
