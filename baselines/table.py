"""The table of policy names.

A builder's keyword arguments are the policy's options, and `rm-gym list` prints its docstring.
"""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from rm_gym.baselines.bid_prices import bid_price, randomized_lp
from rm_gym.baselines.bounds import DynamicBounds, holding_bounds, inventory_bounds
from rm_gym.baselines.dual_descent import dual_descent
from rm_gym.baselines.dynamic.decomposition import decomposition
from rm_gym.baselines.dynamic.exact_dp import exact_dp
from rm_gym.baselines.dynamic.lagrangian import lagrangian
from rm_gym.baselines.dynamic.mean_field import mean_field
from rm_gym.baselines.emsr import emsr
from rm_gym.baselines.every_request import adaptive, bayes, frequent
from rm_gym.baselines.expected_sales import fp, probabilistic
from rm_gym.baselines.fcfs import fcfs
from rm_gym.baselines.holding import decomposition as birth_death
from rm_gym.baselines.holding import (
    exact,
    partitioning,
)
from rm_gym.baselines.holding import thinning as steady
from rm_gym.baselines.holding.lookahead import lookahead
from rm_gym.baselines.holding.trunk_reservation import trunk_reservation
from rm_gym.baselines.learned.general import general, general_v1
from rm_gym.baselines.learned.network_agent import TrainedAgent, ppo
from rm_gym.baselines.lp import lp
from rm_gym.baselines.nested import nested
from rm_gym.baselines.oa import oa
from rm_gym.baselines.t2 import relaxed_t2, t2
from rm_gym.baselines.thinning import irt, open_loop, thinning
from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy

Builder = Callable[..., CompiledPolicy | TrainedAgent]

BASELINES: dict[str, Builder] = {
    "fcfs": fcfs,
    "lp": lp,
    "thinning": thinning,
    "t2": t2,
    "relaxed-t2": relaxed_t2,
    "oa": oa,
    "open-loop": open_loop,
    "probabilistic": probabilistic,
    "fp": fp,
    "nested": nested,
    "bid-price": bid_price,
    "frequent": frequent,
    "bayes": bayes,
    "adaptive": adaptive,
    "irt": irt,
    "randomized-lp": randomized_lp,
    "emsr": emsr,
    "dual-descent": dual_descent,
    "decomposition": decomposition,
    "lagrangian": lagrangian,
    "mean-field": mean_field,
    "exact-dp": exact_dp,
    "ppo": ppo,
    "general": general,
    "general-v1": general_v1,
    "general-v2": general,
}

# These get a problem with real bookings as it is. All others play it through the reduction.
UNREDUCED = {"fcfs", "exact-dp", "ppo", "general", "general-v1", "general-v2"}
# Price bands grow with demand, except for these. The first four compare a request's own price with
# a cost, so more bands would only slow them, and the last would round more limits down.
FEW_BANDS = {"decomposition", "lagrangian", "mean-field", "dual-descent", "probabilistic"}

WITH_HOLDING: dict[str, Builder] = {
    "fcfs": fcfs,
    "lp": partitioning.lp,
    "thinning": steady.thinning,
    "t2": steady.t2,
    "oa": steady.oa,
    "trunk-reservation": trunk_reservation,
    "decomposition": birth_death.decomposition,
    "mean-field": birth_death.mean_field,
    "lookahead": lookahead,
    "exact-dp": exact.exact_dp,
    "general": general,
    "general-v2": general,
}
NAMES = ChainMap(WITH_HOLDING, BASELINES)


@dataclass(frozen=True)
class KindBaselines:
    """The baselines of one kind of problem.

    Attributes:
        builders: The function that plans each policy, by the policy's name.
        bounds: Finds the bounds that need a dynamic program, given `exact` and a seed.
        rivals: The policies that a benchmark sets beside the user's.
        backtest_policies: The policies that a backtest plays by default.
        refusal: What to say of a baseline that has no builder here.
        takes_reduction_options: Whether rules take the options `safety` and `bands`.
        needs_reduction: Whether rules are planned on the net problem, and played through it.
    """

    builders: Mapping[str, Builder]
    bounds: Callable[[Problem, bool, int], DynamicBounds]
    rivals: tuple[str, ...]
    backtest_policies: tuple[str, ...]
    refusal: str
    takes_reduction_options: bool = False
    needs_reduction: bool = False


_TEXTBOOK = KindBaselines(
    builders=BASELINES,
    bounds=inventory_bounds,
    rivals=("t2", "lp", "oa", "bayes", "adaptive", "mean-field", "general"),
    backtest_policies=("fcfs", "t2", "adaptive", "general"),
    refusal="It plays only problems with holding.",
    takes_reduction_options=True,
)
BASELINES_BY_KIND = {
    "textbook": _TEXTBOOK,
    "bookings": replace(_TEXTBOOK, needs_reduction=True),
    "holding": KindBaselines(
        builders=WITH_HOLDING,
        bounds=holding_bounds,
        rivals=(
            "t2",
            "lp",
            "oa",
            "fcfs",
            "trunk-reservation",
            "mean-field",
            "lookahead",
            "general",
        ),
        backtest_policies=("fcfs", "t2", "lookahead", "general"),
        refusal="It plays only problems without holding.",
    ),
}


def baselines_for(problem: Problem, forecast: Problem | None = None) -> KindBaselines:
    """Return the baselines that play the problem, when they are planned on the forecast."""
    return BASELINES_BY_KIND[kind_of(problem, forecast).name]


# For a policy that does not play a problem, the nearest that does; by default, mean-field.
NEAREST = {
    **dict.fromkeys(("relaxed-t2", "open-loop", "frequent", "irt"), "thinning"),
    **dict.fromkeys(("probabilistic", "fp"), "lp"),
    **dict.fromkeys(("nested", "emsr"), "trunk-reservation"),
    **dict.fromkeys(("bid-price", "dual-descent"), "oa"),
    "general-v1": "general",
    "randomized-lp": "lookahead",
    "trunk-reservation": "emsr",
    "lookahead": "randomized-lp",
}
