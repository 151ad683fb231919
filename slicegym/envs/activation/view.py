"""What a policy may know when it chooses the slices for a period."""

from dataclasses import dataclass

import numpy as np

from ..backhaul.frozen import thawed
from ..base import View
from .problem import Problem


@dataclass(frozen=True)
class ActivationView(View):
    period: int
    active: np.ndarray
    """Which slices were on in the last period."""
    known: Problem
    """This period's (18), read-only. Under `statistics="samples"` its demand is the estimate."""
    samples_mbps: np.ndarray | None
    """User × draw, under `statistics="samples"`."""
    price: float
    """The mean marginal revenue of a reserved Mbit/s when slices were last on."""
    profit: np.ndarray
    """What each slice would clear at that price, after the activation cost."""
    level: np.ndarray
    """The logarithm of each slice's mean demand per user, in Mbit/s."""
    recent_level: np.ndarray
    """An exponential average of the earlier levels."""
    season: np.ndarray
    """Each slice's angle in its cycle."""

    def problem(self) -> Problem:
        """A private copy of `known`, to solve or to alter."""
        return thawed(self.known)
