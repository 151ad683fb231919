"""What a policy may know: the calendar, and what was measured up to the last period."""

from dataclasses import dataclass

import numpy as np

from ...network.transport.reservations import Reservation
from ..backhaul.frozen import thawed
from ..base import View
from .situation import Situation


@dataclass(frozen=True)
class OrchestrationView(View):
    """A level is the mean η of a slice's users. A departure is a level less the calendar's."""

    period: int
    midnight: bool
    """Whether slices may be switched now."""
    running: np.ndarray
    known: Situation
    """As last measured, read-only. At midnight, presence is a user's share of the user sets."""
    held: Reservation
    """The last period's reservation, read-only."""
    calendar: np.ndarray
    """Period × slice: the expected levels, from this period until after the episode's end."""
    levels: np.ndarray
    """Period × slice, from the day before the episode until the last period. NaN while off."""
    departures: np.ndarray
    """Likewise."""
    level: np.ndarray
    """As last measured. A refit is for this, plus the logarithm of its reserve factor."""
    latest_departure: np.ndarray
    usual_departure: np.ndarray
    """The median of the last few."""
    fitted_level: np.ndarray
    """The level that each slice's bandwidth was last fitted to."""
    age: np.ndarray
    """Periods since then."""
    penalty: np.ndarray
    """What each slice paid in the last period for breaking (22) or missing its minimums."""
    worth: np.ndarray
    """What running each slice adds to a period of this day, as estimated at its midnight."""

    def situation(self) -> tuple[Situation, Reservation]:
        """Private copies of `known` and `held`, to solve or to alter."""
        return thawed(self.known), thawed(self.held)
