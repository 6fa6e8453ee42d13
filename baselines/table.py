"""The table of baselines: which function builds each named policy, for each kind of problem.

A *builder* takes a problem and returns the policy, planned for it. Its keyword arguments are the
policy's options, and `rm-gym list` prints its docstring. For example, `-p t2,admission=counter`
calls `t2(problem, admission="counter")`.

To add a baseline, put its builder into `BASELINES` or, for capacity that comes back, into
`HOLDING_BASELINES`. A name can be in both, with a different builder in each.
"""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from rm_gym.baselines.air import air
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
from rm_gym.baselines.holding import decomposition as holding_decomposition
from rm_gym.baselines.holding import exact as holding_exact
from rm_gym.baselines.holding import partitioning
from rm_gym.baselines.holding import thinning as holding_thinning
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

# The baselines of the textbook problem and of real bookings.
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
    "air": air,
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

# These baselines get a problem with real bookings as it is. All others play it through the
# reduction, which `planning/reduction.py` explains.
UNREDUCED_BASELINES = {"fcfs", "exact-dp", "ppo", "general", "general-v1", "general-v2"}

# The reduction uses more price bands as demand grows, except for these baselines. The first four
# compare a request's own price with a cost, so more bands would only slow them. The last rounds
# each band's limit down, so more bands would lose more sales.
BASELINES_WITH_FEW_BANDS = {
    "decomposition",
    "lagrangian",
    "mean-field",
    "dual-descent",
    "probabilistic",
}

# The baselines of problems with `holding`.
HOLDING_BASELINES: dict[str, Builder] = {
    "fcfs": fcfs,
    "lp": partitioning.lp,
    "thinning": holding_thinning.thinning,
    "t2": holding_thinning.t2,
    "oa": holding_thinning.oa,
    "trunk-reservation": trunk_reservation,
    "decomposition": holding_decomposition.decomposition,
    "mean-field": holding_decomposition.mean_field,
    "lookahead": lookahead,
    "exact-dp": holding_exact.exact_dp,
    "general": general,
    "general-v2": general,
}

# Every baseline's name, whatever kind of problem it plays.
BASELINE_NAMES = ChainMap(HOLDING_BASELINES, BASELINES)


@dataclass(frozen=True)
class KindBaselines:
    """The baselines of one kind of problem.

    Attributes:
        builders: The function that plans each policy, by the policy's name.
        bounds: The function that finds the bounds which need a dynamic program. It takes the
            problem, whether to find the exact optimum too, and a seed.
        rivals: The policies that a benchmark sets beside the user's.
        backtest_policies: The policies that a backtest plays by default.
        strong_rules: The rules that are usually the best and are quick to plan. A training run sets
            its agent beside the best of them.
        refusal: What to say of a baseline that has no builder here.
        takes_reduction_options: Whether rules take the options `safety` and `bands`.
        needs_reduction: Whether rules are planned on the net problem, and played through it.
    """

    builders: Mapping[str, Builder]
    bounds: Callable[[Problem, bool, int], DynamicBounds]
    rivals: tuple[str, ...]
    backtest_policies: tuple[str, ...]
    strong_rules: tuple[str, ...]
    refusal: str
    takes_reduction_options: bool = False
    needs_reduction: bool = False


_TEXTBOOK = KindBaselines(
    builders=BASELINES,
    bounds=inventory_bounds,
    rivals=("t2", "lp", "oa", "bayes", "adaptive", "mean-field", "general"),
    backtest_policies=("fcfs", "t2", "adaptive", "general"),
    strong_rules=("mean-field", "bayes"),
    refusal="It plays only problems with holding.",
    takes_reduction_options=True,
)
# The keys are the values of `Kind.name`.
BASELINES_BY_KIND = {
    "textbook": _TEXTBOOK,
    "bookings": replace(
        _TEXTBOOK,
        needs_reduction=True,
        strong_rules=("mean-field,safety=auto", "adaptive,safety=auto"),
    ),
    "holding": KindBaselines(
        builders=HOLDING_BASELINES,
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
        strong_rules=("mean-field", "trunk-reservation", "lookahead"),
        refusal="It plays only problems without holding.",
    ),
}


def baselines_for(problem: Problem, forecast: Problem | None = None) -> KindBaselines:
    """Return the baselines that play the problem, when they are planned on the forecast."""
    return BASELINES_BY_KIND[kind_of(problem, forecast).name]


# When a baseline does not play a problem, the refusal suggests the nearest one that does. For a
# baseline that is not listed here, that is mean-field.
NEAREST_BASELINE = {
    # For problems with holding:
    "relaxed-t2": "thinning",
    "open-loop": "thinning",
    "frequent": "thinning",
    "irt": "thinning",
    "air": "thinning",
    "probabilistic": "lp",
    "fp": "lp",
    "nested": "trunk-reservation",
    "emsr": "trunk-reservation",
    "bid-price": "oa",
    "dual-descent": "oa",
    "general-v1": "general",
    "randomized-lp": "lookahead",
    # For problems without holding:
    "trunk-reservation": "emsr",
    "lookahead": "randomized-lp",
}
