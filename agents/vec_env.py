"""A Stable-Baselines3 `VecEnv` over the native vector env."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from rm_gym.env.vector import NetworkRMVectorEnv
from rm_gym.problems.loading import ProblemLike
from rm_gym.support.errors import positive_number

_INFO_KEYS = ("time", "class", "remaining", "action_mask")
_FINAL_KEYS = (*_INFO_KEYS, "revenue", "hindsight", "regret")


class NetworkRMVecEnv(VecEnv):
    """Many envs for Stable-Baselines3, with action masks for MaskablePPO.

    Rewards are multiplied by `reward_scale`. The other options are those of `NetworkRMEnv`,
    except that `split` defaults to "train".
    """

    def __init__(
        self,
        problem: ProblemLike = "reiman-wang",
        num_envs: int = 256,
        *,
        reward_scale: float = 1.0,
        split: str = "train",
        **options: Any,
    ) -> None:
        self._envs = NetworkRMVectorEnv(
            num_envs, problem, split=split, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        self._reward_scale = positive_number("reward_scale", reward_scale)
        self._actions = np.zeros(num_envs, np.int64)
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, np.int64)
        envs = self._envs
        super().__init__(num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        observations, infos = self._envs.reset(seed=self._seeds)
        self._reset_seeds()
        self.reset_infos = _split(infos)
        self._returns[:], self._lengths[:] = 0.0, 0
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, _, batched = self._envs.step(self._actions)
        infos = _split(batched)
        self._returns += rewards
        self._lengths += 1
        for lane in np.flatnonzero(ended).tolist():
            final = {key: batched["final_info"][key][lane] for key in _FINAL_KEYS}
            self.reset_infos[lane] = infos[lane]
            infos[lane] = {key: one if one.ndim else one.item() for key, one in final.items()} | {
                "terminal_observation": batched["final_obs"][lane],
                "TimeLimit.truncated": False,
                "episode": {"r": float(self._returns[lane]), "l": int(self._lengths[lane])},
            }
            self._returns[lane], self._lengths[lane] = 0.0, 0
        return observations, (rewards * self._reward_scale).astype(np.float32), ended, infos

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(
                f"Cannot call {method_name!r} per env; use action_masks or render."
            )
        answers = getattr(self._envs, method_name)(*args, **kwargs)
        return [answers[lane] for lane in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise AttributeError(f"The envs share {attr_name!r}; set it without indices.")
        setattr(self._envs, attr_name, value)

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        return self._envs.render()

    def close(self) -> None:
        self._envs.close()


def _split(infos: dict[str, Any]) -> list[dict[str, Any]]:
    times, classes, remaining, masks = (infos[key] for key in _INFO_KEYS)
    return [
        {"time": time, "class": j, "remaining": left, "action_mask": mask}
        for time, j, left, mask in zip(
            times.tolist(), classes.tolist(), remaining, masks, strict=True
        )
    ]
