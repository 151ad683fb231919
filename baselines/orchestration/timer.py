"""Run everything, and refit it by the clock."""

import gymnasium as gym
import numpy as np

from slicegym.envs.orchestration import OrchestrationView
from slicegym.network.transport.refit import BOTH

from ..reconfiguration.plans import require_positive
from .base import Operator, require_counts, require_within


class Timer(Operator):
    """Every `every` periods from midnight, for `factor` times the measured demand.

    With `calendar`, it is for the forecast until the next refit, in which the share `trust` of a
    fresh surprise lasts.
    """

    def __init__(
        self,
        env: gym.Env,
        every: int = 4,
        factor: float = 1.0,
        calendar: bool = False,
        trust: float = 0.6,
    ) -> None:
        super().__init__(env)
        require_counts(every=every)
        require_positive(factor=factor)
        require_within(0, 1, trust=trust)
        self.every, self.factor, self.calendar, self.trust = every, factor, calendar, trust

    def refit(self, view: OrchestrationView, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        due = view.period % self.config.periods_a_day % self.every == 0
        periods = min(self.every, self.periods_to_midnight(view))
        level = self.forecast(view, periods, self.trust) if self.calendar else view.level
        return BOTH * due * running, level + np.log(self.factor)
