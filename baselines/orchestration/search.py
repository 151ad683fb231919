"""Searches over the sets of slices to run, and over the changes to make."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from slicegym.envs.orchestration.outlook import Outlook
from slicegym.network.transport.refit import BOTH, KEEP, RATES

BLOCK, NEARBY = 5, 2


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
    days: Sequence[Sequence[Outlook]],
    periods: Sequence[int],
    running: np.ndarray,
    on_cost: float,
    off_cost: float = 0.0,
) -> np.ndarray:
    """Day × slice: what to run on days of so many `periods`, each sampled by a few outlooks.

    Slices are planned `BLOCK` at a time, with the others as planned so far. Sets that are more
    than `NEARBY` switches away are tried only if the best plan goes that far.
    """
    plan = np.tile(running, (len(days), 1))
    for block in np.array_split(np.arange(len(running)), -(-len(running) // BLOCK)):
        sets = every_set(len(block))
        switches = (sets != running[block]).sum(axis=1)
        for most in (NEARBY, BLOCK):
            earned = np.full((len(days), len(sets)), -np.inf)
            for day, i in product(range(len(days)), np.flatnonzero(switches <= most)):
                plan[day, block] = sets[i]
                earned[day, i] = periods[day] * np.mean([o.value(plan[day]) for o in days[day]])
            _, path = best_path(earned, sets, running[block], on_cost, off_cost)
            if switches[path].max() < most:
                break
        plan[:, block] = sets[path]
    return plan


class Found(NamedTuple):
    score: float
    change: np.ndarray


def improved(
    score: Callable[[np.ndarray], float], change: np.ndarray, movable: np.ndarray
) -> Found:
    """One pass of single moves from `change`. None adds new bandwidth, which needs a partner."""
    best = Found(score(change), change)
    for s in np.flatnonzero(movable):
        for other in (KEEP, RATES) if change[s] == BOTH else (RATES,):
            tried = best.change.copy()
            tried[s] = other
            if (value := score(tried)) > best.score:
                best = Found(value, tried)
    return best
