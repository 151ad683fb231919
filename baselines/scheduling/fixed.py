"""The two fixed splits that the literature compares with."""

import numpy as np

from slicegym.envs.scheduling import SchedulingView

from .rule import Rule


class Equal(Rule):
    """All the blocks, in equal parts."""

    def requests(self, view: SchedulingView) -> np.ndarray:
        return np.full_like(view.booked, self.config.blocks / len(self.config.slices))


class Static(Rule):
    """A fixed multiple of each slice's mean traffic and its swing."""

    tuned = {"size": (2.838, 0.94, 1.1)}  # noqa: RUF012

    def requests(self, view: SchedulingView) -> np.ndarray:
        blocks = self.weights["size"] * (view.nominal_blocks + view.nominal_swing)
        return np.broadcast_to(np.ceil(blocks), view.booked.shape)
