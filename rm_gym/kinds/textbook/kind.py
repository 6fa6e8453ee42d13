"""The answers of the textbook problem to the questions of `Kind`."""

import threading

from rm_gym.compiling import Framed
from rm_gym.kinds.kind import Advantage, Kind, ReportWords
from rm_gym.kinds.shared.features import Describer
from rm_gym.kinds.shared.inventory_describer import new_inventory_describer
from rm_gym.kinds.shared.nobody_leaves import NobodyLeaves
from rm_gym.kinds.shared.planning import Planning
from rm_gym.kinds.textbook.advantage import new_rollout_advantage
from rm_gym.kinds.textbook.hindsight import new_class_hindsight
from rm_gym.kinds.textbook.losses import DecisionLosses
from rm_gym.kinds.textbook.planning import FluidPlanning
from rm_gym.kinds.textbook.pricing import ClassPrices
from rm_gym.kinds.textbook.regret import ClassRegret
from rm_gym.lp.fluid import FluidSolution, solve_fluid
from rm_gym.lp.oracle import new_oracle
from rm_gym.lp.planner import new_planner
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem, per_problem
from rm_gym.simulation.books import new_books
from rm_gym.simulation.hindsight import Hindsight, solve_episodes
from rm_gym.simulation.losses import LossTracer
from rm_gym.simulation.rewards import Reward
from rm_gym.simulation.simulator import Simulator, assemble_simulator, longest_episode
from rm_gym.support.arrays import Floats


class TextbookKind(Kind):
    """Each class has one price, and a sale keeps its capacity to the end."""

    name = "textbook"
    oldest_result_format = 1
    memory_per_request = 1
    words = ReportWords(
        "Each decision is charged the hindsight revenue that it gave up. A wrong accept took "
        "capacity that later requests would have paid more for. A wrong reject turned away a "
        "request that the best plan needed."
    )

    def new_simulator(self, episodes: Episodes, lanes: int) -> Simulator:
        books = new_books(self.problem.num_resources, self.problem.num_classes, lanes)
        return assemble_simulator(self.problem, episodes, books, ClassPrices(), NobodyLeaves())

    def new_planning(self) -> Planning:
        return FluidPlanning(new_planner(self.forecast))

    def fluid_solution(self) -> FluidSolution:
        return solve_fluid(self.problem)

    def new_hindsight(self, source: EpisodeSource, longest: int) -> Hindsight:
        return new_class_hindsight(self.problem)

    def hindsight_of(self, source: EpisodeSource, episodes: Episodes, integer: bool) -> Floats:
        room = 1 << longest_episode(episodes).bit_length()  # Most chunks then ask for the same.
        hindsight = _kept_hindsight(self.problem, type(self), room, threading.get_ident())
        return solve_episodes(hindsight, self.problem, episodes, integer)

    def new_loss_tracer(self, source: EpisodeSource, simulator: Simulator) -> LossTracer:
        return DecisionLosses(ClassRegret(new_oracle(self.problem, 1)))

    def new_regret_reward(self, hindsight: Hindsight, lanes: int) -> Reward:
        return ClassRegret(new_oracle(self.problem, lanes))

    def new_advantage(
        self, source: EpisodeSource, observation: str, future_requests: int
    ) -> Advantage | None:
        tables = self.new_describer(observation).tables
        rollouts = new_rollout_advantage(source, tables, future_requests)
        return None if rollouts is None else Advantage(rollouts, "rollouts")

    def new_describer(self, observation: str) -> Describer:
        return new_inventory_describer(self.problem, self.forecast, observation)


@per_problem(4)
def _kept_hindsight(
    problem: Problem, kind_class: type[Kind], longest: int, thread: int
) -> Framed[Hindsight]:
    """Return the solver that this thread keeps, since a new one takes as long as many episodes."""
    return Framed(kind_class(problem, problem).new_hindsight(EpisodeSource(problem), longest))
