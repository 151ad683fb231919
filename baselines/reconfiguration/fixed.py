"""Policies that read only the clock."""

import gymnasium as gym
import numpy as np

from slicegym.envs.reconfiguration import ReconfigurationView
from slicegym.network.transport.refit import BOTH, KEEP

from .plans import Plan, Planner, require_positive


class Never(Planner):
    def plan(self, view: ReconfigurationView) -> Plan:
        return Plan.of(np.full(len(view.level), KEEP))


class Always(Planner):
    def plan(self, view: ReconfigurationView) -> Plan:
        return Plan.of(np.full(len(view.level), BOTH))


class Timer(Planner):
    """Refits everything in each `every`-th period."""

    def __init__(self, env: gym.Env, every: int = 2) -> None:
        super().__init__(env)
        require_positive(every=every)
        self.every = every

    def plan(self, view: ReconfigurationView) -> Plan:
        due = (view.period + 1) % self.every == 0
        return Plan.of(np.full(len(view.level), BOTH if due else KEEP))
