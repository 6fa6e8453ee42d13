"""The answers of a problem with `holding` to the questions of `Kind`."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from rm_gym.kinds.holding.advantage import new_holding_advantage
from rm_gym.kinds.holding.describing import new_holding_describer
from rm_gym.kinds.holding.extras import holding_ranges, new_holding_extras
from rm_gym.kinds.holding.finishing import new_finishing
from rm_gym.kinds.holding.hindsight import NO_INTEGER_OPTIMUM, MomentHindsight, new_moment_hindsight
from rm_gym.kinds.holding.losses import MomentLosses
from rm_gym.kinds.holding.planning import new_steady_planning
from rm_gym.kinds.holding.pricing import TimedPrices
from rm_gym.kinds.holding.regret import new_accrued_regret
from rm_gym.kinds.kind import Advantage, Kind, ReportWords, TrainingAdvice
from rm_gym.kinds.shared.descriptions import demand_notes, range_of, volume_shown
from rm_gym.kinds.shared.extras import ExtraRanges, Extras
from rm_gym.kinds.shared.features import Describer
from rm_gym.kinds.shared.net_fluid import net_fluid_solution
from rm_gym.kinds.shared.planning import Planning
from rm_gym.lp.fluid import FluidSolution
from rm_gym.model.demand import Poisson
from rm_gym.model.demand_curve import DemandCurve
from rm_gym.model.episode_arrays import Episodes, carried_count
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem, demand_curve_of, mean_durations
from rm_gym.simulation.books import new_books, with_each_request
from rm_gym.simulation.departures import new_departures
from rm_gym.simulation.hindsight import Hindsight
from rm_gym.simulation.losses import LossTracer
from rm_gym.simulation.rewards import Reward
from rm_gym.simulation.simulator import Simulator, assemble_simulator, longest_episode, sold_rows
from rm_gym.support.arrays import Bools, Floats, frozen
from rm_gym.support.errors import InputError
from rm_gym.support.sheets import Sheet


class HoldingKind(Kind):
    """A sale holds its resources for a while, pays for that time, and then gives them back."""

    name = "holding"
    oldest_result_format = 3
    portable_observations = ("portable-v2",)
    words = ReportWords(
        "At each moment, capacity is valued at its worth in hindsight. A wrong accept paid less "
        "than that while it held, and a wrong reject would have paid more; both count at the time "
        "of the request. The rest is capacity that stood empty while it was worth something.",
        other_causes=("empty_capacity",),
        shows_blocking=True,
        shows_use=True,
    )

    def __init__(self, problem: Problem, forecast: Problem) -> None:
        super().__init__(problem, forecast)
        self._holding = cast(Holding, problem.holding)

    @property
    def has_durations(self) -> bool:
        return True

    @property
    def knows_durations(self) -> bool:
        return self._holding.known

    @property
    def is_loss_network(self) -> bool:
        """Whether the counts of sales on hand are a Markov chain, as in Erlang's loss model."""
        holding = self._holding
        has_memoryless_stays = not holding.known and bool((holding.cv == 1).all())
        is_poisson = isinstance(self.problem.demand, Poisson)
        return has_memoryless_stays and is_poisson and not self.has_own_prices

    def feature_notes(self) -> list[str]:
        holding = self._holding
        return [
            *demand_notes(self.problem),
            f"A sale holds its resources for {range_of(holding.mean)} of the horizon on average, "
            f"with a cv of {range_of(holding.cv)}; durations are "
            f"{'known' if holding.known else 'hidden'}. A resource's demand is its offered load, "
            "and its bid price is per unit of time.",
        ]

    def new_simulator(self, episodes: Episodes, lanes: int) -> Simulator:
        problem = self.problem
        is_known = self._holding.known
        longest = longest_episode(episodes)
        carried = carried_count(episodes)
        departures = new_departures(lanes, longest + carried)
        books = new_books(problem.num_resources, problem.num_classes, lanes)
        books = with_each_request(books, longest)._replace(booked=np.zeros(books.sales.shape))
        if is_known:
            books = books._replace(known_departures=departures)
        # A hidden duration is shown as its mean, which a policy knows only from its forecast.
        pricing = TimedPrices(mean_durations(problem if is_known else self.forecast), is_known)
        leaving = new_finishing(problem, lanes, carried)
        simulator = assemble_simulator(problem, episodes, books, pricing, leaving)
        return simulator._replace(departures=departures)

    def new_planning(self) -> Planning:
        return new_steady_planning(self.forecast)

    def revenue_so_far(self, simulator: Simulator, lane: int) -> float:
        episodes = simulator.episodes
        rows = sold_rows(simulator, lane)
        time_since_sale = simulator.books.time[lane] - episodes.times[rows]
        time_held = np.minimum(episodes.durations[rows], time_since_sale)
        price_per_time = (
            episodes.prices[rows] / mean_durations(self.problem)[episodes.classes[rows]]
        )
        return float(price_per_time @ time_held)

    def fluid_solution(self) -> FluidSolution:
        return net_fluid_solution(self.problem)

    def new_hindsight(self, source: EpisodeSource, longest: int) -> MomentHindsight:
        return new_moment_hindsight(self.problem, longest, source.has_own_prices)

    def check_integer_hindsight(self) -> None:
        raise InputError(NO_INTEGER_OPTIMUM)

    def new_loss_tracer(self, source: EpisodeSource, simulator: Simulator) -> LossTracer:
        hindsight = self.new_hindsight(source, longest_episode(simulator.episodes))
        return MomentLosses(hindsight, duals=np.zeros(self.problem.num_resources))

    def new_regret_reward(self, hindsight: Hindsight, lanes: int) -> Reward:
        return new_accrued_regret(cast(MomentHindsight, hindsight), lanes)

    def new_advantage(
        self, source: EpisodeSource, observation: str, future_requests: int
    ) -> Advantage | None:
        tables = new_holding_describer(self.forecast).tables
        rollouts = new_holding_advantage(source, tables, future_requests)
        return None if rollouts is None else Advantage(rollouts, "holding-rollouts")

    def check_advantage(self, observation: str) -> None:
        """Refuse nothing, since here the advantage goes with every observation."""

    def training_advice(self) -> TrainingAdvice:
        # A sale pays, and displaces others, over about as many steps as there are requests alive.
        alive = float(self.problem.rates @ np.minimum(mean_durations(self.problem), 1.0))
        discount = round(1 - 1 / (3 * alive + 10), 5)
        # Regret is ten times as large as elsewhere, so these problems may count for less.
        return TrainingAdvice("advantage", discount, least_weight=0.3)

    @property
    def step_infos(self) -> tuple[str, ...]:
        return ("price", "booked", "duration") if self._holding.known else ("price", "booked")

    def extra_ranges(self) -> ExtraRanges:
        return holding_ranges(self.problem)

    def new_extras(self) -> Extras:
        return new_holding_extras(self.problem, self.forecast)

    def pace(self) -> DemandCurve:
        """Return the root of each capacity, which is about what a good policy keeps free."""
        ends = demand_curve_of(self.forecast).ends
        kept_free = np.tile(np.sqrt(self.forecast.capacities), (len(ends), 1))
        return DemandCurve(ends, frozen(kept_free), frozen(np.zeros(kept_free.shape)))

    def new_describer(self, observation: str) -> Describer:
        if observation not in self.portable_observations:
            raise InputError(
                'The "portable" observation, and so general-v1, does not cover holding. Use '
                '"portable-v2", or general.'
            )
        return new_holding_describer(self.forecast)

    def forecast_shown_in(self, observation: str) -> list[str]:
        return [*volume_shown(self.problem), "the mean durations"]

    @property
    def overall_columns(self) -> dict[str, int]:
        return {"blocking": self.problem.num_classes, "utilisation": self.problem.num_resources}

    def sum_by_class(self, episodes: Episodes, sold: Bools) -> Floats:
        """Return, by class, the requests, the sales, and the time for which those sales hold."""
        is_request = np.arange(len(sold)) < episodes.starts[-1]  # The rest are carried sales.
        time_held = (sold | ~is_request) * np.minimum(episodes.durations, 1 - episodes.times)
        sums = [
            np.bincount(episodes.classes, weights, self.problem.num_classes)
            for weights in (is_request, sold, time_held)
        ]
        return np.array(sums, np.float64)

    def overall_columns_from(self, sums: Floats, episodes: int) -> dict[str, Floats]:
        requests, sales, time_held = sums
        capacities = self.problem.capacities
        on_offer = episodes * np.where(capacities > 0, capacities, np.inf)
        return {
            "blocking": (requests - sales) / np.maximum(requests, 1),
            "utilisation": self.problem.usage @ time_held / on_offer,
        }

    def outcome_sheet(self, policies: Sequence[Mapping[str, Any]]) -> Sheet:
        rows = [
            [
                policy["name"],
                range_of(policy["blocking"], ".1%"),
                range_of(policy["utilisation"], ".1%"),
            ]
            for policy in policies
        ]
        return Sheet(["policy", "blocking, by class", "utilisation, by resource"], rows)
