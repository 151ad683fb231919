"""The two extremes: the first reservation for ever, or a new one in every period."""

import numpy as np

from slicegym.envs.reconfiguration import ReconfigurationView
from slicegym.network.transport.refit import BOTH, KEEP

from .plans import Plan, Planner


class Never(Planner):
    def plan(self, view: ReconfigurationView) -> Plan:
        return Plan.of(np.full(len(view.level), KEEP))


class Always(Planner):
    def plan(self, view: ReconfigurationView) -> Plan:
        return Plan.of(np.full(len(view.level), BOTH))
