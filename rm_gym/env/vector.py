"""The vector env, which is an engine with a lane for each env behind Gymnasium's interface.

An episode has *ended* once its last request is decided, and is *truncated* once it has taken
`max_episode_steps` steps. Either way it is *over*. The engine knows only of ending, and restarts
an ended lane at its next step. Truncation and the other autoreset modes are added here.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from rm_gym.env.base_engine import PicklesEngine
from rm_gym.env.lanes import InvalidActionError
from rm_gym.env.making import new_engine
from rm_gym.env.observations.dicts import as_dict
from rm_gym.env.options import (
    FIXED_SETTINGS,
    fixed_setting_message,
    reset_mask_of,
    seed_of_each_env,
)
from rm_gym.env.rendering import (
    RENDER_FPS,
    RENDER_MODES,
    RenderMode,
    check_render_mode,
    render_lane,
)
from rm_gym.env.scene import Decisions, decisions_of
from rm_gym.env.setup import RewardName
from rm_gym.env.vector_infos import BatchedInfos, add_totals, batched_infos, masked_infos
from rm_gym.model.problem import Problem
from rm_gym.model.streams import SplitName
from rm_gym.problems.loading import ArrivalsLike, ProblemLike
from rm_gym.problems.pools import ProblemsLike
from rm_gym.simulation.policy import ObservationName
from rm_gym.support.arrays import Bools, Floats, Ints, Singles
from rm_gym.support.errors import InputError, one_of, whole_number

# Looking up a member of an enum is slow enough to show in a step.
_SAME_STEP = AutoresetMode.SAME_STEP
_DISABLED = AutoresetMode.DISABLED


class NetworkRMVectorEnv(PicklesEngine, VectorEnv[Any, Any, Any]):
    """Many copies of `NetworkRMEnv`, which one compiled call steps together.

    `gymnasium.make_vec("rm_gym/NetworkRM-v0", ...)` makes one. In each autoreset mode, it returns
    what Gymnasium's `SyncVectorEnv` over single envs would. `NetworkRMEnv` describes the actions,
    observations, rewards and infos. Here each has one more axis in front, for the envs, and an
    info's `_key` marks the envs that have its `key`.

    Args:
        num_envs: The number of envs.
        problem: A built-in name, a file or a `Problem`. With a portable observation it can also be
            a list of those or a family, from which each episode draws one problem.
        scale: The factor on capacities and demand.
        observation: "flat", "features", "dict", "portable" or "portable-v2".
        reward: "revenue", "regret" or "advantage".
        arrivals: A request log, or a pair `(times, classes)` for each episode, to replay instead
            of sampling.
        split: "evaluation", "train" or "validation", each of which has its own episodes.
        render_mode: "ansi", "rgb_array" or "human".
        autoreset_mode: When an env whose episode is over starts the next. "NextStep" does so at
            the following step, whose action it ignores. "SameStep" does so at once, and puts the
            last observation and info under `final_obs` and `final_info`. "Disabled" waits for
            `reset`. A member of Gymnasium's `AutoresetMode` works too.
        max_episode_steps: The number of steps after which an episode is truncated, as by
            Gymnasium's `TimeLimit`. There is no limit by default.
        uniform_info: Whether to give every info the last step's keys too, as NaN.
        forecast: The demand that observations expect, if not the true one: the same network with
            other demand, or "unknown" to hide only the classes' rates.

    Attributes:
        num_envs: The number of envs.
        single_action_space: The action space of one env, `Discrete(2)`.
        single_observation_space: The observation space of one env.
        action_space: The space of all envs' actions together.
        observation_space: The space of all envs' observations together.
        autoreset_mode: The mode, as an `AutoresetMode`.
        render_mode: The mode of `render`, or None.
        metadata: The render modes, their frame rate and the autoreset mode, for Gymnasium.

    Raises:
        InputError: If `NetworkRMEnv` would refuse the arguments, if one of the others is invalid,
            or if so many envs would take too much memory.

    Warns:
        InputWarning: If a file or the arrivals could be read only under an assumption, or if all
            envs would replay the arrivals in the same order.

    Example:
        In "two-class", class 0 pays 130 and class 1 pays 90.

        >>> import rm_gym
        >>> envs = rm_gym.NetworkRMVectorEnv(num_envs=3, problem="two-class")
        >>> observations, infos = envs.reset(seed=0)
        >>> observations.shape
        (3, 4)
        >>> infos["class"].tolist()
        [0, 1, 1]
        >>> observations, rewards, terminated, truncated, infos = envs.step([1, 0, 1])
        >>> rewards.tolist()
        [130.0, 0.0, 90.0]
    """

    def __init__(
        self,
        num_envs: int = 1,
        problem: ProblemsLike = "reiman-wang",
        scale: float = 1,
        *,
        observation: ObservationName = "flat",
        reward: RewardName = "revenue",
        arrivals: ArrivalsLike | None = None,
        split: SplitName = "evaluation",
        render_mode: RenderMode | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        uniform_info: bool = False,
        forecast: ProblemLike | None = None,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        self.render_mode = check_render_mode(render_mode)
        self.autoreset_mode = _checked_autoreset_mode(autoreset_mode)
        self.metadata = {
            "render_modes": list(RENDER_MODES),
            "render_fps": RENDER_FPS,
            "autoreset_mode": self.autoreset_mode,
        }
        self._engine, self.single_observation_space = new_engine(
            problem, scale, arrivals, split, self.num_envs, observation, reward, forecast
        )
        self.single_action_space = spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._all_envs = np.ones(self.num_envs, np.bool_)
        self._no_envs = ~self._all_envs
        self._observes_dicts = observation == "dict"
        self._uniform_info = bool(uniform_info)
        self._step_limit = None
        if max_episode_steps is not None:
            self._step_limit = whole_number("max_episode_steps", max_episode_steps, least=1)
        self._steps_taken = np.zeros(self.num_envs, np.int64)  # counted only if there is a limit
        self._generators: dict[int, np.random.Generator] = {}  # by lane, made when first asked for
        self._last_decisions: Decisions | None = None  # kept only for pictures
        # A call clears this flag while it works, so that one that is interrupted leaves it False.
        self._can_step = False

    @property
    def problem(self) -> Problem:
        """The problem that the first env is playing. `get_attr("problem")` gives every env's."""
        return self._engine.problem_of(0)

    @property
    def forecast(self) -> Problem:
        """All that a policy may know of `problem`. `get_attr("forecast")` gives every env's."""
        return self._engine.forecast_of(0)

    @property
    def reward_method(self) -> str:
        """The method of the first env's rewards, as `NetworkRMEnv.reward_method` names it."""
        return self._engine.setup_of(0).reward_method

    @property
    def np_random_seed(self) -> Any:
        """A tuple of each env's seed, as `SyncVectorEnv` gives them."""
        self._engine.seed_unseeded_lanes()
        return tuple(self._engine.seeds.tolist())

    @property
    def np_random(self) -> Any:
        """A tuple of one generator for each env, for wrappers. The episodes do not draw on them."""
        for lane, seed in enumerate(self.np_random_seed):
            if lane not in self._generators:
                self._generators[lane] = np.random.default_rng(seed)
        return tuple(self._generators[lane] for lane in range(self.num_envs))

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        raise AttributeError("Each env has its own generator; seed them with reset(seed=...).")

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start the next episode of every env, or of those in `options["reset_mask"]`.

        Args:
            seed: One seed s, which gives env i the seed s + i, or a seed or None for each env. An
                env that gets a seed starts that seed's episode 0.
            options: Gymnasium's reset options. The only one here is `reset_mask`, with a bool for
                each env.

        Returns:
            The observations of all envs, and the infos of those that were reset.

        Raises:
            InputError: If a seed or the mask is invalid, or an option names a setting such as
                `scale`, which is fixed once the env is made.
            gymnasium.error.ResetNeeded: If the mask leaves out an env before the first reset, or
                after an interrupted call.

        Warns:
            InputWarning: For any other option, which is ignored.
        """
        mask = reset_mask_of(options or {}, self.num_envs)
        if not (self._can_step or mask.all()):
            raise ResetNeeded(f"{self._why_idle()}; call reset() without a reset_mask first.")
        seeds = seed_of_each_env(seed, self.num_envs)
        if not self._can_step:
            self._engine.recover()
        self._can_step = False
        self._reseed(mask, seeds)
        self._restart(np.flatnonzero(mask))
        observations = self._observations(self._engine.observe(np.arange(self.num_envs)))
        infos = masked_infos(self._engine, mask, self._uniform_info)
        self._can_step = True
        if self.render_mode == "human":
            self.render()
        return observations, infos

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, dict[str, Any]]:
        """Decide the waiting request of every env.

        Args:
            actions: An integer or a bool for each env: 0 to reject or 1 to accept.

        Returns:
            The observations, the rewards, whether each episode has ended, whether each has reached
            `max_episode_steps`, and the infos.

        Raises:
            InputError: If the actions have the wrong shape, type or value. No env then moves.
            gymnasium.error.ResetNeeded: If no episode has started, the last call was interrupted,
                or an episode is over and autoreset is disabled.
        """
        engine = self._engine
        progress = engine.progress
        if not self._can_step:
            raise ResetNeeded(f"{self._why_idle()}; call reset() before step().")
        if self.autoreset_mode is _DISABLED:
            over = progress.ended | self._truncated()
            if over.any():
                raise ResetNeeded(
                    f"The episode of env {over.argmax()} has ended and autoreset is disabled; "
                    "call reset(options={'reset_mask': terminated}) before step()."
                )

        if self._step_limit is None:
            vectors, any_ended = self._advance(actions)
            truncated = self._no_envs.copy()
            any_over = any_ended
        else:
            vectors, truncated = self._advance_within_limit(actions)
            any_over = bool((progress.ended | truncated).any())
            any_ended = any_over and bool(progress.ended.any())
        rewards = progress.reward.copy()
        ended = progress.ended.copy()

        if any_over and self.autoreset_mode is _SAME_STEP:
            over = ended | truncated
            final_infos = self._final_infos(vectors, over, any_ended)
            self._restart_within_step(over, vectors)
            infos = batched_infos(engine, self._all_envs, self._uniform_info) | final_infos
        else:
            infos = batched_infos(engine, self._all_envs, self._uniform_info)
            if any_ended:
                add_totals(infos, engine, ended, self._uniform_info)
        observations = self._observations(vectors) if self._observes_dicts else vectors
        self._can_step = True
        if self.render_mode == "human":
            self.render()
        return observations, rewards, ended, truncated, infos

    def action_masks(self) -> Bools:
        """Say which actions have an effect in each env.

        Returns:
            An array `[env, action]` of bools. Rejecting is always True, and accepting is True if
            the env's request fits.
        """
        return self._engine.books.action_mask.astype(np.bool_)

    def render(self) -> tuple[Any, ...]:
        """Show every env, as `render_mode` says.

        Returns:
            What `NetworkRMEnv.render` would return for each env.

        Raises:
            gymnasium.error.ResetNeeded: If no episode has started.
        """
        if not self._engine.restarts:
            raise ResetNeeded("No episode has started; call reset() before render().")
        return tuple(
            render_lane(self._engine, lane, self.render_mode, self._last_decisions)
            for lane in range(self.num_envs)
        )

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call a method of each env, or read an attribute of each, as `SyncVectorEnv.call` does.

        Args:
            name: The method "action_masks" or "render", or the name of an attribute.
            *arguments: The method's positional arguments.
            **keywords: The method's keyword arguments.

        Returns:
            One answer for each env.

        Raises:
            AttributeError: If there is no such attribute, or it is any other method.
        """
        lanes = range(self.num_envs)
        if name in ("action_masks", "render"):
            return tuple(getattr(self, name)(*arguments, **keywords))
        if name == "problem":
            return tuple(self._engine.problem_of(lane) for lane in lanes)
        if name == "forecast":
            return tuple(self._engine.forecast_of(lane) for lane in lanes)
        if name == "reward_method":
            return tuple(self._engine.setup_of(lane).reward_method for lane in lanes)
        if name in ("np_random", "np_random_seed"):
            return tuple(getattr(self, name))
        # What one env calls `action_space` is `single_action_space` here.
        own_name = f"single_{name}" if name.endswith("_space") else name
        value = getattr(self, own_name)
        if callable(value):
            raise AttributeError(f"Cannot call {name!r} per env; call it on the vector env.")
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute of each env. This is `call` without arguments.

        Args:
            name: The name of the attribute, such as "problem".

        Returns:
            One value for each env.

        Raises:
            AttributeError: If `call` refuses the name.
        """
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute, which all envs share.

        Args:
            name: The name of the attribute, such as "render_mode".
            values: The new value, or a list or tuple that has the same value for each env.

        Raises:
            AttributeError: If the values differ between envs, or the name is that of a setting
                such as `scale`, which is fixed once the env is made.
            InputError: If a new `render_mode` is unknown.
        """
        if name in (*FIXED_SETTINGS, "max_episode_steps", "uniform_info"):
            raise AttributeError(fixed_setting_message(name))
        value = values
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or _any_differs(values):
                raise AttributeError(f"The envs share {name!r}; give one value for all.")
            value = values[0]
        if name == "render_mode":
            value = check_render_mode(value)
        setattr(self, name, value)

    def _why_idle(self) -> str:
        """Return the reason why the envs cannot step, as the start of a message."""
        if self._engine.restarts:
            return "The last call was interrupted"
        return "No episode has started"

    def _reseed(self, mask: Bools, seeds: Sequence[int | None]) -> None:
        """Give each env in the mask its seed, unless that is None."""
        new_seeds = {}
        for lane in np.flatnonzero(mask).tolist():
            seed = seeds[lane]
            if seed is not None:
                new_seeds[lane] = seed
        self._engine.seed(list(new_seeds), list(new_seeds.values()))
        for lane in new_seeds:
            self._generators.pop(lane, None)

    def _restart(self, lanes: Ints) -> None:
        """Start the next episode of these envs."""
        self._steps_taken[lanes] = 0
        self._engine.restart(lanes)

    def _restart_within_step(self, mask: Bools, vectors: Singles) -> None:
        """Start the next episode of the envs in the mask, and replace their rows of `vectors`."""
        (lanes,) = mask.nonzero()
        self._restart(lanes)
        vectors[lanes] = self._engine.observe(lanes)

    def _truncated(self) -> Bools:
        """Say for each env whether its episode has reached the limit on steps."""
        return self._steps_taken >= (self._step_limit or math.inf)

    def _advance(self, actions: ArrayLike) -> tuple[Singles, bool]:
        """Check the actions and step the engine. Return the vectors, and whether any env ended."""
        array = np.asarray(actions)
        is_whole = array.dtype.kind in "biu"  # NumPy's letters mean bool, int and unsigned int.
        if array.shape != (self.num_envs,) or not is_whole:
            raise InputError(
                f"actions has shape {array.shape} and dtype {array.dtype}; "
                f"give {self.num_envs} integers, 0 to reject or 1 to accept."
            )
        self._can_step = False
        is_drawn = self.render_mode == "rgb_array"
        decisions = decisions_of(self._engine.books, array) if is_drawn else None
        try:
            stepped = self._engine.step_all(np.ascontiguousarray(array, np.int64))
        except InvalidActionError:
            self._can_step = True  # No lane has moved.
            lane = np.flatnonzero((array != 0) & (array != 1))[0]
            raise InputError(
                f"Invalid action {array[lane]} for env {lane}; use 0 to reject or 1 to accept."
            ) from None
        self._last_decisions = decisions
        return stepped

    def _advance_within_limit(self, actions: ArrayLike) -> tuple[Singles, Bools]:
        """Advance and count the steps. Return the vectors, and which envs are truncated."""
        had_ended = self._engine.progress.ended.copy()
        was_cut_short = self._truncated() & ~had_ended
        vectors, _ = self._advance(actions)
        self._steps_taken = np.where(had_ended, 0, self._steps_taken + 1)
        # The engine has restarted the envs that had ended, but knows nothing of truncation.
        if was_cut_short.any():
            self._restart_within_step(was_cut_short, vectors)
        return vectors, self._truncated()

    def _final_infos(self, vectors: Singles, over: Bools, any_ended: bool) -> BatchedInfos:
        """Return what the envs that are over show, before they restart in the same step."""
        engine = self._engine
        observations = np.empty(self.num_envs, object)  # It starts as None for every env.
        for lane in over.nonzero()[0].tolist():
            observations[lane] = self._observations(vectors, lane)
        infos = masked_infos(engine, over, self._uniform_info)
        if any_ended:
            add_totals(infos, engine, engine.progress.ended, self._uniform_info)
        mask = over.copy()
        return {
            "final_obs": observations,
            "final_info": infos,
            "_final_obs": mask,
            "_final_info": mask,
        }

    def _observations(self, vectors: Singles, lanes: int | slice = slice(None)) -> Any:
        """Return copies of the observations of all lanes or of one, as vectors or as a dict."""
        if not self._observes_dicts:
            return vectors[lanes].copy()
        books = self._engine.books
        return as_dict(
            books.time[lanes],
            books.customer_class[lanes],
            books.remaining[lanes],
            vectors[lanes],
            self._engine.dict_parts,
        )


def problem_at(envs: NetworkRMVectorEnv, lane: int) -> Problem:
    """Return the problem that one of the envs is playing."""
    return envs._engine.problem_of(lane)


def reward_methods_of(envs: NetworkRMVectorEnv) -> set[str]:
    """Return the methods that have paid the envs' rewards so far."""
    return envs._engine.reward_methods()


def _checked_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    names = [known.value for known in AutoresetMode]
    return AutoresetMode(one_of("autoreset_mode", mode, names))


def _any_differs(values: Sequence[object]) -> bool:
    """Say whether any value differs from the first. The very same object, even NaN, never does."""
    return any(value is not values[0] and value != values[0] for value in values)
