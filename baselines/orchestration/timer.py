"""Run everything, and refit it by the clock."""

import gymnasium as gym
import numpy as np

from slicegym.envs.orchestration import OrchestrationView
from slicegym.network.transport.refit import BOTH

from ..reconfiguration.plans import require_positive
from .base import Operator


class Timer(Operator):
    """Every `every` periods from midnight, for `factor` times the measured demand."""

    def __init__(self, env: gym.Env, every: int = 4, factor: float = 1.0) -> None:
        super().__init__(env)
        require_positive(every=every, factor=factor)
        self.every, self.factor = every, factor

    def refit(self, view: OrchestrationView, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        due = view.period % self.config.periods_a_day % self.every == 0
        return BOTH * due * running, view.level + np.log(self.factor)
