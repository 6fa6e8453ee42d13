"""Any policy as an agent that plays the env step by step."""

from typing import Any

import gymnasium
import numpy as np

from rm_gym.baselines.resolving import Playable, default_name, resolve
from rm_gym.env.lanes import SLOTS
from rm_gym.env.observations import BatchObserver
from rm_gym.env.single import NetworkRMEnv
from rm_gym.simulation.play import ask_batch, ask_policy, reset_policy, serve_one
from rm_gym.simulation.policy import BatchPolicy, CompiledPolicy, Request, new_ledger
from rm_gym.support.arrays import Floats, working_copy
from rm_gym.support.errors import InputError, shown
from rm_gym.support.jit import bind


class Agent:
    """Makes the decisions that `evaluate` would. It notices when the env is reset."""

    def __init__(self, policy: Playable, env: NetworkRMEnv) -> None:
        self._policy, self._env = policy, env
        self._turn, self._action = (0, 0), 0
        if isinstance(policy, CompiledPolicy):
            state = working_copy(policy.rule), env.problem._network, new_ledger(env.problem)
            example = Request(0.0, 0, 0, np.uint64(0)), env.problem.capacities.copy(), True
            self._serve = bind(serve_one, *state, example=example)
        elif isinstance(policy, BatchPolicy):
            self._observer = BatchObserver(env.problem, policy.observation)

    def act(self, observation: Any, info: dict[str, Any]) -> int:
        """The action for the request in `info`, which comes from the env's last reset or step."""
        resets, number = turn = self._env._resets, int(self._env._engine.lanes.decided[0])
        if turn != self._turn:
            j, remaining = self._request_in(info)
            first, self._turn = resets != self._turn[0], turn
            is_request = j < self._env.problem.num_classes
            self._action = int(is_request and self._decide(info, j, number, remaining, first))
        return self._action

    def _request_in(self, info: dict[str, Any]) -> tuple[int, Floats]:
        lanes = self._env._engine.lanes
        j, remaining = int(lanes.customer_class[0]), lanes.remaining[0].copy()
        seen = (info.get("time"), info.get("class")) if isinstance(info, dict) else None
        if seen != (lanes.time[0], j):
            raise InputError(
                f"info is {shown(info)}; give the info of the last reset() or step() of the env "
                "that this agent was made for."
            )
        return j, remaining

    def _decide(
        self, info: dict[str, Any], j: int, number: int, remaining: Floats, first: bool
    ) -> bool:
        policy, engine, time = self._policy, self._env._engine, float(info["time"])
        coin_key = engine.coin_keys[0, engine.lanes.episode[0] % SLOTS]
        if isinstance(policy, CompiledPolicy):
            return self._serve(Request(time, j, number, coin_key), remaining, first)
        if isinstance(policy, BatchPolicy):
            observations = self._observer(np.array([time]), np.array([j]), remaining[None])
            return bool(engine.lanes.action_mask[0, 1] and ask_batch(policy, observations, 1)[0])
        if first:
            reset_policy(policy, self._env.problem, int(coin_key))
        return ask_policy(policy, time, j, remaining)


def as_agent(policy: object, env: gymnasium.Env[Any, Any]) -> Agent:
    """An agent for `env`, from anything that `evaluate` takes as a policy."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, NetworkRMEnv):
        raise InputError(f'env is {shown(env)}; use gymnasium.make("rm_gym/NetworkRM-v0").')
    return Agent(resolve(policy, inner.problem, default_name(policy)).policy, inner)
