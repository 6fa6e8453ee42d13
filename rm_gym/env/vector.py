"""The native vector env."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rm_gym.env.engine import Engine
from rm_gym.env.observations import dict_observation, observation_space
from rm_gym.env.rendering import RENDER_FPS, RENDER_MODES, check_render_mode, render_lane
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import InputError, InputWarning, one_of, shown, whole_number


class NetworkRMVectorEnv(VectorEnv[Any, Any, Any]):
    """`num_envs` copies of `NetworkRMEnv`, stepped by one compiled call.

    It takes the single env's arguments and behaves as Gymnasium's `SyncVectorEnv` over it would,
    in each `autoreset_mode`. With `reset(seed=s)`, env i plays the episodes of seed `s + i`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        problem: ProblemLike = "reiman-wang",
        scale: float = 1,
        *,
        observation: str = "flat",
        reward: str = "revenue",
        arrivals: ArrivalsLike | None = None,
        split: str = "evaluation",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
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
        source = episode_source(problem, scale, arrivals, split)
        if source.recorded and split != "train" and num_envs > 1:
            message = 'All envs replay the arrivals in the same order; split="train" shuffles them.'
            warnings.warn(message, InputWarning, stacklevel=2)
        self.problem = source.problem
        self._engine = Engine(source, self.num_envs, observation, reward)
        self.single_observation_space = observation_space(self.problem, observation)
        self.single_action_space = spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._everyone = np.ones(self.num_envs, np.bool_)
        self._started = False

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start the next episode of every env, or of those in `options["reset_mask"]`."""
        mask = self._reset_mask(options or {})
        seeds = self._seeds(seed)
        chosen = np.flatnonzero(mask)
        for lane in chosen.tolist():
            if (lane_seed := seeds[lane]) is not None:
                self._engine.seed(lane, lane_seed)
        self._engine.restart(chosen)
        self._started = bool((self._engine.lanes.episode >= 0).all())
        return self._observations(), self._infos(mask)

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, dict[str, Any]]:
        lanes = self._engine.lanes
        if not self._started:
            raise ResetNeeded("No episode has started; call reset() before step().")
        if self.autoreset_mode is AutoresetMode.DISABLED and lanes.ended.any():
            raise ResetNeeded(
                f"The episode of env {lanes.ended.argmax()} has ended and autoreset is disabled; "
                "call reset(options={'reset_mask': terminated}) before step()."
            )
        any_ended = self._engine.step_all(self._checked(actions))
        rewards, ended = lanes.reward.copy(), lanes.ended.copy()
        if not any_ended:
            infos = self._infos()
        elif self.autoreset_mode is AutoresetMode.SAME_STEP:
            infos = self._restart_at_once(ended)
        else:
            infos = self._infos() | self._totals(ended)
        return self._observations(), rewards, ended, np.zeros(self.num_envs, np.bool_), infos

    def action_masks(self) -> Bools:
        """For each env, which actions have an effect."""
        return self._engine.lanes.action_mask.astype(np.bool_)

    def render(self) -> tuple[Any, ...]:
        if not self._started:
            raise ResetNeeded("No episode has started; call reset() before render().")
        return tuple(
            render_lane(self.problem, self._engine.lanes, lane, self.render_mode)
            for lane in range(self.num_envs)
        )

    def _restart_at_once(self, ended: Bools) -> dict[str, Any]:
        chosen = np.flatnonzero(ended)
        last_observations = np.full(self.num_envs, None, object)
        for lane in chosen.tolist():
            last_observations[lane] = self._observations(lane)
        last_infos = self._infos(ended) | self._totals(ended)
        self._engine.restart(chosen)
        return self._infos() | _masked(ended, final_obs=last_observations, final_info=last_infos)

    def _observations(self, chosen: int | slice = slice(None)) -> Any:
        lanes = self._engine.lanes
        if self._engine.observation == "dict":
            return dict_observation(
                lanes.time[chosen], lanes.customer_class[chosen], lanes.remaining[chosen]
            )
        return lanes.observation[chosen].copy()

    def _infos(self, mask: Bools | None = None) -> dict[str, Any]:
        lanes = self._engine.lanes
        infos: dict[str, Any] = {
            "time": lanes.time.copy(),
            "class": lanes.customer_class.copy(),
            "remaining": lanes.remaining.copy(),
            "action_mask": lanes.action_mask.copy(),
        }
        if mask is None:
            return _masked(self._everyone, **infos)
        for values in infos.values():
            values[~mask] = 0
        return _masked(mask, **infos)

    def _totals(self, ended: Bools) -> dict[str, Any]:
        lanes = self._engine.lanes
        revenue, hindsight = lanes.revenue.copy(), lanes.hindsight.copy()
        return _masked(ended, revenue=revenue, hindsight=hindsight, regret=hindsight - revenue)

    def _checked(self, actions: Any) -> Ints:
        array = np.asarray(actions)
        if array.shape != (self.num_envs,) or array.dtype.kind not in "biu":
            raise InputError(
                f"actions has shape {array.shape} and dtype {array.dtype}; "
                f"give {self.num_envs} integers, 0 to reject or 1 to accept."
            )
        array = array.astype(np.int64)
        if np.bitwise_or.reduce(array) not in (0, 1):
            lane = np.flatnonzero(array >> 1)[0]
            raise InputError(
                f"Invalid action {array[lane]} for env {lane}; use 0 to reject or 1 to accept."
            )
        return array

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:  # type: ignore[arg-type]
            first = check_seed(seed)
            seed = range(first, first + self.num_envs)
        seeds = [None if one is None else check_seed(one) for one in seed]  # type: ignore[union-attr]
        if len(seeds) != self.num_envs:
            raise InputError(f"seed has {len(seeds)} entries; give one, or {self.num_envs}.")
        return seeds

    def _reset_mask(self, options: dict[str, Any]) -> Bools:
        for option in options:
            one_of("reset option", option, ["reset_mask"])
        mask = np.asarray(options.get("reset_mask", self._everyone))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask is {shown(mask)}; give {self.num_envs} booleans.")
        return mask


def _masked(mask: Bools, **entries: Any) -> dict[str, Any]:
    """Gymnasium pairs each batched info `key` with `_key`, which marks the envs that have it."""
    return entries | {f"_{key}": mask.copy() for key in entries}
