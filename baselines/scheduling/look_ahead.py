"""Blocks for the backlog that will be left when they take effect."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule, positive


class LookAhead(Rule):
    """It asks for more as a slice spends its allowance, unless a breach is certain anyway."""

    tuned = {  # noqa: RUF012
        "margin": (3.4, 0.0, 0.0),
        "demand": (1.36, 0.0, 0.12),
        "backlog": (0.05, 0.92, 0.4),
        "old_backlog": (0.0, 0.34, 0.05),
        "cleared": (0.32, 0.86, 0.5),
        "caution": (0.3, 0.15, 0.3),
        "give_way": (-2.4, -1.8, 1.2),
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
        blocks = np.maximum(blocks * np.exp(w["caution"] * at_risk), view.rate_floor)
        return self.share_shortfall(blocks, w["give_way"])
