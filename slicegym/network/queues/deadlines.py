"""Fluid queues with deadlines in every cell, served by RL-NSB's Algorithm 2."""

import numpy as np

from ...support.kernels import kernel

NEGLIGIBLE_BLOCKS = 1e-9


@kernel
def serve_tick(backlog: np.ndarray, urgency: np.ndarray, capacity: float) -> None:
    """Lines 12 to 19: serve `backlog` in place, highest μ first, with equal shares on a tie."""
    while capacity > NEGLIGIBLE_BLOCKS:
        highest, tied = 0.0, 0
        for i in range(len(backlog)):
            if backlog[i] > 0 and urgency[i] >= highest:
                tied = tied + 1 if urgency[i] == highest else 1
                highest = urgency[i]
        if tied == 0:
            return
        share = capacity / tied
        for i in range(len(backlog)):
            if backlog[i] > 0 and urgency[i] == highest:
                served = min(backlog[i], share)
                backlog[i] -= served
                capacity -= served


@kernel
def schedule(
    usage: np.ndarray,
    capacity: np.ndarray,
    tenant: np.ndarray,
    blocks: np.ndarray,
    start: np.ndarray,
    slots: np.ndarray,
    deadline_ticks: np.ndarray,
    ticks_per_slot: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run one window. Return slot × cell demand and service, and slot × slice misses.

    A slice's life is cut into frames of its class's deadline. What arrived in a frame and is
    still waiting when the frame, or the slice, ends is missed. Results are in block-slots.
    """
    window, _, cells = usage.shape
    demand, served = np.zeros((window, cells)), np.zeros((window, cells))
    missed = np.zeros((window, len(tenant)))
    waiting = np.zeros((cells, len(tenant)))
    for slot in range(window):
        active = np.flatnonzero((start <= slot) & (slot < start + slots))
        ticks_left = np.empty((ticks_per_slot, len(active)))
        for k, i in enumerate(active):
            for tick in range(ticks_per_slot):
                age = (slot - start[i]) * ticks_per_slot + tick
                in_frame = deadline_ticks[i] - age % deadline_ticks[i]
                ticks_left[tick, k] = min(in_frame, slots[i] * ticks_per_slot - age)
        arriving, backlog, lost = np.empty((3, len(active)))
        for cell in range(cells):
            for k, i in enumerate(active):
                arriving[k] = blocks[i] * usage[slot, tenant[i], cell]
                backlog[k] = waiting[cell, i]
            demand[slot, cell] = served[slot, cell] = arriving.sum()
            if arriving.sum() + backlog.sum() > capacity[cell] or backlog.any():
                served[slot, cell] = _serve_slot(
                    arriving, backlog, lost, ticks_left, capacity[cell]
                )
                for k, i in enumerate(active):
                    waiting[cell, i] = backlog[k]
                    missed[slot, i] += lost[k] / ticks_per_slot
    return demand, served, missed


@kernel
def _serve_slot(
    arriving: np.ndarray,
    backlog: np.ndarray,
    lost: np.ndarray,
    ticks_left: np.ndarray,
    capacity: float,
) -> float:
    """One cell for one slot: update `backlog`, fill `lost`, and return the mean blocks in use."""
    urgency = np.empty(len(backlog))
    lost[:] = 0
    used = 0.0
    for left in ticks_left:
        total = 0.0
        for k in range(len(backlog)):
            backlog[k] += arriving[k]
            # The present tick counts as time left, so μ never divides by zero.
            urgency[k] = backlog[k] / left[k]
            total += backlog[k]
        used += min(total, capacity)
        if total <= capacity:
            backlog[:] = 0
            continue
        serve_tick(backlog, urgency, capacity)
        for k in range(len(backlog)):
            if left[k] == 1:
                lost[k] += backlog[k]
                backlog[k] = 0
    return used / len(ticks_left)
