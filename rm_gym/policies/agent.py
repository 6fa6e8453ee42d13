"""Any policy as an agent that plays the env step by step."""

import pickle
from functools import partial
from typing import Any

import cloudpickle
import gymnasium
import numpy as np

from rm_gym.compiling import bind
from rm_gym.env.mixed_engine import MixedEngine
from rm_gym.env.observations.observing import Observations
from rm_gym.env.single import NetworkRMEnv, engine_of
from rm_gym.policies.loading import Playable, default_name, load_policy
from rm_gym.policies.rule_players import RuleInPython
from rm_gym.simulation.books import has_request
from rm_gym.simulation.play import ask_batch, asker, consult, policy_failure, reset_policy
from rm_gym.simulation.policy import Batched, CompiledPolicy, StatefulPolicy, begin_batch, ledger_of
from rm_gym.support.arrays import working_copy
from rm_gym.support.errors import InputError, shown
from rm_gym.support.tracebacks import with_short_tracebacks, without_our_frames

_BOUND_TO_BOOKS = ("_engine", "_books", "_consult", "_observe", "_ask")
_FIRST = np.zeros(1, np.int64)


class Agent:
    """Makes the decisions that `evaluate` would. It notices when the env is reset.

    It goes by what the env has sold, so it can advise on episodes that someone else plays.
    """

    def __init__(self, policy: Playable, env: NetworkRMEnv) -> None:
        self._policy, self._env = policy, env
        self._turn, self._action = (0, 0), 0
        self._forecast = engine_of(env).forecast_of(0)
        rule = working_copy(policy.rule) if isinstance(policy, CompiledPolicy) else None
        self._memory = rule, np.zeros(1, np.int64), np.zeros(1)
        self._bind()

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if key not in _BOUND_TO_BOOKS}
        # Protocol 5 keeps frozen arrays frozen, so that a copy needs no kernels of its own.
        return kept | {"_memory": cloudpickle.dumps(self._memory, protocol=5)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _memory=pickle.loads(state["_memory"]))
        self._bind()

    def _bind(self) -> None:
        policy, self._engine = self._policy, engine_of(self._env).seat(0)[0]
        self._books = books = self._engine.books
        if isinstance(policy, CompiledPolicy):
            rule, resolves, first_resolve = self._memory
            ledger = ledger_of(books)._replace(resolves=resolves, first_resolve=first_resolve)
            self._consult = bind(consult, rule, books, ledger, example=(np.uint64(0), True))
        elif isinstance(policy, Batched):
            observations = Observations(self._env.problem, self._forecast, policy.observation)
            self._observe = partial(observations.of(books), _FIRST)
        else:
            self._ask = asker(policy, books)

    def act(self, observation: Any, info: dict[str, Any]) -> int:
        """The action for the request in `info`, which comes from the env's last reset or step."""
        engine, books = self._engine, self._engine.books
        time, j = books.time.item(), books.customer_class.item()
        seen = (info.get("time"), info.get("class")) if isinstance(info, dict) else None
        if not engine.restarts or seen != (time, j):
            raise InputError(
                f"info is {shown(info)}; give the info of the last reset() or step() of the env "
                "that this agent was made for."
            )
        if not has_request(books, 0):
            return 0
        if books is not self._books:  # The engine has made room for a longer episode.
            self._bind()
        if (turn := (engine.restarts, books.number.item())) != self._turn:
            self._action = int(self._decide(time, j, first=turn[0] != self._turn[0]))
            self._turn = turn
        return self._action

    def _decide(self, time: float, j: int, first: bool) -> bool:
        policy, can_sell = self._policy, bool(self._books.action_mask[0, 1])
        if isinstance(policy, CompiledPolicy):
            return self._consult(self._engine.coin_key(0), first) and can_sell
        if isinstance(policy, Batched):
            if first:
                self._act = begin_batch(policy, 1)
            is_asked = can_sell or isinstance(policy, StatefulPolicy)
            return is_asked and bool(ask_batch(self._act, self._observe(), _FIRST)[0]) and can_sell
        if first:
            reset_policy(policy, self._forecast, int(self._engine.coin_key(0)))
        try:
            return self._ask(time, j)
        except Exception as error:
            if not isinstance(policy, RuleInPython):
                raise
            failure = policy_failure(policy.rule.__name__, f"the step at time {time:.6g}", error)
            raise failure from without_our_frames(error)


class _AgentOfMany(Agent):
    """The agent of an env with many problems. It plans each when it first meets it."""

    def __init__(self, policy: object, env: NetworkRMEnv) -> None:
        self._given, self._env = policy, env
        self._plans: dict[int, Playable] = {}
        self._agent = self._new_agent()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_plans": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def act(self, observation: Any, info: dict[str, Any]) -> int:
        if engine_of(self._env).seat(0)[0] is not self._agent._engine:
            self._agent = self._new_agent()
        return self._agent.act(observation, info)

    def _new_agent(self) -> Agent:
        if id(problem := self._env.problem) not in self._plans:
            self._plans[id(problem)] = load_policy(
                self._given,
                problem,
                default_name(self._given),
                engine_of(self._env).forecast_of(0),
                may_compile=False,
            ).policy
        return Agent(self._plans[id(problem)], self._env)


@with_short_tracebacks
def as_agent(policy: object, env: gymnasium.Env[Any, Any]) -> Agent:
    """An agent for `env`, from anything that `evaluate` takes as a policy."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, NetworkRMEnv):
        raise InputError(f'env is {shown(env)}; use gymnasium.make("rm_gym/NetworkRM-v0").')
    if isinstance(engine_of(inner), MixedEngine):
        return _AgentOfMany(policy, inner)
    forecast = engine_of(inner).forecast_of(0)
    loaded = load_policy(policy, inner.problem, default_name(policy), forecast, may_compile=False)
    return Agent(loaded.policy, inner)
