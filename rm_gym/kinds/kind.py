"""`Kind`: every question whose answer depends on the kind of problem.

The abstract methods are those that each kind must answer. The others have the answer of a kind that
adds nothing to the textbook problem, and a new kind overrides those in which it differs.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from rm_gym.compiling import Framed
from rm_gym.kinds.shared.extras import ExtraRanges, Extras, NoExtras, pace_of_demand
from rm_gym.kinds.shared.features import Describer
from rm_gym.kinds.shared.planning import Planning
from rm_gym.lp.fluid import FluidSolution
from rm_gym.model.demand_curve import DemandCurve
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.simulation.hindsight import Hindsight, solve_episodes
from rm_gym.simulation.losses import LossTracer
from rm_gym.simulation.policy import PORTABLE, ObservationName
from rm_gym.simulation.rewards import Reward
from rm_gym.simulation.simulator import Simulator, longest_episode
from rm_gym.support.arrays import Bools, Floats
from rm_gym.support.errors import InputError
from rm_gym.support.sheets import Sheet


class Advantage(NamedTuple):
    """The part that pays `reward="advantage"`, and the name of its method."""

    reward: Reward
    method: str


@dataclass(frozen=True)
class ReportWords:
    """How a report speaks of a kind of problem.

    Attributes:
        loss_method: A paragraph on how regret is divided among its causes.
        other_causes: The fields of `Causes` that apply, beside wrong accepts and wrong rejects.
        shows_blocking: If true, the report gives the share of requests rejected, not that sold.
        shows_use: If true, the report draws the capacity in use, not the capacity left.
    """

    loss_method: str
    other_causes: tuple[str, ...] = ()
    shows_blocking: bool = False
    shows_use: bool = False


@dataclass(frozen=True)
class TrainingAdvice:
    """What `train` does by default on a kind of problem, unless its observations are portable.

    Attributes:
        reward: The reward to learn from.
        discount: The discount factor γ, or None for the algorithm's own.
        least_weight: When one agent trains on many problems, each problem's rewards get a weight,
            by the formula in agents/weighting.py. This is the lowest weight for this kind.
    """

    reward: Literal["regret", "advantage"] = "regret"
    discount: float | None = None
    least_weight: float = 0.6


class Kind(ABC):
    """A problem's kind, bound to the problem and to the forecast that its policies are given."""

    name: ClassVar[str]
    """The kind's key in the table of baselines."""
    words: ClassVar[ReportWords]
    """How a report speaks of the kind."""
    oldest_result_format: ClassVar[int]
    """The oldest format of a saved result that can hold such a problem."""
    portable_observations: ClassVar[tuple[ObservationName, ...]] = PORTABLE
    """The portable observations that can describe the kind, from the oldest on."""
    memory_per_request: ClassVar[int] = 4
    """About how much memory a request takes in the simulator, where the textbook's takes 1."""
    episode_columns: ClassVar[tuple[str, ...]] = ()
    """The simulator's totals that a result keeps for each episode, and an env's last info shows."""

    def __init__(self, problem: Problem, forecast: Problem) -> None:
        self.problem = problem
        self.forecast = forecast

    # What the problem has.

    @property
    def has_own_prices(self) -> bool:
        """Whether the requests of a class differ in their prices."""
        return has_own_prices(self.problem)

    @property
    def can_cancel(self) -> bool:
        """Whether a booking can be cancelled."""
        return False

    @property
    def overbooking(self) -> float:
        """The share of each capacity that may be sold beyond it."""
        return 0.0

    def feature_notes(self) -> list[str]:
        """Return a sentence on each feature of the problem, for `rm-gym describe`."""
        return []

    # Playing an episode.

    @abstractmethod
    def new_simulator(self, episodes: Episodes, lanes: int) -> Simulator:
        """Return a simulator that plays these episodes, in so many lanes at once."""

    def complete(self, episodes: Episodes) -> Episodes:
        """Return the episodes with every column that the kind's parts read."""
        return episodes

    @abstractmethod
    def new_planning(self) -> Planning:
        """Return the LP that a user's rule re-solves, planned on the forecast."""

    def revenue_so_far(self, simulator: Simulator, lane: int) -> float:
        """Return the money that a lane has taken up to its waiting request, for a picture of it.

        The money is worked out from the sales, so that no step pays for keeping count of it.
        """
        return float(simulator.books.sales[lane] @ self.problem.prices)

    # Judging an episode.

    @abstractmethod
    def fluid_solution(self) -> FluidSolution:
        """Solve the problem's fluid LP at time 0, whose value bounds every policy's revenue."""

    @abstractmethod
    def new_hindsight(self, source: EpisodeSource, longest: int) -> Hindsight:
        """Return the solver of hindsight, for the source's episodes up to the `longest` length."""

    def check_integer_hindsight(self) -> None:  # noqa: B027 (Most kinds have nothing to refuse.)
        """Raise an `InputError` if hindsight cannot be the optimum in whole sales."""

    def hindsight_of(self, source: EpisodeSource, episodes: Episodes, integer: bool) -> Floats:
        """Return the hindsight optimum of each of these episodes of the source."""
        hindsight = Framed(self.new_hindsight(source, longest_episode(episodes)))
        return solve_episodes(hindsight, self.problem, self.complete(episodes), integer)

    @abstractmethod
    def new_loss_tracer(self, source: EpisodeSource, simulator: Simulator) -> LossTracer:
        """Return the part that divides regret among its causes, as the simulator replays it."""

    # Rewards.

    @abstractmethod
    def new_regret_reward(self, hindsight: Hindsight, lanes: int) -> Reward:
        """Return the part that pays `reward="regret"`, given the kind's own hindsight."""

    def new_advantage(
        self, source: EpisodeSource, observation: str, future_requests: int
    ) -> Advantage | None:
        """Return what pays `reward="advantage"`, or None to let a scaled regret stand in for it.

        If the reward samples futures, they hold about `future_requests` requests in all.
        """
        return None

    def check_advantage(self, observation: str) -> None:
        """Raise an `InputError` if `reward="advantage"` cannot go with this observation."""
        if observation not in PORTABLE:
            raise InputError(
                'reward is "advantage", which needs observation="portable" or "portable-v2". '
                'Use one, or "regret".'
            )

    def training_advice(self) -> TrainingAdvice:
        """Return the settings that `train` uses by default on this problem."""
        return TrainingAdvice()

    # Observations and infos.

    @property
    def step_infos(self) -> tuple[str, ...]:
        """The arrays of the books that infos show beside time, class, remaining and action_mask."""
        return ()

    def extra_ranges(self) -> ExtraRanges:
        """Return the bounds of the numbers that `new_extras` adds to an observation."""
        return {}

    def new_extras(self) -> Extras:
        """Return the part that adds the kind's own numbers to an observation."""
        return NoExtras()

    def pace(self) -> DemandCurve:
        """Return the capacity that a good seller has left at each time.

        The "features" observation compares the capacity that is really left with this.
        """
        return pace_of_demand(self.forecast)

    @abstractmethod
    def new_describer(self, observation: str) -> Describer:
        """Return the part that writes this portable observation, or raise an `InputError`."""

    def forecast_shown_in(self, observation: str) -> list[str]:
        """Name what an observation that is not portable shows of the forecast."""
        return ["how demand is spread over time"] if observation == "features" else []

    # Results.

    @property
    def overall_columns(self) -> dict[str, int]:
        """The arrays that a result keeps for each policy over all episodes, with their lengths."""
        return {}

    def sum_by_class(self, episodes: Episodes, sold: Bools) -> Floats | None:
        """Return what `overall_columns` need to know of these episodes, as [quantity, class].

        The harness adds these arrays up over all chunks of episodes. For blocking, for example,
        one row counts each class's requests and another its sales.
        """
        return None

    def overall_columns_from(self, sums: Floats, episodes: int) -> dict[str, Floats]:
        """Return the `overall_columns`, given the total of `sum_by_class` over so many episodes."""
        return {}

    def outcome_sheet(self, policies: Sequence[Mapping[str, Any]]) -> Sheet | None:
        """Return a table of the kind's own columns, given the policies of a result's summary."""
        return None
