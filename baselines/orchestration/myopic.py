"""The best set of slices and the best changes, if things stay as they are."""

import gymnasium as gym
import numpy as np

from slicegym.envs.orchestration import OrchestrationView
from slicegym.envs.orchestration.situation import earnings, only, refitted
from slicegym.network.transport.refit import BOTH, KEEP

from .base import Operator
from .search import best_schedule, improved


class Myopic(Operator):
    def __init__(
        self,
        env: gym.Env,
        payback: float = 1.5,
        start: float = 0.6,
        stop: float = 0.3,
        overhead: float = 0.5,
        calendar: bool = True,
        trust: float = 0.7,
        sets: str = "past",
    ) -> None:
        super().__init__(env)
        self.payback, self.start, self.stop, self.overhead = payback, start, stop, overhead
        self.calendar, self.trust, self.sets = calendar, trust, sets

    def _level(self, view: OrchestrationView) -> np.ndarray:
        return self.forecast(view, 1, self.trust) if self.calendar else view.level

    def switch(self, view: OrchestrationView) -> np.ndarray:
        levels = self.last_measured_day(view) if self.sets == "past" else self._level(view)[None]
        if self.sets == "today":
            levels = view.calendar[:12] + view.usual_departure
        day, cost = self.outlooks(view, levels, 3, self.overhead), self.config.startup_cost
        periods = self.periods_to_midnight(view)
        return best_schedule([day], [periods], view.running, self.start * cost, self.stop * cost)[0]

    def refit(self, view: OrchestrationView, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = self._level(view)
        if view.midnight or not running.any():
            return BOTH * running, level
        known, held = view.situation()
        expected = only(known._replace(margin_db=0.0).problem(level - view.level), running)
        fitted = only(known.problem(self.nearest_shifts(level - view.level, running)), running)
        payback = min(self.payback, self.periods_to_midnight(view))

        def score(change: np.ndarray) -> float:
            new = refitted(fitted, held, change)
            return (
                payback * earnings(expected, new).sum() - known.reconfiguration_cost * change.sum()
            )

        found = (
            improved(score, BOTH * running, running),
            improved(score, KEEP * running, view.penalty > 0),
        )
        return max(found, key=lambda pair: pair[0])[1], level
