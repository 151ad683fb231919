"""Blocks in proportion to the traffic that is there now."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule, whole


class Proportional(Rule):
    """It ignores what is already booked, how old the backlog is, and the SLA's window."""

    tuned = {  # noqa: RUF012
        "margin": (2.858, -0.145, 0.011),
        "demand": (1.84, 0.042, 0.127),
        "backlog": (0.018, 0.567, 0.187),
    }

    def requests(self, view: SchedulingView) -> np.ndarray:
        w = self.weights
        blocks = (
            w["margin"] * view.nominal_swing
            + w["demand"] * view.demand
            + w["backlog"] * view.backlog
        )
        return whole(blocks, view)
