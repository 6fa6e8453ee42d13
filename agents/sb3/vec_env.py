"""A Stable-Baselines3 `VecEnv` over `NetworkRMVectorEnv`.

Stable-Baselines3 has its own interface for vector envs, which differs from Gymnasium's. An env that
is done restarts in the same step. There is one `done` flag for ending and truncation. Infos are a
list with a dict for each env, and seeds and options are set before `reset`, not passed to it.
"""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from rm_gym.agents.reward_scales import RewardScale, RewardScales
from rm_gym.env.options import FIXED_SETTINGS, fixed_setting_message
from rm_gym.env.vector import NetworkRMVectorEnv, reward_methods_of
from rm_gym.env.vector_infos import BatchedInfos
from rm_gym.model.streams import SplitName
from rm_gym.problems.pools import ProblemsLike
from rm_gym.support.errors import InputError

_USUAL_KEYS = ("time", "class", "remaining", "action_mask")
_TRUNCATED = "TimeLimit.truncated"  # Every step's info has this key, and a reset's does not.


class NetworkRMVecEnv(VecEnv):
    """Many envs in the form that Stable-Baselines3 takes, with action masks for MaskablePPO.

    The envs are stepped by one compiled call, which is much faster than `make_vec_env`. The last
    info of each episode has `episode`, with the return `r` and the length `l`, so no `Monitor` is
    needed. `NetworkRMEnv` describes the actions, observations, rewards and infos.

    Args:
        problem: A built-in name, a file or a `Problem`. With a portable observation it can also be
            a list of those or a family, from which each episode draws one problem.
        num_envs: The number of envs.
        reward_scale: The factor on every reward: a positive number, or a function that gives one
            for each episode's `Problem`. The returns in `episode` are not scaled.
        split: "train", "validation" or "evaluation". The default differs from that of the other
            envs, so that a model does not train on the episodes of `evaluate`.
        **options: Other arguments of `NetworkRMVectorEnv`, such as `scale`, `observation`,
            `reward`, `arrivals`, `forecast` and `max_episode_steps`, but not `autoreset_mode`.

    Attributes:
        num_envs: The number of envs.
        observation_space: The observation space of one env.
        action_space: The action space of one env, `Discrete(2)`.
        reset_infos: The info of the first request in each env's present episode.
        render_mode: The mode of `render`, or None.

    Raises:
        InputError: If `reward_scale` is neither a positive number nor a function, or if
            `NetworkRMVectorEnv` refuses the other arguments.

    Warns:
        InputWarning: Where `NetworkRMVectorEnv` does.

    Example:
        In "two-class", class 0 pays 130, which the scale halves.

        >>> import numpy as np
        >>> from rm_gym.agents import NetworkRMVecEnv
        >>> envs = NetworkRMVecEnv("two-class", num_envs=2, reward_scale=0.5)
        >>> envs.seed(0)
        [0, 1]
        >>> observations = envs.reset()
        >>> [info["class"] for info in envs.reset_infos]
        [0, 1]
        >>> observations, rewards, dones, infos = envs.step(np.array([1, 0]))
        >>> rewards.tolist()
        [65.0, 0.0]
    """

    def __init__(
        self,
        problem: ProblemsLike = "reiman-wang",
        num_envs: int = 256,
        *,
        reward_scale: RewardScale = 1.0,
        split: SplitName = "train",
        **options: Any,
    ) -> None:
        envs = NetworkRMVectorEnv(
            num_envs, problem, split=split, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        self._envs = envs
        self._scales = RewardScales(envs, reward_scale)
        self._actions = np.zeros(num_envs, np.int64)  # [env] what `step_wait` will do
        self._returns = np.zeros(num_envs)  # [env] its episode's rewards so far, unscaled
        self._lengths = np.zeros(num_envs, np.int64)  # [env] its episode's steps so far
        super().__init__(num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        """Start a new episode in every env, with any seeds and options set since the last reset.

        Returns:
            The observations of all envs. Their infos are in `reset_infos`.

        Warns:
            InputWarning: For each option from `set_options`, all of which are ignored.
        """
        options = {}
        for options_of_env in self._options:
            options.update(options_of_env)
        self._reset_options()
        observations, batched_infos = self._envs.reset(seed=self._seeds, options=options)
        self._reset_seeds()
        self.reset_infos = _info_of_each_env(batched_infos)
        for info in self.reset_infos:
            del info[_TRUNCATED]
        self._returns[:] = 0.0
        self._lengths[:] = 0
        self._scales.update(range(self.num_envs))
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
        """Note the actions that `step_wait` will take. `step` calls the two in turn.

        Args:
            actions: An integer for each env: 0 to reject or 1 to accept.
        """
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Take the actions from `step_async`, and restart each env whose episode is then done.

        Returns:
            The observations, the scaled rewards, whether each episode is done, and an info for
            each env. Where an episode is done, the observation is the first of the next episode,
            and the info has the last under `terminal_observation`.

        Raises:
            InputError: If the actions have the wrong shape, type or value.
            gymnasium.error.ResetNeeded: If no episode has started, or the last call was
                interrupted.
        """
        observations, rewards, ended, truncated, batched_infos = self._envs.step(self._actions)
        infos = _info_of_each_env(batched_infos)
        self._returns += rewards
        self._lengths += 1
        dones = ended | truncated
        for lane in np.flatnonzero(dones).tolist():
            # The env has restarted already, so its info is that of the new episode.
            self.reset_infos[lane] = infos[lane]
            del self.reset_infos[lane][_TRUNCATED]
            info = _final_info_of(batched_infos["final_info"], lane)
            info["terminal_observation"] = batched_infos["final_obs"][lane]
            info[_TRUNCATED] = not ended[lane]
            info["episode"] = {"r": float(self._returns[lane]), "l": int(self._lengths[lane])}
            infos[lane] = info
            self._returns[lane] = 0.0
            self._lengths[lane] = 0
        scaled_rewards = self._scales.apply(rewards, dones).astype(np.float32)
        return observations, scaled_rewards, dones, infos

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method of each env, as MaskablePPO does to get the masks.

        Args:
            method_name: "action_masks" or "render".
            *args: The method's positional arguments.
            indices: The envs whose answers to return; all by default.
            **kwargs: The method's keyword arguments.

        Returns:
            One answer for each of those envs.

        Raises:
            AttributeError: For any other method.
        """
        answers = self._envs.call(method_name, *args, **kwargs)
        return [answers[lane] for lane in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Read an attribute of each env.

        Args:
            attr_name: "reward_scale", or an attribute of `NetworkRMVectorEnv` such as "problem".
            indices: The envs to read it from; all by default.

        Returns:
            One value for each of those envs. A method is the vector env's, and the same for all.

        Raises:
            AttributeError: If there is no such attribute.
        """
        if attr_name == "reward_scale":
            return [self._scales.scale for _ in self._get_indices(indices)]
        value = getattr(self._envs, attr_name)
        if callable(value):
            return [value for _ in self._get_indices(indices)]
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute, which all envs share.

        Args:
            attr_name: The name of the attribute, such as "reward_scale" or "render_mode".
            value: The new value.
            indices: None, or the indices of all envs.

        Raises:
            AttributeError: If `indices` leaves out an env, or the name is that of a setting such
                as `scale`, which is fixed once the env is made.
            InputError: If a new `reward_scale` or `render_mode` is invalid.
        """
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise AttributeError(f"The envs share {attr_name!r}; set it without indices.")
        if attr_name == "reward_scale":
            self._scales = RewardScales(self._envs, value)
            self._scales.update(range(self.num_envs))
        else:
            self._envs.set_attr(attr_name, [value] * self.num_envs)
            self.render_mode = self._envs.render_mode

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """Set the options of the next `reset`, which ignores them with a warning.

        Args:
            options: A dict for all envs, or a list with one for each.

        Raises:
            InputError: If an option is `reset_mask`, or names a setting such as `scale`, which is
                fixed once the env is made.
        """
        option_dicts = options if isinstance(options, list) else [options or {}]
        for options_of_env in option_dicts:
            refused = options_of_env.keys() & {*FIXED_SETTINGS, "reset_mask"}
            if refused:
                raise InputError(f"The option {fixed_setting_message(next(iter(refused)))}")
        super().set_options(options)

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        """Say whether each env has a Gymnasium wrapper, which none ever has.

        Args:
            wrapper_class: The wrapper to look for.
            indices: The envs to ask; all by default.

        Returns:
            False for each of those envs.
        """
        return [False for _ in self._get_indices(indices)]

    def reward_methods(self) -> set[str]:
        """Name the methods that have paid rewards so far, which can differ between problems.

        Returns:
            The names, as `NetworkRMEnv.reward_method` gives them.
        """
        return reward_methods_of(self._envs)

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        """Render every env.

        Returns:
            What `NetworkRMEnv.render` would return for each env, which is a picture if
            `render_mode` is "rgb_array".

        Raises:
            gymnasium.error.ResetNeeded: If no episode has started.
        """
        return self._envs.render()

    def close(self) -> None:
        """Close the envs, which hold no processes or files."""
        self._envs.close()


def _info_of_each_env(batched: BatchedInfos) -> list[dict[str, Any]]:
    """Turn Gymnasium's batched infos into a dict for each env, without masks and final infos."""
    # The usual keys are written out, since this runs for every env at every step.
    infos = [
        {
            "time": time,
            "class": customer_class,
            "remaining": remaining,
            "action_mask": action_mask,
            _TRUNCATED: False,
        }
        for time, customer_class, remaining, action_mask in zip(
            batched["time"].tolist(),
            batched["class"].tolist(),
            batched["remaining"],
            batched["action_mask"],
            strict=True,
        )
    ]
    for key, values in batched.items():
        if key not in _USUAL_KEYS and not key.startswith(("_", "final_")):
            value_of_each_env = values if values.ndim > 1 else values.tolist()
            for info, value in zip(infos, value_of_each_env, strict=True):
                info[key] = value
    return infos


def _final_info_of(final_infos: BatchedInfos, lane: int) -> dict[str, Any]:
    """Return the last info of one env's episode, with Python's numbers in place of NumPy's."""
    info = {}
    for key, values in final_infos.items():
        is_mask = key[0] == "_"
        if not is_mask and final_infos[f"_{key}"][lane]:
            value = values[lane]
            info[key] = value if value.ndim > 0 else value.item()
    return info
