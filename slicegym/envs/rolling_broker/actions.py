"""Compact actions: 0 rejects, and the others run through the bookings for each delay in turn."""

import numpy as np

from ...support.kernels import kernel
from .outlook import BOOKINGS, bookings_that_fit

LEVELS = len(BOOKINGS)


def compact_action(delay: int, level: int) -> int:
    """The action that starts `delay` slots after the earliest, and books `BOOKINGS[level]`."""
    return 1 + delay * LEVELS + level


def delay_and_level(action: int) -> tuple[int, int]:
    return divmod(action - 1, LEVELS)


@kernel
def fill_mask(outlook: np.ndarray, terms: np.ndarray, index: int, mask: np.ndarray) -> None:
    request = terms[index]
    mask[0] = True
    for delay in range(len(mask) // LEVELS):
        fitting = bookings_that_fit(outlook, request, request["earliest"] + delay)
        for level in range(LEVELS):
            mask[1 + delay * LEVELS + level] = level < fitting
