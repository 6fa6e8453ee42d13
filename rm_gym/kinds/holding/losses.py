"""Where a policy lost its money when capacity comes back, by the duals of the hindsight LP.

At each moment, with y the duals of the LP over the requests alive, a request has the *margin*
price per time - y · usage. By LP duality, regret is the integral over time of these causes:

| Cause | Amount |
|---|---|
| `wrong_rejects` | The positive margins of the requests alive that were not sold. |
| `wrong_accepts` | The negative margins of the sales on hand. |
| `empty_capacity` | y times the capacity that stands idle. |

The first two are entered at the time of the request, since that is when the decision was made.
"""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed
from rm_gym.kinds.holding.hindsight import MomentHindsight, integrate_lp
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import cost_of, total_worth
from rm_gym.simulation.losses import LossSums, time_bin
from rm_gym.simulation.simulator import Simulator
from rm_gym.support.arrays import Bools, Floats


@by_reference
class MomentLosses(NamedTuple):
    """The `LossTracer` that values capacity at the duals of each moment's hindsight LP."""

    hindsight: MomentHindsight
    duals: Floats  # [resource] work space

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        first = signed(simulator.spans[0]["first"])
        watcher = _LossWatcher(simulator, sold, sums, self.duals)
        integrate_lp(self.hindsight, simulator.episodes, first, len(sold), watcher)

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        return float(episodes.times[at] + episodes.durations[at] - SAME_TIME)


class _LossWatcher(NamedTuple):
    """The `MomentWatcher` that adds the losses of each stretch of time to the sums."""

    simulator: Simulator
    sold: Bools  # [number] the policy's decisions
    sums: LossSums
    duals: Floats  # [resource] work space

    def watch(self, hindsight: MomentHindsight, alive_count: int, length: float) -> None:
        episodes = self.simulator.episodes
        network = self.simulator.network
        first = self.simulator.spans[0]["first"]
        parts = self.sums.breakdown
        hindsight.lp.write_duals(self.duals)
        idle_worth = total_worth(self.duals, network.capacities)
        for request in hindsight.alive[:alive_count]:
            row = first + request["number"]
            j = request["class"]
            cost = cost_of(network.usage, j, self.duals)
            margin = episodes.prices[row] * hindsight.departure_rates[j] - cost
            cell = (time_bin(self.sums.decision_times[row]), j)
            if self.sold[request["number"]]:
                parts.wrong_accepts[cell] += max(-margin, 0.0) * length
                idle_worth -= cost
            else:
                parts.wrong_rejects[cell] += max(margin, 0.0) * length
        self.sums.causes[0]["empty_capacity"] += idle_worth * length
