"""What a policy may know when it decides which slices to refit."""

from dataclasses import dataclass

import numpy as np

from ...network.transport.reservations import Reservation
from ..backhaul.frozen import thawed
from ..base import View
from .appraisal import Appraisal
from .problem import Problem


@dataclass(frozen=True)
class ReconfigurationView(View):
    period: int
    known: Problem
    """This period's (24), read-only. Under `statistics="samples"` its demand is the estimate."""
    held: Reservation
    """The last period's reservation, read-only."""
    samples_mbps: np.ndarray | None
    """User × draw, under `statistics="samples"`."""
    appraisal: Appraisal
    level: np.ndarray
    """The logarithm of each slice's mean demand per user, in Mbit/s."""
    last_level: np.ndarray
    fitted_level: np.ndarray
    """The level when the slice's bandwidth was last changed."""
    hour_angle: np.ndarray
    """Each slice's angle in its daily cycle."""

    def problem(self) -> tuple[Problem, Reservation]:
        """Private copies of `known` and `held`, to solve or to alter."""
        return thawed(self.known), thawed(self.held)
