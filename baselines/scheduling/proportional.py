"""Blocks in proportion to the traffic that is there now."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule, whole


class Proportional(Rule):
    """It ignores what is already booked, how old the backlog is, and the SLA's window."""

    tuned = {  # noqa: RUF012
        "margin": (3.217, -0.127, -0.099),
        "demand": (1.691, 0.08, 0.124),
        "backlog": (-0.062, 0.512, 0.147),
    }

    def requests(self, view: SchedulingView) -> np.ndarray:
        w = self.weights
        blocks = (
            w["margin"] * view.nominal_swing
            + w["demand"] * view.demand
            + w["backlog"] * view.backlog
        )
        return whole(blocks, view)
