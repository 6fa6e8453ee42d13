"""Any policy as an agent that plays the env step by step."""

from typing import Any

import gymnasium
import numpy as np

from rm_gym.env.observations import BatchObserver
from rm_gym.env.single import NetworkRMEnv, engine_of
from rm_gym.model.problem import network_of
from rm_gym.policies.loading import Playable, default_name, load_policy
from rm_gym.simulation.play import ask_batch, ask_policy, reset_policy, serve_one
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


class Agent:
    """Makes the decisions that `evaluate` would. It notices when the env is reset.

    It goes by what the env has sold, so it can advise on episodes that someone else plays.
    """

    def __init__(self, policy: Playable, env: NetworkRMEnv) -> None:
        self._policy, self._env, self._engine = policy, env, engine_of(env)
        self._turn, self._action = (0, 0), 0
        if isinstance(policy, CompiledPolicy):
            state = working_copy(policy.rule), network_of(env.problem), new_ledger(env.problem)
            example = Request(0.0, 0, 0, np.uint64(0), 0.0), np.zeros(1), np.zeros(1), True
            self._serve = bind(serve_one, *state, example=example)
        elif isinstance(policy, Batched):
            self._observer = BatchObserver(env.problem, policy.observation)

    def act(self, observation: Any, info: dict[str, Any]) -> int:
        """The action for the request in `info`, which comes from the env's last reset or step."""
        engine, problem = self._engine, self._env.problem
        time, j = float(engine.lanes.time[0]), int(engine.lanes.customer_class[0])
        seen = (info.get("time"), info.get("class")) if isinstance(info, dict) else None
        if not engine.restarts or seen != (time, j):
            raise InputError(
                f"info is {shown(info)}; give the info of the last reset() or step() of the env "
                "that this agent was made for."
            )
        number, coin_key = engine.turn(0)
        if j == problem.num_classes:
            return 0
        if (turn := (engine.restarts, number)) != self._turn:
            request = Request(time, j, number, coin_key, float(problem.prices[j]))
            self._action = int(self._decide(request, first=turn[0] != self._turn[0]))
            self._turn = turn
        return self._action

    def _decide(self, request: Request, first: bool) -> bool:
        policy, lanes = self._policy, self._engine.lanes
        if isinstance(policy, CompiledPolicy):
            return self._serve(request, lanes.remaining[0], lanes.sales[0], first)
        if isinstance(policy, Batched):
            if first:
                self._act = begin_batch(policy, 1)
            if not (lanes.action_mask[0, 1] or isinstance(policy, StatefulPolicy)):
                return False
            observations = self._observer(lanes.time, lanes.customer_class, lanes.remaining)
            accepted = ask_batch(self._act, observations, np.zeros(1, np.int64))[0]
            return bool(accepted and lanes.action_mask[0, 1])
        if first:
            reset_policy(policy, self._env.problem, int(request.coin_key))
        return ask_policy(policy, request.time, request.customer_class, lanes.remaining[0])


def as_agent(policy: object, env: gymnasium.Env[Any, Any]) -> Agent:
    """An agent for `env`, from anything that `evaluate` takes as a policy."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, NetworkRMEnv):
        raise InputError(f'env is {shown(env)}; use gymnasium.make("rm_gym/NetworkRM-v0").')
    return Agent(load_policy(policy, inner.problem, default_name(policy)).policy, inner)
