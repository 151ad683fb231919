"""What running each slice adds to a period's reward, by trying the network with and without it."""

import numpy as np

from ...network.transport.reservations import Reservation
from ..reconfiguration.problem import Problem
from .situation import earnings, fresh_fit, only

TRIALS = 5


def slice_worth(problem: Problem, running: np.ndarray, near: Reservation) -> np.ndarray:
    """Before the activation cost, and with the other slices as in `running`.

    More than `TRIALS` slices are switched in groups, which keeps the work linear in their number.
    A group's effect on the other slices is then shared out by bandwidth.
    """

    def trial(chosen: np.ndarray, start: Reservation) -> tuple[Reservation, np.ndarray]:
        posed = only(problem, chosen)
        held = fresh_fit(posed, chosen, start)
        return held, earnings(posed, held)

    present = trial(running, near)
    worth, size = np.zeros(len(running)), -(-len(running) // TRIALS)
    for alike in (np.flatnonzero(running), np.flatnonzero(~running)):
        count = -(-len(alike) // size)
        for group in (alike[first::count] for first in range(count)):
            chosen = running.copy()
            chosen[group] ^= True
            other = trial(chosen, present[0])
            (held, on), (_, off) = (present, other) if running[group[0]] else (other, present)
            used_mhz = np.bincount(problem.users.slice_of, held.bandwidth_mhz.sum(axis=1))[group]
            share = (used_mhz + 1e-9) / (used_mhz + 1e-9).sum()
            worth[group] = on[group] + share * (on.sum() - off.sum() - on[group].sum())
    return worth
