"""Checking actions against their space."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces


def unit_box(*shape: int) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, shape, np.float32)


def choice_counts(space: gym.Space) -> np.ndarray:
    """How many choices each part of a discrete action has."""
    if isinstance(space, spaces.Discrete):
        return np.array([space.n])
    if isinstance(space, spaces.MultiDiscrete):
        return space.nvec
    if isinstance(space, spaces.MultiBinary):
        return np.full(space.shape, 2)
    raise ValueError("a continuous action has no choices to mask")


def checked_action(space: gym.Space, action: Any) -> Any:
    """`action` as an int, an int64 array, or a float64 array clipped to [-1, 1]."""
    if isinstance(space, spaces.Discrete) and isinstance(action, int | np.integer):
        if 0 <= action < space.n:
            return int(action)
        raise ValueError(f"action {action} is outside {space}")
    try:
        values = np.asarray(action, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"action {action!r} is not numeric") from None
    if values.shape != space.shape:
        raise ValueError(f"action has shape {values.shape}; expected {space.shape}")
    if not np.isfinite(values).all():
        raise ValueError("action holds NaN or infinity")
    if isinstance(space, spaces.Box):
        return np.minimum(np.maximum(values, -1.0), 1.0)
    whole = values.astype(np.int64)
    if ((whole != values) | (whole < 0) | (whole >= choice_counts(space))).any():
        raise ValueError(f"action {action} is outside {space}")
    return whole if whole.ndim else int(whole)
