"""Playing any policy in a Gymnasium env, step by step.

A baseline needs more than an observation shows, such as the sales of each class. So an agent reads
the env's books, the arrays that hold the episode so far, and makes its policy's input from those.
"""

from __future__ import annotations  # With this, help() shows `PolicyLike` by its name.

from typing import Any

import gymnasium

from rm_gym.env.mixed_engine import MixedEngine
from rm_gym.env.single import NetworkRMEnv, engine_of
from rm_gym.policies.accepted import PolicyLike
from rm_gym.policies.deciders import new_decider
from rm_gym.policies.loading import default_name, load_policy
from rm_gym.policies.playable import Playable
from rm_gym.policies.rule_players import RuleInPython
from rm_gym.simulation.asking import policy_failure
from rm_gym.simulation.books import has_request
from rm_gym.support.errors import InputError, shown
from rm_gym.support.tracebacks import with_short_tracebacks, without_our_frames

# These attributes point into the env's arrays, so a copy of an agent must find them anew.
_BOUND_TO_BOOKS = ("_engine", "_books")


class Agent:
    """A policy that plays one env step by step. Make one with `as_agent`.

    An agent makes the decisions that `evaluate` would, and notices when the env is reset. It goes
    by what the env has sold, so it can also advise on an episode that someone else plays.

    Args:
        policy: A policy that has been planned for the env's problem.
        env: The env to play, without wrappers.

    Example:
        >>> import rm_gym
        >>> flight = rm_gym.Problem(prices=[300, 100], rates=[2, 8], capacities=[4], usage=[[1, 1]])
        >>> env = rm_gym.NetworkRMEnv(flight)
        >>> agent = rm_gym.as_agent("fcfs", env)
        >>> observation, info = env.reset(seed=0)
        >>> agent.act(observation, info)  # First come, first served accepts whatever fits.
        1
    """

    def __init__(self, policy: Playable, env: NetworkRMEnv) -> None:
        self._env = env
        self._decider = new_decider(policy, env.problem, engine_of(env).forecast_of(0))
        self._rule_name = policy.rule.__name__ if isinstance(policy, RuleInPython) else None
        # A turn is the number of the env's resets, and that of the request within its episode.
        self._latest_turn = (0, 0)
        self._latest_action = 0
        self._bind_to_books()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in _BOUND_TO_BOOKS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind_to_books()

    def _bind_to_books(self) -> None:
        """Let the policy read the books of the engine that plays the env's episode."""
        self._engine, _ = engine_of(self._env).playing_engine_and_lane(0)
        self._books = self._engine.books
        self._decider.attach(self._books)

    def act(self, observation: object, info: dict[str, Any]) -> int:
        """Decide the request that is waiting in the env.

        Asking again before the next step gives the same action, and does not disturb the policy.

        Args:
            observation: The observation of the env's last `reset` or `step`. The agent does not
                read it, so the env may show any kind of observation.
            info: The info of that same `reset` or `step`.

        Returns:
            1 to accept the request, or 0 to reject it. After an episode's end, the action is 0.

        Raises:
            InputError: If the env has not been reset, or `info` is not its latest.
            PolicyError: If a `Rule` fails. The errors of other policies pass through as they are.
        """
        engine = self._engine
        books = engine.books
        time = books.time.item()
        customer_class = books.customer_class.item()
        shown_request = (info.get("time"), info.get("class")) if isinstance(info, dict) else None
        if not engine.restarts or shown_request != (time, customer_class):
            raise InputError(
                f"info is {shown(info)}; give the info of the last reset() or step() of the env "
                "that this agent was made for."
            )
        if not has_request(books, 0):
            return 0
        if books is not self._books:  # The engine has made room for a longer episode.
            self._bind_to_books()
        turn = (engine.restarts, books.number.item())
        if turn != self._latest_turn:
            is_new_episode = turn[0] != self._latest_turn[0]
            self._latest_action = int(self._decide(time, customer_class, is_new_episode))
            self._latest_turn = turn
        return self._latest_action

    def _decide(self, time: float, customer_class: int, is_new_episode: bool) -> bool:
        """Ask the policy about the waiting request, as `evaluate` would."""
        if is_new_episode:
            self._decider.begin(self._engine.coin_key(0))
        try:
            return self._decider.decide(time, customer_class)
        except Exception as error:
            if self._rule_name is None:
                raise
            failure = policy_failure(self._rule_name, f"the step at time {time:.6g}", error)
            raise failure from without_our_frames(error)


class _ManyProblemsAgent(Agent):
    """The agent of an env that draws each episode's problem from a pool.

    The policy is planned for a problem when the env first plays that problem.
    """

    def __init__(self, policy: PolicyLike, env: NetworkRMEnv) -> None:
        self._given_policy = policy
        self._env = env
        self._plans: dict[int, Playable] = {}  # by the id of the problem
        self._agent = self._agent_for_present_problem()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_plans": {}}  # A copy's problems have other ids.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def act(self, observation: object, info: dict[str, Any]) -> int:
        engine, _ = engine_of(self._env).playing_engine_and_lane(0)
        if engine is not self._agent._engine:  # Each problem has an engine of its own.
            self._agent = self._agent_for_present_problem()
        return self._agent.act(observation, info)

    def _agent_for_present_problem(self) -> Agent:
        key = id(self._env.problem)
        if key not in self._plans:
            self._plans[key] = _plan_for(self._given_policy, self._env)
        return Agent(self._plans[key], self._env)


def _plan_for(policy: PolicyLike, env: NetworkRMEnv) -> Playable:
    """Plan the policy for the problem that the env is playing."""
    forecast = engine_of(env).forecast_of(0)
    loaded = load_policy(policy, env.problem, default_name(policy), forecast, may_compile=False)
    return loaded.policy


@with_short_tracebacks
def as_agent(policy: PolicyLike, env: gymnasium.Env[Any, Any]) -> Agent:
    """Make an agent that plays a policy in an env, step by step.

    Args:
        policy: One policy, in any form that `evaluate` takes except `Runs`. A `Rule` is played in
            Python, and is not compiled.
        env: A `NetworkRMEnv`, with or without wrappers. If it has many problems, the policy is
            planned for each when the env first plays it.

    Returns:
        An `Agent`, whose `act` gives the action for each step of this env.

    Raises:
        InputError: If `env` is not a single env of rm-gym, or the policy is unknown or cannot play
            the env's problem.
        PolicyError: If the `prepare` function of a `Rule` fails.

    Example:
        >>> import gymnasium
        >>> import rm_gym
        >>> env = gymnasium.make("rm_gym/NetworkRM-v0", problem="two-class")
        >>> agent = rm_gym.as_agent("t2", env)
        >>> observation, info = env.reset(seed=0)
        >>> terminated = False
        >>> while not terminated:
        ...     observation, _, terminated, _, info = env.step(agent.act(observation, info))

        The env has played episode 0 of `evaluate`, and the agent has decided as the policy does.

        >>> result = rm_gym.evaluate("two-class", "t2", episodes=1, seed=0)
        >>> bool(info["revenue"] == result.revenue["t2"][0])
        True
    """
    unwrapped = getattr(env, "unwrapped", env)
    if not isinstance(unwrapped, NetworkRMEnv):
        raise InputError(f'env is {shown(env)}; use gymnasium.make("rm_gym/NetworkRM-v0").')
    if isinstance(engine_of(unwrapped), MixedEngine):
        return _ManyProblemsAgent(policy, unwrapped)
    return Agent(_plan_for(policy, unwrapped), unwrapped)
