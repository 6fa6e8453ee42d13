"""Measuring an agent during training, on episodes that neither training nor evaluation draws.

On one problem the measure is the mean regret. Regrets on different problems cannot be added, so on
several problems the measure is the geometric mean of the agent's regret over T²'s, in percent. An
agent with 20% of T²'s regret on one problem and 80% on another scores √(20 · 80) = 40.

Every checkpoint plays the same episodes, so that checkpoints differ by little else than skill.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.learned.general import new_compiled_agent
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.baselines.table import baselines_for
from rm_gym.evaluation.job import Job
from rm_gym.evaluation.workers import run_chunks
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.features import Describer
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import LoadedPolicy, load_policy
from rm_gym.policies.playable import Playable
from rm_gym.problems.pools import Pool
from rm_gym.results.statistics import Estimate, estimate
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.arrays import TINY, Floats
from rm_gym.support.errors import InputError, shown

# One validation plays about so many requests, within these bounds on each problem's share.
VALIDATION_REQUESTS = 600_000
_FEWEST_REQUESTS_PER_MEMBER = 40_000
_FEWEST_EPISODES = 20
_FEWEST_EPISODES_PER_MEMBER = 5
_MOST_EPISODES = 2000

_NEGLIGIBLE_SHARE_OF_PRICE = 1e-3
_Z_95 = 1.96  # A 95% interval reaches so many standard errors to either side.


class StrongestRule(NamedTuple):
    """The rule that an agent must beat, since beating T² alone says little."""

    name: str
    regret: Estimate  # by the validator's measure
    planned: LoadedPolicy | None  # ready to play again; None on many problems


class Validator:
    """The measure of an agent on one problem, which is its mean regret.

    Args:
        source: The episodes to play. If they are recorded, all are played.
        forecast: What the agent and the rules expect.
        seed: The seed of the episodes.
        requests: About how many requests to play, if the episodes are sampled.
        is_one_of_many: Whether the problem is in a pool, so that fewer episodes will do.
    """

    measure = "regret"

    def __init__(
        self,
        source: EpisodeSource,
        forecast: Problem,
        seed: int,
        requests: float,
        is_one_of_many: bool = False,
    ) -> None:
        self.problem = source.problem
        self.name = source.problem.name
        self._source = source
        self._seed = seed
        self._forecast = forecast
        if source.recorded:
            self._episodes = len(source.recorded)
        else:
            fewest = _FEWEST_EPISODES_PER_MEMBER if is_one_of_many else _FEWEST_EPISODES
            affordable = requests / (source.mean_requests + 1)
            self._episodes = int(np.clip(affordable, fewest, _MOST_EPISODES))
        # These two are the same for every checkpoint, and costly, so they are kept.
        self._hindsight_by_chunk: dict[range, Floats] = {}
        self._describer: Describer | None = None

    def notes(self) -> list[str]:
        """Return the caveats of the measure, of which the plain regret has none."""
        return []

    @cached_property
    def t2_regret(self) -> Estimate:
        """The mean regret of T² on the same episodes."""
        return estimate(self._regret_by_episode("t2"))

    @cached_property
    def strongest_rule(self) -> StrongestRule:
        """The strong rule that has the least regret here, among those that play the problem."""
        measured = []
        for name in (*baselines_for(self.problem, self._forecast).strong_rules, "t2"):
            try:
                planned = load_policy(name, self.problem, name, self._forecast)
            except InputError:  # Its tables would be too large, or do not suit the problem.
                continue
            measured.append(
                StrongestRule(name, estimate(self._regret_by_episode(planned)), planned)
            )
        return min(measured, key=lambda rule: rule.regret.mean)

    def regret(self, agent: TrainedAgent) -> Estimate:
        """Return the agent's mean regret."""
        return estimate(self._regret_by_episode(agent))

    def _regret_by_episode(self, policy: TrainedAgent | LoadedPolicy | str) -> Floats:
        job = Job(
            self._source,
            self._forecast,
            {"agent": self._playable(policy)},
            self._episodes,
            self._seed,
            solved=self._hindsight_by_chunk,
        )
        chunks = run_chunks(job, 1, None)
        return np.concatenate([chunk.hindsight - chunk.played["agent"].revenue for chunk in chunks])

    def _playable(self, policy: TrainedAgent | LoadedPolicy | str) -> Playable:
        """Prepare an agent or a baseline to play. Portable agents all share one describer."""
        if isinstance(policy, TrainedAgent) and policy.observation in PORTABLE:
            if self._describer is None:
                kind = kind_of(self.problem, self._forecast)
                self._describer = kind.new_describer(policy.observation)
            return new_compiled_agent(policy, self.problem, self._forecast, self._describer)
        return load_policy(policy, self.problem, "agent", self._forecast).policy


class PoolValidator:
    """The measure of an agent on several problems, which is its regret in percent of T²'s."""

    measure = "regret, % of T²'s"

    def __init__(self, pool: Pool, seed: int, all_requests: float) -> None:
        requests = max(all_requests / len(pool), _FEWEST_REQUESTS_PER_MEMBER)
        self.validators = [
            Validator(
                EpisodeSource(problem, "validation"), forecast, seed, requests, is_one_of_many=True
            )
            for problem, forecast in pool.members()
        ]
        self.name = pool.name
        self.problem = pool.member(0).problem  # An agent is exported for this one.
        self.t2_regret = Estimate(100.0, 0.0, 0.0)

    def notes(self) -> list[str]:
        """Name the problems on which the measure is no true ratio."""
        names = [
            validator.name
            for validator in self.validators
            if validator.t2_regret.mean <= _negligible_regret(validator.problem)
        ]
        if not names:
            return []
        return [
            f"T² has no regret on {shown(names)}. To compare checkpoints there, validation added a "
            "thousandth of the mean price to both regrets, so its figure is no score."
        ]

    @cached_property
    def strongest_rule(self) -> StrongestRule:
        """The measure of playing the strongest rule on each problem."""
        regrets = [validator.strongest_rule.regret for validator in self.validators]
        names = {validator.strongest_rule.name for validator in self.validators}
        name = names.pop() if len(names) == 1 else "the strongest rule on each problem"
        return StrongestRule(name, self._in_percent_of_t2(regrets), planned=None)

    def regret(self, agent: TrainedAgent) -> Estimate:
        """Return the geometric mean of the agent's regret over T²'s, in percent."""
        return self._in_percent_of_t2([validator.regret(agent) for validator in self.validators])

    def _in_percent_of_t2(self, regrets: list[Estimate]) -> Estimate:
        """Return the geometric mean of one regret for each problem over T²'s, in percent.

        The standard error is by the delta method, and takes T²'s regrets to be exact.
        """
        log_ratios = []
        log_variances = []
        for validator, regret in zip(self.validators, regrets, strict=True):
            # With this added to both, a problem on which neither loses anything counts as a tie.
            negligible = _negligible_regret(validator.problem)
            agent_regret = max(regret.mean, 0.0) + negligible
            t2_regret = max(validator.t2_regret.mean, 0.0) + negligible
            log_ratios.append(math.log(agent_regret / t2_regret))
            log_variances.append((regret.se / agent_regret) ** 2)
        percent = 100 * math.exp(np.mean(log_ratios))
        standard_error = percent * math.sqrt(sum(log_variances)) / len(log_ratios)
        return Estimate(percent, standard_error, _Z_95 * standard_error)


def _negligible_regret(problem: Problem) -> float:
    """Return a regret that is too small to matter: a thousandth of the mean price."""
    return _NEGLIGIBLE_SHARE_OF_PRICE * float(problem.prices.mean()) + TINY


AnyValidator = Validator | PoolValidator
