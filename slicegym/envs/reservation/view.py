"""What a Reservation baseline may know."""

from dataclasses import dataclass

import numpy as np

from ..base import View
from .world import Request

BOOK, DEFER, REJECT = range(3)


@dataclass(frozen=True)
class ReservationView(View):
    slot: int
    """k: requests are being processed at the end of this slot."""
    queue: tuple[Request, ...]
    """The requests still to be answered in this slot, in order. The first is up now."""
    deferred: tuple[Request, ...]
    """Those already put off to the next slot."""
    free: np.ndarray
    """What can still be booked, as slot × node × resource, from slot k + 1 on."""
    quoted_cost: float | None
    """What the greedy placer's plan for the request costs, or None if it found none."""
    needed_radio: np.ndarray
    """In each slot of the request's life, as a share of all bookable radio."""
    free_radio: np.ndarray
    rival_radio: np.ndarray
    """Likewise, what is asked by the pending requests that pay more for it."""
    intensity: float
    """This slot's arrival rate, as a multiple of the mean. It is 1 without a trace."""

    @property
    def request(self) -> Request:
        return self.queue[0]

    def window(self, request: Request) -> slice:
        """The rows of `free` in which a pending request would be active."""
        first = request.start_slot - self.slot - 1
        return slice(first, first + len(request.chains))
