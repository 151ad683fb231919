"""Residual agents: they see what a baseline would do, and their network corrects it."""

from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from slicegym.envs import Layout, SliceEnv
from slicegym.envs.actions import choice_counts
from slicegym.envs.base import Outcome
from slicegym.envs.batch import overrides_step_or_reset
from slicegym.policy import Policy
from slicegym.registry import make_policy

from .agent import Decoding, output_count
from .network import ADVICE


class Advisor:
    """A baseline whose actions come laid out as a network's outputs are."""

    def __init__(self, name: str, env: gym.Env, decoding: Decoding) -> None:
        if name == "pretrained":
            raise ValueError("residual: pretrained may be a residual itself; name a baseline")
        self.policy: Policy = make_policy(name, env.unwrapped)
        self.decoding, space = decoding, env.unwrapped.action_space
        self.size = output_count(decoding, space)
        if not isinstance(space, spaces.Box):
            self._firsts = np.cumsum(counts := choice_counts(space)) - counts

    def appended_to(self, observation: np.ndarray) -> np.ndarray:
        action = self.policy(observation)
        advice = np.zeros(self.size, np.float32)
        if self.decoding.startswith("best"):
            advice[self._firsts + action] = 1
        else:
            advice[:] = 2 * action - 1 if self.decoding == "sign" else action
        return np.concatenate([observation, advice])


class Advised(SliceEnv[Any]):
    """For training: `env`, with the advice as its observation's last block."""

    def __init__(self, env: gym.Env, advisor: str, decoding: Decoding) -> None:
        self.inner = inner = cast(SliceEnv, env.unwrapped)
        if overrides_step_or_reset(inner):
            raise ValueError(f"residual: {type(inner).__name__} has a step or reset of its own")
        self.advisor = Advisor(advisor, inner, decoding)
        self.config, self.spec, self.action_space = inner.config, env.spec, inner.action_space
        self.layout = Layout(**inner.layout.shapes, **{ADVICE: (self.advisor.size,)})
        self.observation_space = self.layout.space()
        self._canvas = None

    def shared_parts(self) -> tuple[Any, ...]:
        return self.inner.layout, self.inner.observation_space, *self.inner.shared_parts()

    def begin_episode(self, seed: int) -> None:
        self.inner.shared_worlds = self.shared_worlds
        self.inner.begin_episode(seed)
        self.advisor.policy.reset(seed=seed)
        self._running, self._over = True, False

    def advance(self, action: Any) -> Outcome:
        outcome = self.inner.advance(action)
        self._over = outcome.last
        return outcome

    def _observe(self) -> np.ndarray:
        observation = self.inner._observe()
        if self._over:  # Baselines cannot decide after the last step.
            return np.pad(observation, (0, self.advisor.size))
        return self.advisor.appended_to(observation)

    def _metrics(self) -> dict[str, float]:
        return self.inner._metrics()

    def action_masks(self) -> np.ndarray:
        return self.inner.action_masks()

    def training_stage(self) -> int:
        return self.inner.training_stage()

    def shaping_potential(self) -> float:
        return self.inner.shaping_potential()
