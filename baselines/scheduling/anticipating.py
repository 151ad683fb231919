"""Look-ahead that also weighs sessions, channels, the cell's headroom and breaches."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule, positive


class Anticipating(Rule):
    """It covers sessions that may start, and moves waiting traffic to good channels and lulls."""

    tuned = {  # noqa: RUF012
        "margin": (1.7, 0.0, 0.0),
        "demand": (0.5, 0.0, 0.12),
        "sessions": (0.5, 0.0, 0.0),
        "costliest_session": (0.5, 0.0, 0.0),
        "swing": (1.0, 0.0, 0.0),
        "backlog": (0.05, 0.92, 0.4),
        "old_backlog": (0.0, 0.34, 0.05),
        "oldest_backlog": (0.0, 0.0, 0.0),
        "cleared": (0.32, 0.86, 0.5),
        "caution": (0.3, 0.15, 0.3),
        "when_lost": (0.0, 0.0, 0.0),
        "quality": (0.0, 0.0, 0.0),
        "headroom": (0.0, 0.0, 0.0),
        "give_way": (-2.4, -1.8, 1.2),
        "give_way_at_risk": (0.0, 0.0, 0.0),
        "give_way_when_lost": (0.0, 0.0, 0.0),
        "give_way_when_old": (0.0, 0.0, 0.0),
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
        return self.share_shortfall(np.maximum(blocks, view.rate_floor), give_way)
