"""The hindsight bound: the Broker's linear program over a whole episode, with penalties by class.

Requests may be admitted in part and at several starts, and the true traffic may be served in any
slot of its frame, in any order. The program is large, so its dual is minimised instead. At any
prices for a block in each slot and cell, the worth of all blocks plus each request's best profit
is a bound, and the lowest such is the program's optimum.
"""

import numpy as np

from slicegym.envs.broker.base import DEADLINES
from slicegym.envs.rolling_broker import RollingBrokerEnv
from slicegym.support.kernels import kernel

ITERATIONS = 300
FIRST_STEP, LAST_STEP = 2.0, 0.03
"""In mean prices."""
MOMENTUM = 0.8


def bound(env: RollingBrokerEnv, iterations: int = ITERATIONS) -> float:
    config, world = env.config, env.world
    requests = world.requests[world.first[0] :]
    opening = config.window_slots * np.repeat(np.arange(config.windows), np.diff(world.first))
    usage = world.usage[env.generator.activity.history_slots :]
    due = shares_due(config.slots(config.request_s[1]), config.ticks_per_slot)
    columns = requests.tenant, requests.traffic_class, opening + requests.earliest, requests.slots
    whole, worth = np.column_stack(columns), np.column_stack([requests.blocks, requests.price])

    mean_price = requests.price.sum() / (requests.blocks @ requests.slots * len(env.capacity))
    prices, direction = np.zeros((2, len(usage), len(env.capacity)))
    lowest = np.inf
    for step in mean_price * np.geomspace(FIRST_STEP, LAST_STEP, iterations):
        profit, taken = _best_responses(
            prices, usage, whole, worth, env.penalties, due, config.starts
        )
        lowest = min(lowest, profit + prices.sum(axis=0) @ env.capacity)
        direction += (1 - MOMENTUM) * (taken / env.capacity - 1 - direction)
        prices = np.maximum(prices + step * direction, 0)
    return float(lowest)


def shares_due(longest: int, ticks: int) -> np.ndarray:
    """Class × age × wait: the share of a slot's traffic whose frame ends that many slots later."""
    tick = np.arange(longest * ticks)
    last_tick = tick // DEADLINES[:, None] * DEADLINES[:, None] + DEADLINES[:, None] - 1
    wait = np.minimum(last_tick // ticks - tick // ticks, longest - 1)
    due = np.zeros((len(DEADLINES), longest, wait.max() + 1))
    np.add.at(due, (np.arange(len(DEADLINES))[:, None], tick // ticks, wait), 1 / ticks)
    return due


@kernel(fastmath=True)
def _best_responses(
    prices: np.ndarray,
    usage: np.ndarray,
    whole: np.ndarray,
    worth: np.ndarray,
    penalties: np.ndarray,
    due: np.ndarray,
    starts: int,
) -> tuple[float, np.ndarray]:
    """The requests' profit if each buys its cheapest blocks, and how many of each they buy."""
    horizon, cells = prices.shape
    waits = due.shape[2]
    cheapest, where = np.empty((waits, horizon, cells)), np.empty((waits, horizon, cells), np.int32)
    for wait in range(waits):
        for slot in range(horizon):
            last = min(slot + wait, horizon - 1)
            for cell in range(cells):
                later = wait == 0 or prices[last, cell] < cheapest[wait - 1, slot, cell]
                cheapest[wait, slot, cell] = (
                    prices[last, cell] if later else cheapest[wait - 1, slot, cell]
                )
                where[wait, slot, cell] = last if later else where[wait - 1, slot, cell]

    profit, taken = 0.0, np.zeros((horizon, cells))
    cost = np.empty((due.shape[1] + starts, waits))
    for i in range(len(whole)):
        tenant, k, earliest, slots = whole[i, 0], whole[i, 1], whole[i, 2], whole[i, 3]
        blocks, penalty, best, best_start = worth[i, 0], penalties[k], 0.0, -1
        cost[:] = -1  # Each is worked out when it is first needed.
        for start in range(earliest, earliest + starts):
            net = worth[i, 1]
            for age in range(slots):
                for frame in range(waits):
                    if due[k, age, frame] > 0:
                        slot, wait = start + age, min(frame, slots - 1 - age)
                        if cost[slot - earliest, wait] < 0:
                            total = 0.0
                            for cell in range(cells):
                                total += usage[slot, tenant, cell] * min(
                                    cheapest[wait, slot, cell], penalty
                                )
                            cost[slot - earliest, wait] = total
                        net -= blocks * due[k, age, frame] * cost[slot - earliest, wait]
            if net > best:
                best, best_start = net, start
        profit += best
        for age in range(slots if best > 0 else 0):
            for frame in range(waits):
                slot, wait = best_start + age, min(frame, slots - 1 - age)
                for cell in range(cells if due[k, age, frame] > 0 else 0):
                    if cheapest[wait, slot, cell] < penalty:
                        traffic = blocks * due[k, age, frame] * usage[slot, tenant, cell]
                        taken[where[wait, slot, cell], cell] += traffic
    return profit, taken
