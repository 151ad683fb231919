"""What every policy looks like, and the random one."""

import inspect
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from .envs import SliceEnv
from .support.entry_points import PolicySpec

ViewT = TypeVar("ViewT")


class Policy(Generic[ViewT]):
    """A baseline: it decides from the environment's read-only view of the present and past.

    Subclasses write `decide`, and `reset` if they remember anything between steps.
    """

    controls: ClassVar[tuple[str, ...]] = ()
    """The controls that this policy can play under, strongest first, if not all."""

    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, env: gym.Env | None = None, *positional: Any, **parameters: Any) -> Self:
        policy = super().__new__(cls)
        policy._arguments = (positional, parameters)
        return policy

    def __init__(self, env: gym.Env) -> None:
        core = cast(SliceEnv, env.unwrapped)
        if self.controls and core.config.control not in self.controls:
            playable = " or ".join(map(repr, self.controls))
            raise ValueError(f"{type(self).__name__} needs control={playable}")
        self.config: Any = core.config
        self.action_space = core.action_space
        self.rng = np.random.default_rng()
        self._view = core.view

    def reset(self, seed: int | None = None) -> None:
        """Start an episode. Call it after the environment's own `reset`."""
        self.rng = np.random.default_rng(seed)

    def __call__(self, observation: np.ndarray) -> Any:
        return self.decide(self._view())

    def decide(self, view: ViewT) -> Any:
        """An action from the action space."""
        raise NotImplementedError

    def counters(self) -> dict[str, float]:
        """Events since `reset`, such as `solver_failures`. Reports list them as metrics."""
        return {}

    def spec(self) -> PolicySpec:
        """How to build the same policy for another environment."""
        positional, parameters = self._arguments
        names = list(inspect.signature(type(self).__init__).parameters)[2:]
        named = dict(zip(names, positional, strict=False))
        return PolicySpec(type(self), self.config.control, named | parameters)


class RandomPolicy(Policy[Any]):
    """Uniform over the valid actions."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self._masks = cast(SliceEnv, env.unwrapped).action_masks

    def __call__(self, observation: np.ndarray) -> Any:
        space = self.action_space
        if isinstance(space, spaces.Box):
            return self.rng.uniform(-1, 1, space.shape).astype(space.dtype)
        mask = self._masks()
        scores = np.where(mask, self.rng.random(len(mask)), -1.0)
        return best_choice(space, scores)


def best_choice(space: gym.Space, scores: np.ndarray) -> Any:
    """The discrete action with the highest scores, which are laid out as `action_masks()` is."""
    if isinstance(space, spaces.Discrete):
        return int(scores.argmax())
    if isinstance(space, spaces.MultiDiscrete) and space.nvec.min() < space.nvec.max():
        return np.array([part.argmax() for part in np.split(scores, np.cumsum(space.nvec)[:-1])])
    assert space.shape is not None
    return scores.reshape(space.shape[0], -1).argmax(axis=1).astype(space.dtype)
