"""What a cell's state will still cost. Training charges it at once."""

import numpy as np

from ...support.kernels import kernel
from .records import State

RISK = 0.4
"""The chance of a breach that an allowance is taken to have when it is all but spent."""


@kernel(error_model="numpy")
def liabilities(terms: np.ndarray, state: State, blocks: int, periods: int) -> np.ndarray:
    """For each copy: the blocks that its backlog needs, and the breaches that its losses bring."""
    owed = np.zeros(len(state.periods))
    for copy, played in enumerate(state.periods):
        left = periods + 1 - played
        for index in range(len(terms) if left else 0):
            window, reading = state.windows[copy, index], state.readings[copy, index]
            owed[copy] += reading.backlog / blocks
            if not reading.spent:
                continue
            size, lost = len(window), 0.0
            allowance = window["lost"].sum() / reading.spent
            for age in range(size - 1):
                # These newest losses are what the window will still hold size - 1 - age periods on.
                lost += window[(played - 1 - age) % size].lost
                if size - 1 - age <= left:
                    chance = 1.0 if lost > allowance else RISK * lost / allowance
                    owed[copy] += terms[index].breach_price * chance
    return owed
