"""What a cell's state will still cost. Training charges it at once."""

import numpy as np

from ...support.kernels import kernel
from .records import State

RISK = 0.4
"""The chance of a breach that an allowance is taken to have when it is all but spent."""


@kernel(error_model="numpy")
def breaches_owed(state: State, periods: int) -> np.ndarray:
    """Copy × slice: the periods in breach that the losses so far are expected to bring."""
    owed = np.zeros(state.readings.shape)
    for copy, index in np.ndindex(owed.shape):
        played, spent = state.periods[copy], state.readings[copy, index]["spent"]
        if not spent:
            continue
        window, lost = state.windows[copy, index], 0.0
        allowance = window["lost"].sum() / spent
        for age in range(len(window) - 1):
            # The losses up to this age are those that the window still holds `ahead` periods on.
            lost += window[(played - 1 - age) % len(window)].lost
            ahead = len(window) - 1 - age
            if played + ahead <= periods + 1:
                owed[copy, index] += 1.0 if lost > allowance else RISK * lost / allowance
    return owed
