"""Searches over the sets of slices to run, and over the changes to make."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from slicegym.envs.orchestration.situation import earnings, fresh_fit, only
from slicegym.envs.reconfiguration.problem import Problem
from slicegym.network.transport.refit import BOTH, KEEP, RATES
from slicegym.network.transport.reservations import Reservation

BLOCK = 5


def every_set(slices: int) -> np.ndarray:
    return np.array(list(product([False, True], repeat=slices)))


def best_path(
    earned: np.ndarray, sets: np.ndarray, start: np.ndarray, on_cost: float, off_cost: float = 0.0
) -> tuple[float, list[int]]:
    """The most that day × set earnings leave after switching, and each day's set."""

    def switching(before: np.ndarray) -> np.ndarray:
        return on_cost * (sets > before).sum(axis=-1) + off_cost * (sets < before).sum(axis=-1)

    best, between, previous = earned[0] - switching(start), switching(sets[:, None]), []
    for today in earned[1:]:
        arriving = best[:, None] - between
        previous.append(arriving.argmax(axis=0))
        best = arriving.max(axis=0) + today
    path = [int(best.argmax())]
    for came_from in reversed(previous):
        path.insert(0, int(came_from[path[0]]))
    return float(best.max()), path


def best_schedule(
    days: Sequence[Sequence[Problem]],
    periods: Sequence[float],
    running: np.ndarray,
    held: Reservation,
    period_cost: np.ndarray,
    on_cost: float,
    off_cost: float,
    most_switches: int = 2,
) -> np.ndarray:
    """Day × slice: what to run on days that are each sampled by a few problems.

    Slices are planned `BLOCK` at a time, with the others as planned so far.
    """
    plan = np.tile(running, (len(days), 1))
    for block in np.array_split(np.arange(len(running)), -(-len(running) // BLOCK)):
        sets = every_set(len(block))
        sets = sets[(sets != running[block]).sum(axis=1) <= most_switches]
        earned = np.empty((len(days), len(sets)))
        for day, i in np.ndindex(earned.shape):
            chosen = plan[day].copy()
            chosen[block] = sets[i]
            posed = [only(problem, chosen) for problem in days[day]]
            gross = np.mean([earnings(p, fresh_fit(p, chosen, held)).sum() for p in posed])
            earned[day, i] = periods[day] * (gross - period_cost[day] @ chosen)
        plan[:, block] = sets[best_path(earned, sets, running[block], on_cost, off_cost)[1]]
    return plan


def improved(
    score: Callable[[np.ndarray], float], change: np.ndarray, movable: np.ndarray
) -> tuple[float, np.ndarray]:
    """One pass of single moves from `change`. Bandwidth alone is no use without a partner."""
    best = score(change)
    for s in np.flatnonzero(movable):
        for other in (KEEP, RATES) if change[s] == BOTH else (RATES,):
            tried = change.copy()
            tried[s] = other
            if (value := score(tried)) > best:
                best, change = value, tried
    return best, change


def in_parts(levels: np.ndarray, parts: int) -> list[np.ndarray]:
    """The mean levels of at most `parts` equal stretches of a day."""
    return [part.mean(axis=0) for part in np.array_split(levels, min(parts, len(levels)))]
