"""Blocks for the backlog that will be left when they take effect."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule, positive, whole


class LookAhead(Rule):
    """It asks for more as a slice spends its allowance, unless a breach is certain anyway."""

    tuned = {  # noqa: RUF012
        "margin": (3.105, -0.108, 0.033),
        "demand": (1.427, 0.04, 0.239),
        "backlog": (0.158, 0.755, 0.48),
        "old_backlog": (-0.083, 0.753, 0.107),
        "cleared": (0.122, 0.758, 0.334),
        "caution": (0.362, 0.155, 0.332),
        "give_way": (-3.759, -2.193, 0.55),
    }

    def requests(self, view: SchedulingView) -> np.ndarray:
        w = self.weights
        cleared = w["cleared"] * view.booked
        blocks = (
            w["margin"] * view.nominal_swing
            + w["demand"] * view.demand
            + w["backlog"] * positive(view.backlog - cleared)
            + w["old_backlog"] * positive(view.old_backlog - cleared)
        )
        at_risk = np.minimum(view.spent, 1) * (view.spent_lately <= 1)
        blocks = whole(blocks * np.exp(w["caution"] * at_risk), view)
        return self.share_shortfall(blocks, w["give_way"])
