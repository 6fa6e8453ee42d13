"""The native vector env."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rm_gym.env.base_engine import PicklesEngine
from rm_gym.env.lanes import InvalidActionError
from rm_gym.env.making import new_engine
from rm_gym.env.observations.dicts import as_dict
from rm_gym.env.options import SETTINGS, fixed_setting, pass_over
from rm_gym.env.rendering import RENDER_FPS, RENDER_MODES, check_render_mode, render_lane
from rm_gym.env.setup import RewardName
from rm_gym.model.problem import Problem
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike
from rm_gym.problems.pools import ProblemsLike
from rm_gym.simulation.policy import ObservationName
from rm_gym.support.arrays import Bools, Floats, Singles
from rm_gym.support.errors import InputError, one_of, shown, whole_number

_SAME_STEP, _DISABLED = AutoresetMode.SAME_STEP, AutoresetMode.DISABLED  # Slow to look up.


class NetworkRMVectorEnv(PicklesEngine, VectorEnv[Any, Any, Any]):
    """`num_envs` copies of `NetworkRMEnv`, stepped by one compiled call.

    It takes the single env's arguments and behaves as Gymnasium's `SyncVectorEnv` over it would,
    in each `autoreset_mode`. With `reset(seed=s)`, env i plays the episodes of seed `s + i`.
    `max_episode_steps` truncates episodes as Gymnasium's `TimeLimit` would.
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
        split: str = "evaluation",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        uniform_info: bool = False,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        self.render_mode = check_render_mode(render_mode)
        if not isinstance(autoreset_mode, AutoresetMode):
            names = [mode.value for mode in AutoresetMode]
            autoreset_mode = AutoresetMode(one_of("autoreset_mode", autoreset_mode, names))
        self.autoreset_mode = autoreset_mode
        self.metadata = {
            "render_modes": list(RENDER_MODES),
            "render_fps": RENDER_FPS,
            "autoreset_mode": autoreset_mode,
        }
        self._engine, self.single_observation_space = new_engine(
            problem, scale, arrivals, split, self.num_envs, observation, reward
        )
        self.single_action_space = spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._everyone = np.ones(self.num_envs, np.bool_)
        self._nobody = ~self._everyone
        self._as_dict = observation == "dict"
        self._uniform_info = bool(uniform_info)
        self._most_steps = max_episode_steps
        if max_episode_steps is not None:
            self._most_steps = whole_number("max_episode_steps", max_episode_steps, least=1)
        self._steps = np.zeros(self.num_envs, np.int64)  # Counted only if there is a limit.
        self._generators: dict[int, np.random.Generator] = {}
        # It is cleared during a call, so that an interrupted one leaves it False.
        self._playing = False

    @property
    def problem(self) -> Problem:
        return self._engine.problem_of(0)

    @property
    def reward_method(self) -> str:
        """The method of the first env's rewards, as `NetworkRMEnv.reward_method` names it."""
        return self._engine.setup_of(0).reward_method

    @property
    def np_random_seed(self) -> Any:
        """Each env's seed, as `SyncVectorEnv` gives them."""
        self._engine.seed_the_rest()
        return tuple(self._engine.seeds.tolist())

    @property
    def np_random(self) -> Any:
        """A generator per env, for wrappers. The episodes do not draw on them."""
        for lane, seed in enumerate(self.np_random_seed):
            if lane not in self._generators:
                self._generators[lane] = np.random.default_rng(seed)
        return tuple(self._generators[lane] for lane in range(self.num_envs))

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        raise AttributeError("Each env has its own generator; seed them with reset(seed=...).")

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """A method's answer, or an attribute, for each env."""
        if name in ("action_masks", "render"):
            return tuple(getattr(self, name)(*arguments, **keywords))
        if name == "problem":
            return tuple(map(self._engine.problem_of, range(self.num_envs)))
        if name == "reward_method":
            return tuple(self._engine.setup_of(lane).reward_method for lane in range(self.num_envs))
        if name in ("np_random", "np_random_seed"):
            return tuple(getattr(self, name))
        value = getattr(self, f"single_{name}" if name.endswith("_space") else name)
        if callable(value):
            raise AttributeError(f"Cannot call {name!r} per env; call it on the vector env.")
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute that all envs share."""
        if name in (*SETTINGS, "max_episode_steps", "uniform_info"):
            raise AttributeError(fixed_setting(name))
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(
                one is not values[0] and one != values[0] for one in values
            ):
                raise AttributeError(f"The envs share {name!r}; give one value for all.")
            values = values[0]
        setattr(self, name, check_render_mode(values) if name == "render_mode" else values)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start the next episode of every env, or of those in `options["reset_mask"]`."""
        mask = self._reset_mask(options or {})
        if not (self._playing or mask.all()):
            raise ResetNeeded(f"{self._why_idle()}; call reset() without a reset_mask first.")
        seeds = self._seeds(seed)
        chosen = np.flatnonzero(mask)
        given = {lane: one for lane in chosen.tolist() if (one := seeds[lane]) is not None}
        if not self._playing:
            self._engine.recover()
        self._playing = False
        self._engine.seed(list(given), list(given.values()))
        self._generators = {
            lane: one for lane, one in self._generators.items() if lane not in given
        }
        first = self._observations(self._restart(mask)), self._infos_of(mask)
        self._playing = True
        if self.render_mode == "human":
            self.render()
        return first

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, dict[str, Any]]:
        progress = self._engine.progress
        if not self._playing:
            raise ResetNeeded(f"{self._why_idle()}; call reset() before step().")
        if self.autoreset_mode is _DISABLED and (over := progress.ended | self._truncated()).any():
            raise ResetNeeded(
                f"The episode of env {over.argmax()} has ended and autoreset is disabled; "
                "call reset(options={'reset_mask': terminated}) before step()."
            )
        if self._most_steps is None:
            vectors, any_over = self._advance(actions)
            truncated = self._nobody.copy()
        else:
            vectors, truncated = self._advance_within_limit(actions)
            any_over = bool((progress.ended | truncated).any())
        rewards, ended = progress.reward.copy(), progress.ended.copy()
        if not any_over:
            infos = self._infos(self._everyone)
        elif self.autoreset_mode is _SAME_STEP:
            last_step = self._last_step(vectors, ended, over := ended | truncated)
            vectors = self._restart(over)
            infos = self._infos(self._everyone) | last_step
        else:
            infos = self._with_totals(self._infos(self._everyone), ended)
        observations = self._observations(vectors) if self._as_dict else vectors
        self._playing = True
        if self.render_mode == "human":
            self.render()
        return observations, rewards, ended, truncated, infos

    def _why_idle(self) -> str:
        return (
            "The last call was interrupted" if self._engine.restarts else "No episode has started"
        )

    def _restart(self, mask: Bools) -> Singles:
        self._steps[mask] = 0
        return self._engine.restart(np.flatnonzero(mask))

    def _truncated(self) -> Bools:
        return self._steps >= (self._most_steps or math.inf)

    def _advance_within_limit(self, actions: Any) -> tuple[Singles, Bools]:
        ended = self._engine.progress.ended.copy()
        cut_short = self._truncated() & ~ended
        vectors, _ = self._advance(actions)
        self._steps = np.where(ended, 0, self._steps + 1)
        return self._restart(cut_short) if cut_short.any() else vectors, self._truncated()

    def action_masks(self) -> Bools:
        """For each env, which actions have an effect."""
        return self._engine.books.action_mask.astype(np.bool_)

    def render(self) -> tuple[Any, ...]:
        if not self._engine.restarts:
            raise ResetNeeded("No episode has started; call reset() before render().")
        return tuple(
            render_lane(self._engine, lane, self.render_mode) for lane in range(self.num_envs)
        )

    def _last_step(self, vectors: Singles, ended: Bools, over: Bools) -> dict[str, Any]:
        """What the envs that have ended show before they restart in the same step."""
        observations = np.full(self.num_envs, None, object)
        for lane in np.flatnonzero(over).tolist():
            observations[lane] = self._observations(vectors, lane)
        infos, mask = self._with_totals(self._infos_of(over), ended), over.copy()
        return {
            "final_obs": observations,
            "final_info": infos,
            "_final_obs": mask,
            "_final_info": mask,
        }

    def _observations(self, vectors: Singles, chosen: int | slice = slice(None)) -> Any:
        if not self._as_dict:
            return vectors[chosen]
        books = self._engine.books
        shown = books.time[chosen], books.customer_class[chosen], books.remaining[chosen]
        return as_dict(*shown, vectors[chosen], self._engine.dict_parts)

    def _infos(self, mask: Bools) -> dict[str, Any]:
        """Gymnasium pairs each batched `key` with `_key`, which marks the envs that have it."""
        books, mask = self._engine.books, mask.copy()
        infos = {
            "time": books.time.copy(), "_time": mask,
            "class": books.customer_class.copy(), "_class": mask,
            "remaining": books.remaining.copy(), "_remaining": mask,
            "action_mask": books.action_mask.copy(), "_action_mask": mask,
        }  # fmt: skip
        for key, values in self._engine.shown.items():
            infos[key], infos["_" + key] = values.copy(), mask
        if self._uniform_info:
            for key in self._engine.totals:
                infos |= {key: np.full(self.num_envs, np.nan), f"_{key}": mask}
        return infos

    def _infos_of(self, mask: Bools) -> dict[str, Any]:
        infos = self._infos(mask)
        for values in infos.values():
            values[~mask] = 0
        return infos

    def _with_totals(self, infos: dict[str, Any], ended: Bools) -> dict[str, Any]:
        mask = ended.copy()
        for key, values in self._engine.totals_by_lane().items():
            if self._uniform_info:
                infos[key][ended] = values[ended]
            elif self._most_steps is None or ended.any():
                infos[key], infos["_" + key] = values, mask
        return infos

    def _advance(self, actions: Any) -> tuple[Singles, bool]:
        array = np.asarray(actions)
        if array.shape != (self.num_envs,) or array.dtype.kind not in "biu":
            raise InputError(
                f"actions has shape {array.shape} and dtype {array.dtype}; "
                f"give {self.num_envs} integers, 0 to reject or 1 to accept."
            )
        self._playing = False
        try:
            return self._engine.step_all(np.ascontiguousarray(array, np.int64))
        except InvalidActionError:
            self._playing = True
            lane = np.flatnonzero(array >> 1)[0]
            raise InputError(
                f"Invalid action {array[lane]} for env {lane}; use 0 to reject or 1 to accept."
            ) from None

    def _seeds(self, seed: Any) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            first = check_seed(seed)
            return range(first, check_seed(first + self.num_envs - 1) + 1)
        if len(seed) != self.num_envs:
            raise InputError(f"seed has {len(seed)} entries; give one, or {self.num_envs}.")
        return [None if one is None else check_seed(one) for one in seed]

    def _reset_mask(self, options: dict[str, Any]) -> Bools:
        pass_over(option for option in options if option != "reset_mask")
        mask = np.asarray(options.get("reset_mask", self._everyone))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask is {shown(mask)}; give {self.num_envs} booleans.")
        return mask


def problem_at(envs: NetworkRMVectorEnv, lane: int) -> Problem:
    return envs._engine.problem_of(lane)


def reward_methods_of(envs: NetworkRMVectorEnv) -> set[str]:
    """Return the methods that have paid the envs' rewards so far."""
    return envs._engine.reward_methods()
