"""A `SliceVectorEnv` behind Stable-Baselines3's own vector API."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv

from slicegym.vector import SliceVectorEnv

Indices = int | Iterable[int] | None


class Sb3Vector(VecEnv):
    """Each `info` has `cost`, and an episode's last has `metrics` too."""

    def __init__(self, envs: VectorEnv) -> None:
        core = getattr(envs, "unwrapped", None)
        if not isinstance(core, SliceVectorEnv):
            raise ValueError(f"as_sb3 takes what slicegym.make_vec gives, not {envs!r}")
        self.envs, self.core = envs, core
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> np.ndarray:
        seeds: Any = self._seeds
        self._reset_seeds()
        self._reset_options()
        return self.envs.reset(seed=seeds)[0]

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.envs.step(self.actions)
        dones = terminated | truncated
        infos: list[dict[str, Any]] = [{"cost": cost} for cost in info["cost"].tolist()]
        for copy in np.flatnonzero(dones):
            infos[copy]["terminal_observation"] = info["final_obs"][copy]
            infos[copy]["TimeLimit.truncated"] = not terminated[copy]
            metrics = info["final_info"].get("metrics", {})
            infos[copy]["metrics"] = {
                name: float(values[copy])
                for name, values in metrics.items()
                if f"_{name}" in metrics and metrics[f"_{name}"][copy]
            }
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Indices = None) -> list[Any]:
        if attr_name == "episode_seed":
            return self._chosen(self.core.episode_seeds(), indices)
        return self._chosen([getattr(self.core, attr_name)] * self.num_envs, indices)

    def has_attr(self, attr_name: str) -> bool:
        if attr_name == "action_masks":
            return not isinstance(self.action_space, Box)
        return attr_name == "episode_seed" or hasattr(self.core, attr_name)

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        raise AttributeError(f"copies in a batch cannot be given {attr_name}; use a keyword")

    def env_method(self, method_name: str, *_: Any, indices: Indices = None, **__: Any) -> Any:
        if method_name != "action_masks":
            raise AttributeError(f"copies in a batch offer action_masks, but not {method_name}")
        return self._chosen(self.core.action_masks(), indices)

    def env_is_wrapped(self, wrapper_class: Any, indices: Indices = None) -> list[bool]:
        return self._chosen([False] * self.num_envs, indices)

    def _chosen(self, by_copy: Any, indices: Indices) -> list[Any]:
        return [by_copy[copy] for copy in self._get_indices(indices)]
