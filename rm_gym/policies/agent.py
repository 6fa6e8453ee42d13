"""Any policy as an agent that plays the env step by step."""

import pickle
from functools import partial
from typing import Any

import cloudpickle
import gymnasium
import numpy as np

from rm_gym.env.booking_engine import BookingEngine
from rm_gym.env.portable_engine import MixedEngine
from rm_gym.env.single import NetworkRMEnv, engine_of
from rm_gym.env.spaces import BatchObserver, BooksObserver
from rm_gym.model.problem import network_of
from rm_gym.policies.loading import Playable, default_name, load_policy
from rm_gym.simulation.play import ask_batch, asker, reset_policy, serve_one
from rm_gym.simulation.play_bookings import consult
from rm_gym.simulation.policy import (
    Batched,
    CompiledPolicy,
    Request,
    StatefulPolicy,
    begin_batch,
    new_ledger,
)
from rm_gym.support.arrays import working_copy
from rm_gym.support.errors import InputError, shown
from rm_gym.support.jit import bind

_REBOUND = ("_engine", "_books", "_consult", "_serve", "_observe", "_ask")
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
        self._memory = rule, new_ledger(env.problem)
        self._bind()

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if key not in _REBOUND}
        # Protocol 5 keeps frozen arrays frozen, so that a copy needs no kernels of its own.
        return kept | {"_memory": cloudpickle.dumps(self._memory, protocol=5)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _memory=pickle.loads(state["_memory"]))
        self._bind()

    def _bind(self) -> None:
        policy, forecast, problem = self._policy, self._forecast, self._env.problem
        self._engine = engine = engine_of(self._env).seat(0)[0]
        self._books = books = engine.books if isinstance(engine, BookingEngine) else None
        if isinstance(policy, CompiledPolicy):
            (rule, ledger), key = self._memory, np.uint64(0)
            if books:
                self._consult = bind(consult, rule, books, ledger, example=(0, key, True))
            else:
                example = Request(0.0, 0, 0, key, 0.0), np.zeros(1), np.zeros(1), True
                self._serve = bind(serve_one, rule, network_of(problem), ledger, example=example)
        elif isinstance(policy, Batched) and books:
            self._observe = partial(
                BooksObserver(problem, forecast, policy.observation, books), _FIRST
            )
        elif isinstance(policy, Batched):
            shown = engine.lanes.time, engine.lanes.customer_class, engine.lanes.remaining
            self._observe = partial(BatchObserver(forecast, policy.observation), *shown)
        else:
            self._ask = asker(policy)

    def act(self, observation: Any, info: dict[str, Any]) -> int:
        """The action for the request in `info`, which comes from the env's last reset or step."""
        engine = self._engine
        time, j = float(engine.lanes.time[0]), int(engine.lanes.customer_class[0])
        seen = (info.get("time"), info.get("class")) if isinstance(info, dict) else None
        if not engine.restarts or seen != (time, j):
            raise InputError(
                f"info is {shown(info)}; give the info of the last reset() or step() of the env "
                "that this agent was made for."
            )
        if j == engine.problem_of(0).num_classes:
            return 0
        if (turn := (engine.restarts, engine.turn(0))) != self._turn:
            request = Request(time, j, turn[1], engine.coin_key(0), engine.price_of(0))
            self._action = int(self._decide(request, first=turn[0] != self._turn[0]))
            self._turn = turn
        return self._action

    def _decide(self, request: Request, first: bool) -> bool:
        policy, lanes, books = self._policy, self._engine.lanes, self._books
        can_sell = bool(lanes.action_mask[0, 1])
        if isinstance(policy, CompiledPolicy) and books:
            return self._consult(request.number, request.coin_key, first) and can_sell
        if isinstance(policy, CompiledPolicy):
            return self._serve(request, lanes.remaining[0], lanes.sales[0], first)
        if isinstance(policy, Batched):
            if first:
                self._act = begin_batch(policy, 1)
            is_asked = can_sell or isinstance(policy, StatefulPolicy)
            return is_asked and bool(ask_batch(self._act, self._observe(), _FIRST)[0]) and can_sell
        if first:
            reset_policy(policy, self._forecast, int(request.coin_key))
        booked = (books.booked if books else lanes.sales)[0]
        return self._ask(
            request.time, request.customer_class, lanes.remaining[0], request.price, booked
        )


class _Traveller(Agent):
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
                self._given, problem, default_name(self._given), engine_of(self._env).forecast_of(0)
            ).policy
        return Agent(self._plans[id(problem)], self._env)


def as_agent(policy: object, env: gymnasium.Env[Any, Any]) -> Agent:
    """An agent for `env`, from anything that `evaluate` takes as a policy."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, NetworkRMEnv):
        raise InputError(f'env is {shown(env)}; use gymnasium.make("rm_gym/NetworkRM-v0").')
    if isinstance(engine_of(inner), MixedEngine):
        return _Traveller(policy, inner)
    return Agent(load_policy(policy, inner.problem, default_name(policy)).policy, inner)
