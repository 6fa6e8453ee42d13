"""A Stable-Baselines3 `VecEnv` over the native vector env."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from rm_gym.env.options import SETTINGS, fixed_setting
from rm_gym.env.vector import NetworkRMVectorEnv, problem_at, reward_methods_of
from rm_gym.model.problem import Problem
from rm_gym.problems.pools import ProblemsLike
from rm_gym.support.errors import InputError, positive_number

_USUAL_KEYS = ("time", "class", "remaining", "action_mask")

RewardScale = float | Callable[[Problem], float]


class NetworkRMVecEnv(VecEnv):
    """Many envs for Stable-Baselines3, with action masks for MaskablePPO.

    Rewards are multiplied by `reward_scale`, a number or a function of each episode's problem. The
    returns that it logs are not. The other options are those of `NetworkRMEnv`, except that `split`
    defaults to "train".
    """

    def __init__(
        self,
        problem: ProblemsLike = "reiman-wang",
        num_envs: int = 256,
        *,
        reward_scale: RewardScale = 1.0,
        split: str = "train",
        **options: Any,
    ) -> None:
        self._envs = NetworkRMVectorEnv(
            num_envs, problem, split=split, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        self._reward_scale, self._scales = _checked_scale(reward_scale), np.ones(num_envs)
        self._actions = np.zeros(num_envs, np.int64)
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, np.int64)
        envs = self._envs
        super().__init__(num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        options = {key: value for own in self._options for key, value in own.items()}
        self._reset_options()
        observations, infos = self._envs.reset(seed=self._seeds, options=options)
        self._reset_seeds()
        self.reset_infos = _split(infos)
        for info in self.reset_infos:
            del info["TimeLimit.truncated"]
        self._returns[:], self._lengths[:] = 0.0, 0
        self._renew_scales(range(self.num_envs))
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, truncated, batched = self._envs.step(self._actions)
        infos = _split(batched)
        self._returns += rewards
        self._lengths += 1
        for lane in np.flatnonzero(over := ended | truncated).tolist():
            last = batched["final_info"]
            final = {
                key: last[key][lane] for key in last if key[0] != "_" and last[f"_{key}"][lane]
            }
            self.reset_infos[lane] = infos[lane]
            del infos[lane]["TimeLimit.truncated"]
            infos[lane] = {key: one if one.ndim else one.item() for key, one in final.items()} | {
                "terminal_observation": batched["final_obs"][lane],
                "TimeLimit.truncated": not ended[lane],
                "episode": {"r": float(self._returns[lane]), "l": int(self._lengths[lane])},
            }
            self._returns[lane], self._lengths[lane] = 0.0, 0
        scaled = (rewards * self._scales).astype(np.float32)
        self._renew_scales(np.flatnonzero(over).tolist())
        return observations, scaled, over, infos

    def _renew_scales(self, lanes: Iterable[int]) -> None:
        for lane in lanes:
            scale = self._reward_scale
            self._scales[lane] = scale(problem_at(self._envs, lane)) if callable(scale) else scale

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        answers = self._envs.call(method_name, *args, **kwargs)
        return [answers[lane] for lane in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "reward_scale":
            return [self._reward_scale for _ in self._get_indices(indices)]
        if callable(method := getattr(self._envs, attr_name)):
            return [method for _ in self._get_indices(indices)]
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise AttributeError(f"The envs share {attr_name!r}; set it without indices.")
        if attr_name == "reward_scale":
            self._reward_scale = _checked_scale(value)
            self._renew_scales(range(self.num_envs))
        else:
            self._envs.set_attr(attr_name, [value] * self.num_envs)
            self.render_mode = self._envs.render_mode

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        for own in options if isinstance(options, list) else [options or {}]:
            for name in own.keys() & {*SETTINGS, "reset_mask"}:
                raise InputError(f"The option {fixed_setting(name)}")
        super().set_options(options)

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def reward_methods(self) -> set[str]:
        """Return each `reward_method` that has paid rewards so far; problems can differ in it."""
        return reward_methods_of(self._envs)

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        return self._envs.render()

    def close(self) -> None:
        self._envs.close()


def _checked_scale(scale: RewardScale) -> RewardScale:
    return scale if callable(scale) else positive_number("reward_scale", scale)


def _split(infos: dict[str, Any]) -> list[dict[str, Any]]:
    times, classes, remaining, masks = (infos[key] for key in _USUAL_KEYS)
    split = [
        {
            "time": time,
            "class": j,
            "remaining": left,
            "action_mask": mask,
            "TimeLimit.truncated": False,
        }
        for time, j, left, mask in zip(
            times.tolist(), classes.tolist(), remaining, masks, strict=True
        )
    ]
    for key, values in infos.items():
        if key not in _USUAL_KEYS and not key.startswith(("_", "final_")):
            for info, value in zip(
                split, values if values.ndim > 1 else values.tolist(), strict=True
            ):
                info[key] = value
    return split
