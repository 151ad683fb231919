"""What every policy looks like, and the random one."""

import inspect
from collections.abc import Iterator
from copy import copy, deepcopy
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
        if type(self).__call__ is Policy.__call__:  # It sees no wrapper, only the view.
            require_untouched_actions(self, env)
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


def wrappers_of(env: gym.Env) -> Iterator[gym.Wrapper]:
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env


def require_untouched_actions(policy: Policy, env: gym.Env) -> None:
    for wrapper in wrappers_of(env):
        if _changes_actions(wrapper):
            raise ValueError(
                f"{type(policy).__name__} gives the environment's own actions, which "
                f"{type(wrapper).__name__} would change; play it without that wrapper, or make "
                "it for env.unwrapped and convert its actions yourself"
            )


def _changes_actions(wrapper: gym.Wrapper) -> bool:
    """Whether a valid action means something else after `wrapper`. Repeating one does not count."""
    if isinstance(wrapper, gym.wrappers.ClipAction | gym.wrappers.StickyAction):
        return False
    if wrapper.action_space != wrapper.env.action_space:
        return True
    if not isinstance(wrapper, gym.ActionWrapper):
        return False
    space = deepcopy(wrapper.action_space)
    space.seed(0)
    trials = [space.sample() for _ in range(8)]
    return not all(np.allclose(wrapper.action(copy(each)), each, atol=1e-6) for each in trials)


class RandomPolicy(Policy[Any]):
    """Uniform over the valid actions."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self._masks = cast(SliceEnv, env.unwrapped).action_masks
        if isinstance(env.action_space, spaces.Box) and env.action_space.is_bounded():
            self.action_space = env.action_space
        else:
            require_untouched_actions(self, env)

    def __call__(self, observation: np.ndarray) -> Any:
        space = self.action_space
        if isinstance(space, spaces.Box):
            return self.rng.uniform(space.low, space.high).astype(space.dtype)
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
