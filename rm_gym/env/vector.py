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
from rm_gym.env.lanes import InvalidActionError
from rm_gym.env.observations import dict_observation, observation_space
from rm_gym.env.rendering import RENDER_FPS, RENDER_MODES, check_render_mode, render_lane
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.support.arrays import Bools, Floats, Singles
from rm_gym.support.errors import InputError, InputWarning, one_of, shown, whole_number

_SAME_STEP, _DISABLED = AutoresetMode.SAME_STEP, AutoresetMode.DISABLED  # Slow to look up.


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
        self._as_dict = observation == "dict"
        self._started = False

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start the next episode of every env, or of those in `options["reset_mask"]`."""
        mask = self._reset_mask(options or {})
        if not (self._started or mask.all()):
            raise ResetNeeded("No episode has started; call reset() without a reset_mask first.")
        seeds = self._seeds(seed)
        chosen = np.flatnonzero(mask)
        given = {lane: one for lane in chosen.tolist() if (one := seeds[lane]) is not None}
        self._engine.seed(list(given), list(given.values()))
        vectors = self._engine.restart(chosen)
        self._started = True
        return self._observations(vectors), self._infos_of(mask)

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, dict[str, Any]]:
        lanes = self._engine.lanes
        if not self._started:
            raise ResetNeeded("No episode has started; call reset() before step().")
        if self.autoreset_mode is _DISABLED and lanes.ended.any():
            raise ResetNeeded(
                f"The episode of env {lanes.ended.argmax()} has ended and autoreset is disabled; "
                "call reset(options={'reset_mask': terminated}) before step()."
            )
        vectors, any_ended = self._advance(actions)
        rewards, ended = lanes.reward.copy(), lanes.ended.copy()
        if not any_ended:
            infos = self._infos(self._everyone)
        elif self.autoreset_mode is _SAME_STEP:
            last_step = self._last_step(vectors, ended)
            vectors = self._engine.restart(np.flatnonzero(ended))
            infos = self._infos(self._everyone) | last_step
        else:
            infos = self._infos(self._everyone) | self._totals(ended)
        observations = self._observations(vectors) if self._as_dict else vectors
        return observations, rewards, ended, np.zeros(self.num_envs, np.bool_), infos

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

    def _last_step(self, vectors: Singles, ended: Bools) -> dict[str, Any]:
        """What the envs that have ended show before they restart in the same step."""
        observations = np.full(self.num_envs, None, object)
        for lane in np.flatnonzero(ended).tolist():
            observations[lane] = self._observations(vectors, lane)
        infos, mask = self._infos_of(ended) | self._totals(ended), ended.copy()
        return {
            "final_obs": observations,
            "final_info": infos,
            "_final_obs": mask,
            "_final_info": mask,
        }

    def _observations(self, vectors: Singles, chosen: int | slice = slice(None)) -> Any:
        if not self._as_dict:
            return vectors[chosen]
        lanes = self._engine.lanes
        return dict_observation(
            lanes.time[chosen], lanes.customer_class[chosen], lanes.remaining[chosen]
        )

    def _infos(self, mask: Bools) -> dict[str, Any]:
        """Gymnasium pairs each batched `key` with `_key`, which marks the envs that have it."""
        lanes, mask = self._engine.lanes, mask.copy()
        return {
            "time": lanes.time.copy(), "_time": mask,
            "class": lanes.customer_class.copy(), "_class": mask,
            "remaining": lanes.remaining.copy(), "_remaining": mask,
            "action_mask": lanes.action_mask.copy(), "_action_mask": mask,
        }  # fmt: skip

    def _infos_of(self, mask: Bools) -> dict[str, Any]:
        infos = self._infos(mask)
        for values in infos.values():
            values[~mask] = 0
        return infos

    def _totals(self, ended: Bools) -> dict[str, Any]:
        lanes, mask = self._engine.lanes, ended.copy()
        return {
            "revenue": lanes.revenue.copy(), "_revenue": mask,
            "hindsight": lanes.hindsight.copy(), "_hindsight": mask,
            "regret": lanes.hindsight - lanes.revenue, "_regret": mask,
        }  # fmt: skip

    def _advance(self, actions: Any) -> tuple[Singles, bool]:
        array = np.asarray(actions)
        if array.shape != (self.num_envs,) or array.dtype.kind not in "biu":
            raise InputError(
                f"actions has shape {array.shape} and dtype {array.dtype}; "
                f"give {self.num_envs} integers, 0 to reject or 1 to accept."
            )
        try:
            return self._engine.step_all(np.ascontiguousarray(array, np.int64))
        except InvalidActionError:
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
        for option in options:
            one_of("reset option", option, ["reset_mask"])
        mask = np.asarray(options.get("reset_mask", self._everyone))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask is {shown(mask)}; give {self.num_envs} booleans.")
        return mask
