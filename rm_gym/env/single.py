"""The Gymnasium environment, which is an engine with one lane behind Gymnasium's interface.

`step` takes only a few microseconds, so each further call in Python would show. Its path is
therefore written out in few functions.
"""

import math
import secrets
import weakref
from collections.abc import Mapping
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from rm_gym.env.base_engine import SEED_BITS, PicklesEngine
from rm_gym.env.engine import Engine
from rm_gym.env.making import new_engine
from rm_gym.env.mixed_engine import AnyEngine
from rm_gym.env.observations.dicts import as_dict
from rm_gym.env.options import check_unused_options
from rm_gym.env.rendering import (
    RENDER_FPS,
    RENDER_MODES,
    RenderMode,
    check_render_mode,
    render_lane,
)
from rm_gym.env.scene import Decisions, decisions_of
from rm_gym.env.setup import RewardName
from rm_gym.model.problem import Problem
from rm_gym.model.streams import SplitName, check_seed
from rm_gym.problems.loading import ArrivalsLike, ProblemLike
from rm_gym.problems.pools import ProblemsLike
from rm_gym.simulation.policy import ObservationName
from rm_gym.support.arrays import Bools
from rm_gym.support.errors import InputError, shown, unknown_name_error

_MOST_SPARE_BRANCHES = 256
_WHOLE_NUMBERS = (int, np.integer, np.bool_)


class NetworkRMEnv(PicklesEngine, gymnasium.Env[Any, Any]):
    """A Gymnasium env that accepts or rejects requests for limited resources, one in each step.

    `gymnasium.make("rm_gym/NetworkRM-v0", ...)` makes one, and takes the same arguments.

    **Actions.** 0 rejects the waiting request and 1 accepts it. Accepting a request that does not
    fit sells nothing, and is no error.

    **Episodes.** Time runs from 0 to 1. `reset(seed=s)` starts episode 0 of `evaluate(seed=s)`, and
    each plain `reset()` starts the next. Actions never change the requests. The step that decides
    the last request is `terminated`; an episode without requests ends at its first step. Nothing
    is ever `truncated`.

    **Observations.**

    - "flat" is a vector of the share of each capacity left, the time to go and the one-hot class.
    - "features" adds how each resource stands against an even pace of sales, and the request's
      price and usage.
    - "dict" has `remaining`, `time` and `class`.
    - "portable" and "portable-v2" have the same length and meaning on every problem, so one agent
      can play many. Only "portable-v2" can describe a problem with `holding`.

    The first three gain more numbers on real bookings and with `holding`.

    **Rewards.**

    - "revenue" is the price of a sale. On real bookings it includes the refunds until the next
      request, and in the last step the cost of turning customers away. With `holding` it is what
      accrues until the next request.
    - "regret" is minus the hindsight revenue that the decision gave up, so an episode's rewards sum
      to minus its regret.
    - "advantage" is the decision's gain over following the value tables behind the portable
      observations. It needs one of those observations, unless the problem has `holding`.

    The last two can use the episode's future, so they are for training only.

    **Infos.** Every info has the waiting request's `time` and `class`, the capacity `remaining` and
    the `action_mask`. Where the problem has them, it also has the request's own `price`, its
    `duration` if that is known, and `booked`, the sales on hand by class.

    The last info of an episode shows time 1 and a class equal to the number of classes. It adds
    `revenue`, the `hindsight` optimum, and their difference, `regret`. On real bookings it also
    adds `cancellations`, `turned_away` and `empty`; with many problems, `problem`, the index of the
    one that was played.

    Args:
        problem: A built-in name, a file or a `Problem`. With a portable observation it can also be
            a list of those, or the family "any-network" or "any-network-v2"; each episode then
            draws one problem. You can also pass all the arguments here as one dict, as RLlib does.
        scale: The factor on capacities and demand.
        observation: "flat", "features", "dict", "portable" or "portable-v2".
        reward: "revenue", "regret" or "advantage".
        arrivals: A request log, or a pair `(times, classes)` for each episode, to replay instead
            of sampling. They replay in order, over and over; the "train" split draws them at
            random.
        split: Which episodes to sample. "evaluation" has those of `evaluate`; "train" and
            "validation" each have their own. Train with "train".
        render_mode: "ansi" for text, "rgb_array" for a picture, or "human", which prints the text
            at each step.
        uniform_info: Whether to give every info the last step's keys too, as NaN, for tools that
            need the same keys throughout.
        forecast: The demand that observations, agents and branches expect, if not the true one.
            Give the same network with other demand, or "unknown" to hide only the classes' rates.
            With many problems it can only be "unknown".

    Attributes:
        action_space: `Discrete(2)`.
        observation_space: A `Box` of float32, or a `Dict` for the "dict" observation.
        render_mode: The mode of `render`, or None.
        metadata: The render modes and their frame rate, for Gymnasium.

    Raises:
        InputError: If an argument is unknown or invalid, a file cannot be read, or the arguments
            do not go together, as many problems and a "flat" observation do not.

    Warns:
        InputWarning: If a file or the arrivals could be read only under an assumption.

    Example:
        Accepting everything sells both seats for 40, and leaves none for the fare of 100.

        >>> import rm_gym
        >>> problem = rm_gym.Problem(prices=[100, 40], rates=[1, 2], capacities=[2], usage=[[1, 1]])
        >>> env = rm_gym.NetworkRMEnv(problem, arrivals=[([0.25, 0.5, 0.75], [1, 1, 0])])
        >>> observation, info = env.reset(seed=0)
        >>> observation.tolist()
        [1.0, 0.75, 0.0, 1.0]
        >>> terminated = False
        >>> while not terminated:
        ...     observation, reward, terminated, truncated, info = env.step(1)
        ...     print(reward)
        40.0
        40.0
        0.0
        >>> info["revenue"], info["hindsight"], info["regret"]
        (80.0, 140.0, 60.0)
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        problem: ProblemsLike | Mapping[str, Any] = "reiman-wang",
        scale: float = 1,
        *,
        observation: ObservationName = "flat",
        reward: RewardName = "revenue",
        arrivals: ArrivalsLike | None = None,
        split: SplitName = "evaluation",
        render_mode: RenderMode | None = None,
        uniform_info: bool = False,
        forecast: ProblemLike | None = None,
    ) -> None:
        if isinstance(problem, Mapping):  # RLlib passes all arguments as one dict.
            keywords = {
                "scale": scale,
                "observation": observation,
                "reward": reward,
                "arrivals": arrivals,
                "split": split,
                "render_mode": render_mode,
                "uniform_info": uniform_info,
                "forecast": forecast,
            }
            NetworkRMEnv.__init__(self, **_merged_arguments(keywords, problem))
            return
        self.render_mode = check_render_mode(render_mode)
        self._engine, self.observation_space = new_engine(
            problem,
            scale,
            arrivals,
            split,
            lanes=1,
            observation=observation,
            reward=reward,
            forecast=forecast,
        )
        self.action_space = spaces.Discrete(2)
        self._last_decisions: Decisions | None = None  # kept only for pictures
        self._placeholders: dict[str, float] = {}
        if uniform_info:
            self._placeholders = dict.fromkeys(self._engine.total_names, math.nan)
        # A call clears these flags while it works, so that one that is interrupted leaves them
        # False. The env then asks for a reset, and that reset repairs the engine.
        self._can_step = False
        self._reset_finished = False

    @property
    def problem(self) -> Problem:
        """The true problem of the present episode, at the env's scale."""
        return self._engine.problem_of(0)

    @property
    def forecast(self) -> Problem:
        """All that a policy may know of `problem`. By default that is the problem itself."""
        return self._engine.forecast_of(0)

    @property
    def reward_method(self) -> str:
        """The name of the method by which this episode's rewards are worked out.

        For "revenue" and "regret" that is the reward's own name. "advantage" has four methods:
        "rollouts" and "holding-rollouts" play both decisions out over sampled futures,
        "table-margin" reads the gain from value tables, and "scaled-regret" is a quarter of the
        regret reward, which stands in where none of the others applies, or `forecast` was given.
        """
        return self._engine.setup_of(0).reward_method

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: The seed whose episode 0 to start. Without one, the env starts the next episode
                of its present seed, which is random if it was never given.
            options: Gymnasium's reset options, of which this env has none.

        Returns:
            The observation and the info of the first request.

        Raises:
            InputError: If the seed is not a whole number from 0 to 2⁶⁴ − 1, or an option names a
                setting such as `scale`, which is fixed once the env is made.

        Warns:
            InputWarning: For any other option, which is ignored.
        """
        check_unused_options(options or ())
        if seed is not None:
            seed = check_seed(seed)
        engine = self._engine
        if not self._reset_finished:
            engine.recover()
        self._can_step = False
        self._reset_finished = False

        if seed is not None:
            super().reset(seed=seed)
            engine.seed([0], [seed])
        elif not engine.is_seeded[0] and self._np_random is not None:
            # Some libraries seed an env by setting its `np_random`.
            engine.seed([0], [int(self._np_random.integers(2**SEED_BITS))])
        engine.restart(np.zeros(1, np.int64))
        engine.observe_first()
        if self._np_random is None:
            # The engine has drawn a seed of its own, which `np_random_seed` should report.
            super().reset(seed=int(engine.seeds[0]))

        time = float(engine.books.time[0])
        customer_class = int(engine.books.customer_class[0])
        observation, info = self._observation_and_info(time, customer_class)
        self._reset_finished = True
        self._can_step = True
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Decide the waiting request, and go on to the next.

        Args:
            action: 0 to reject or 1 to accept, as an integer or a bool of Python or NumPy.

        Returns:
            The next observation, the reward, whether the episode has ended, False for `truncated`,
            and the next info.

        Raises:
            InputError: If the action is anything else. The env is then left as it was.
            gymnasium.error.ResetNeeded: If no episode is in progress, or the last call was
                interrupted.
        """
        if not self._can_step:
            state = "The episode has ended" if self._engine.restarts else "No episode has started"
            raise ResetNeeded(f"{state}; call reset() before step({shown(action)}).")
        if type(action) is not int or not 0 <= action <= 1:
            action = _checked_action(action)
        engine = self._engine
        self._can_step = False
        is_drawn = self.render_mode == "rgb_array"
        self._last_decisions = decisions_of(engine.books, action) if is_drawn else None
        reward, ended, time, customer_class = engine.step_first(action)
        engine.observe_first()
        observation, info = self._observation_and_info(time, customer_class)
        self._can_step = not ended
        if ended:
            info |= {name: values.item() for name, values in engine.totals_by_lane().items()}
        return observation, reward, ended, False, info

    def branch(self, seed: int | None = None) -> Self:
        """Return an independent env in the same state, with a future drawn afresh given the past.

        The new future covers requests, cancellations, hidden durations and hidden volumes. Use
        branches for tree search: a deep copy keeps the future, so a search on copies would cheat.
        If the env was given a `forecast`, the future is drawn from that, and not from the truth.

        Args:
            seed: The seed of the new future, which is random by default.

        Returns:
            An env at which the same request is waiting, ready to `step`.

        Raises:
            InputError: If the seed is invalid, or no future can be drawn. That is so if it would
                come from `arrivals`, from a demand model of your own, or from a forecast that
                differs from the problem in more than its rates and demand.
            gymnasium.error.ResetNeeded: If no episode is in progress.
        """
        if not self._can_step:
            raise ResetNeeded("No episode is in progress; call reset() before branch().")
        engine, _ = self._engine.playing_engine_and_lane(0)
        seed = secrets.randbits(SEED_BITS) if seed is None else check_seed(seed)
        branch_engine = engine.branch(seed)
        # `copy.copy` would pickle the engine, so the shallow copy is made by hand.
        branch = object.__new__(type(self))
        vars(branch).update(vars(self), _engine=branch_engine, _np_random=None)
        finalizer = weakref.finalize(branch, _keep_for_reuse, engine.spare_branches, branch_engine)
        finalizer.atexit = False
        return branch

    def action_masks(self) -> Bools:
        """Say which actions have an effect, under the name that MaskablePPO looks for.

        Returns:
            Two bools. The first, for rejecting, is always True. The second, for accepting, says
            whether the waiting request fits.
        """
        return self._engine.books.action_mask.ravel().astype(np.bool_)

    def render(self) -> Any:
        """Show the time, the waiting request and the capacity left, as `render_mode` says.

        A picture also shows the last decision and the revenue so far.

        Returns:
            Text for "ansi", or an array `[400, 640, 3]` of uint8 for "rgb_array". "human" prints
            the text and returns None, and without a mode the result is None too.

        Raises:
            gymnasium.error.ResetNeeded: If no episode has started.
        """
        if not self._engine.restarts:
            raise ResetNeeded("No episode has started; call reset() before render().")
        return render_lane(self._engine, 0, self.render_mode, self._last_decisions)

    def _observation_and_info(self, time: float, customer_class: int) -> tuple[Any, dict[str, Any]]:
        """Return copies of what the engine shows of this request, and print it in "human" mode."""
        engine = self._engine
        remaining, mask, vector = engine.first_rows
        info = {
            "time": time,
            "class": customer_class,
            "remaining": remaining.copy(),
            "action_mask": mask.copy(),
        }
        if engine.step_infos:
            for key, by_lane in engine.step_infos.items():
                info[key] = by_lane[0].copy() if by_lane.ndim > 1 else float(by_lane[0])
        if self._placeholders:
            info.update(self._placeholders)
        if self.render_mode == "human":
            self.render()
        if engine.observation == "dict":
            return as_dict(time, customer_class, remaining, vector, engine.dict_parts), info
        return vector.copy(), info


def engine_of(env: NetworkRMEnv) -> AnyEngine:
    """Return the env's engine, which the rest of the package may use but users should not."""
    return env._engine


def _merged_arguments(keywords: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the env's keywords, overridden by a dict of arguments whose keys are checked."""
    known = ["problem", *keywords]
    unknown_keys = given.keys() - set(known)
    if unknown_keys:
        raise unknown_name_error("option in the env's dict:", next(iter(unknown_keys)), known)
    return keywords | dict(given)


def _checked_action(action: object) -> int:
    """Return the action as a plain 0 or 1, or raise an `InputError`."""
    if isinstance(action, np.ndarray) and action.ndim == 0:
        action = action.item()
    if isinstance(action, _WHOLE_NUMBERS):
        number = int(action)
        if 0 <= number <= 1:
            return number
    raise InputError(f"Invalid action {shown(action)}; use the integer 0 to reject or 1 to accept.")


def _keep_for_reuse(spare_branches: list[Engine], engine: Engine) -> None:
    """Keep the engine of a branch that has been garbage collected, unless enough are kept."""
    if len(spare_branches) < _MOST_SPARE_BRANCHES:
        spare_branches.append(engine)
