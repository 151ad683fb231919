"""Look-ahead that also weighs sessions, channels, the cell's headroom and breaches."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule, positive, whole


class Anticipating(Rule):
    """It covers sessions that may start, and moves waiting traffic to good channels and lulls."""

    tuned = {  # noqa: RUF012
        "margin": (2.039, -0.07, 0.216),
        "demand": (0.418, 0.018, 0.304),
        "sessions": (0.423, -0.048, 0.071),
        "costliest_session": (0.203, 0.009, -0.093),
        "swing": (1.59, -0.005, 0.001),
        "backlog": (0.022, 0.893, 0.386),
        "old_backlog": (-0.147, 0.713, 0.133),
        "oldest_backlog": (-0.009, 0.258, 0.086),
        "cleared": (0.21, 0.808, 0.349),
        "caution": (0.261, 0.078, 0.067),
        "when_lost": (0.07, 0.433, 0.218),
        "quality": (0.104, 0.23, -0.111),
        "headroom": (0.061, -0.574, 0.158),
        "give_way": (-4.112, -1.007, 1.476),
        "give_way_at_risk": (0.755, -0.57, 1.561),
        "give_way_when_lost": (-0.366, 0.043, -0.888),
        "give_way_when_old": (-1.78, 0.052, 0.044),
    }

    def requests(self, view: SchedulingView) -> np.ndarray:
        w = self.weights
        cleared = w["cleared"] * view.booked
        blocks = positive(
            w["margin"] * view.nominal_swing
            + w["demand"] * view.demand
            + w["sessions"] * view.sessions
            + w["costliest_session"] * view.costliest_session
            + w["swing"] * view.swing
            + w["backlog"] * positive(view.backlog - cleared)
            + w["old_backlog"] * positive(view.old_backlog - cleared)
            + w["oldest_backlog"] * positive(view.oldest_backlog - cleared)
        )
        # A slice whose newer losses alone breach stays in breach whatever it gets.
        lost = view.spent_lately > 1
        at_risk = np.minimum(view.spent, 1) * ~lost
        headroom = 1 - np.minimum(view.sessions.sum(-1, keepdims=True) / self.config.blocks, 1)
        blocks *= np.exp(
            w["caution"] * at_risk
            + w["when_lost"] * lost
            + w["quality"] * np.log(view.quality)
            + w["headroom"] * (headroom - 0.5)
        )
        give_way = (
            w["give_way"]
            + w["give_way_at_risk"] * at_risk
            + w["give_way_when_lost"] * lost
            + w["give_way_when_old"] * view.old_backlog / (view.backlog + 1e-9)
        )
        return self.share_shortfall(whole(blocks, view), give_way)
