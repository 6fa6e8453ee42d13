"""Measuring an agent during training, on episodes that neither training nor evaluation draws."""

import math
from functools import cached_property

import numpy as np

from rm_gym.baselines.learned.general import compiled_agent
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.evaluation.job import Job
from rm_gym.evaluation.workers import run_chunks
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.features import Describer
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import Playable, load_policy
from rm_gym.problems.pools import Pool
from rm_gym.results.statistics import Estimate, estimate
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import shown

REQUESTS = 600_000
_REQUESTS_PER_MEMBER = 40_000


class Validator:
    """The mean regret on one problem."""

    measure = "regret"

    def __init__(
        self,
        source: EpisodeSource,
        seed: int,
        requests: float = REQUESTS,
        forecast: Problem | None = None,
    ) -> None:
        self.problem, self._source, self._seed = source.problem, source, seed
        self.name, self._forecast = source.problem.name, forecast or source.problem
        affordable = int(
            np.clip(requests / (source.mean_requests + 1), 20 if forecast is None else 5, 2000)
        )
        self._episodes = len(source.recorded) or affordable
        self._solved: dict[range, Floats] = {}
        self._describer: Describer | None = None

    def notes(self) -> list[str]:
        """Return the caveats of the measure, of which the plain regret has none."""
        return []

    @cached_property
    def t2(self) -> Estimate:
        return estimate(self.regrets("t2"))

    def regret(self, agent: TrainedAgent) -> Estimate:
        return estimate(self.regrets(agent))

    def regrets(self, policy: object) -> Floats:
        playable: Playable
        if isinstance(policy, TrainedAgent) and policy.observation in PORTABLE:
            if self._describer is None:
                kind = kind_of(self.problem, self._forecast)
                self._describer = kind.new_describer(policy.observation)
            playable = compiled_agent(policy, self.problem, self._forecast, self._describer)
        else:
            playable = load_policy(policy, self.problem, "agent", self._forecast).policy
        job = Job(
            self._source,
            self._forecast,
            {"agent": playable},
            self._episodes,
            self._seed,
            solved=self._solved,
        )
        chunks = run_chunks(job, 1, None)
        return np.concatenate([one.hindsight - one.played["agent"].revenue for one in chunks])


class PoolValidator:
    """The regret in percent of T²'s, as a geometric mean over several problems."""

    measure = "regret, % of T²'s"

    def __init__(self, pool: Pool, seed: int) -> None:
        requests = max(REQUESTS / len(pool), _REQUESTS_PER_MEMBER)
        members = map(pool.member, range(len(pool)))
        self._parts = [
            Validator(EpisodeSource(one.problem, "validation"), seed, requests, one.forecast)
            for one in members
        ]
        self.name = pool.name
        self.problem = pool.member(0).problem
        self.t2 = Estimate(100.0, 0.0, 0.0)

    def notes(self) -> list[str]:
        """Name the problems on which the measure is no true ratio."""
        names = [part.name for part in self._parts if part.t2.mean <= _tie_of(part.problem)]
        if not names:
            return []
        return [
            f"T² has no regret on {shown(names)}. To compare checkpoints there, validation added a "
            "thousandth of the mean price to both regrets, so its figure is no score."
        ]

    def regret(self, agent: TrainedAgent) -> Estimate:
        logs, variances = [], []
        for part in self._parts:
            # A problem on which neither loses anything counts as a tie.
            own, floor = part.regret(agent), _tie_of(part.problem)
            logs.append(math.log((max(own.mean, 0.0) + floor) / (max(part.t2.mean, 0.0) + floor)))
            variances.append((own.se / (max(own.mean, 0.0) + floor)) ** 2)
        mean = 100 * math.exp(np.mean(logs))
        se = mean * math.sqrt(sum(variances)) / len(logs)
        return Estimate(mean, se, 1.96 * se)


def _tie_of(problem: Problem) -> float:
    return 1e-3 * float(problem.prices.mean()) + 1e-300


AnyValidator = Validator | PoolValidator
