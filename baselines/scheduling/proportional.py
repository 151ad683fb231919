"""Blocks in proportion to the traffic that is there now."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule, whole


class Proportional(Rule):
    """It ignores what is already booked, how old the backlog is, and the SLA's window."""

    tuned = {  # noqa: RUF012
        "margin": (3.244, -0.165, -0.164),
        "demand": (1.688, 0.16, 0.143),
        "backlog": (-0.104, 0.486, 0.283),
        "give_way": (-3.595, -2.983, 0.35),
    }

    def requests(self, view: SchedulingView) -> np.ndarray:
        w = self.weights
        blocks = (
            w["margin"] * view.nominal_swing
            + w["demand"] * view.demand
            + w["backlog"] * view.backlog
        )
        return self.share_shortfall(whole(blocks, view), w["give_way"])
