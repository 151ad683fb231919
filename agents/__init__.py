"""Training with Stable-Baselines3, and the trained agents that ship with the package."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gymnasium.vector import VectorEnv
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["as_sb3"]


def as_sb3(envs: "VectorEnv") -> "VecEnv":
    """What `slicegym.make_vec` gives, as a Stable-Baselines3 `VecEnv` with masks."""
    from .vec_env import Sb3Vector  # Trained agents play without torch.

    return Sb3Vector(envs)
