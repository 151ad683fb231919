"""Refit by the clock and the calendar, and switch the slices whose worth is far from nothing."""

import gymnasium as gym
import numpy as np

from slicegym.envs.orchestration import OrchestrationView
from slicegym.envs.orchestration.worth import slice_worth
from slicegym.network.transport.refit import BOTH

from ..reconfiguration.plans import require_positive
from .base import Operator


class CalendarRule(Operator):
    """`start` and `stop` are a day's worth, in start-up costs, and `overhead` in changes a period.

    A forecast keeps the share `trust` of a fresh surprise. A slice is left alone if its forecast
    has moved by less than `still` against the others'.
    """

    def __init__(
        self,
        env: gym.Env,
        every: int = 4,
        trust: float = 0.45,
        still: float = 0.0,
        start: float = 0.6,
        stop: float = 0.3,
        overhead: float = 0.5,
    ) -> None:
        super().__init__(env)
        require_positive(every=every)
        self.every, self.trust, self.still = every, trust, still
        self.start, self.stop, self.overhead = start, stop, overhead

    def switch(self, view: OrchestrationView) -> np.ndarray:
        config, periods, (known, held) = self.config, self.periods_to_midnight(view), view.situation()
        problem = known.problem(self.forecast(view, periods) - view.level)
        last_day = view.period + periods == config.periods
        start, stop = config.startup_cost * np.array([1, 0] if last_day else [self.start, self.stop])
        running, worth = view.running.copy(), view.worth
        for _ in range(len(running)):
            gain = periods * (worth - self.overhead * config.reconfiguration_cost)
            gain = np.where(running, -gain - stop, gain - start) * (running == view.running)
            if gain.max() <= 0:
                break
            running[gain.argmax()] ^= True
            worth = slice_worth(problem, running, held) - config.activation_cost
        return running

    def refit(self, view: OrchestrationView, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = self.forecast(view, min(self.every, self.periods_to_midnight(view)), self.trust)
        moved = level - view.fitted_level
        moved -= moved @ running / max(running.sum(), 1)
        due = view.period % self.config.periods_a_day % self.every == 0
        return BOTH * due * ((np.abs(moved) >= self.still) | (view.age > self.every)), level
