"""Rates and bandwidth for the slices that are on: (18) with its binary variables fixed.

Outage is the perspective of a convex function, so the problem is jointly convex. Each round
moves every rate by a Newton step against the prices of links and minimums, then scales every
bandwidth by the square root of its marginal value and renormalises at each access point.
"""

import math
from functools import cache

import numpy as np

from ...support.kernels import kernel
from ..radio.outage import HIGHEST_SNR_DB, LOWEST_SNR_DB, expected_outage, outage_probability
from ..traffic.demand import SMALL_RATE, TYPICAL_RATE, Demand, marginal_revenue
from . import prices as pr
from .prices import STIFFNESS, VIOLATION, Prices, price_of
from .reservations import (
    Plant,
    Reservation,
    Terms,
    Users,
    shrink_to_fit,
    totals,
)

ROWS_PER_DB = 4
TABLE_POINTS = 64
LEAST_SHARE = 1e-5
"""Of a budget. A downlink keeps this much while the rounds last, so that it can grow back."""
TRACE_SHARE = 5e-4
"""Of a user's typical rate. A smaller rate is on its way to zero, and is dropped."""


@cache
def _fading_tables() -> tuple[np.ndarray, np.ndarray]:
    """By SNR: table points per bit/s/Hz; and ∂outage/∂rate and −∂outage/∂bandwidth at each."""
    snr_db = np.arange(LOWEST_SNR_DB, HIGHEST_SNR_DB + 0.1, 1 / ROWS_PER_DB)
    snr = 10 ** (snr_db[:, None] / 10)
    step = np.log2(1 + 10 * snr) / (TABLE_POINTS - 1)
    efficiency = step * np.arange(TABLE_POINTS)
    by_rate = outage_probability(efficiency, snr)
    by_bandwidth = efficiency * by_rate - expected_outage(efficiency, 1.0, snr)
    return 1 / step.ravel(), np.stack([by_rate, by_bandwidth], axis=-1)


def allocate(
    plant: Plant,
    users: Users,
    demand: Demand,
    terms: Terms,
    outage_weight: float,
    active: np.ndarray,
    tolerance: float = 5e-4,
    most_rounds: int = 400,
) -> tuple[Reservation, Prices]:
    """The best reservation for the `active` slices, and the prices that support it.

    `terms` must be those that bind. The rounds end when one gains less than `tolerance` of the
    revenue. A slice that is active by a fraction counts by that fraction.
    """
    users = Users(users.slice_of, users.presence * active[users.slice_of], users.cell, users.snr_db)
    rate, bandwidth, *prices = _allocate(
        plant, users, demand, terms, outage_weight, *_fading_tables(), tolerance, most_rounds
    )
    return Reservation(rate, bandwidth), Prices(*prices)


@kernel(error_model="numpy")
def _allocate(
    plant: Plant,
    users: Users,
    demand: Demand,
    terms: Terms,
    theta: float,
    table_scale: np.ndarray,
    table: np.ndarray,
    tolerance: float,
    most_rounds: int,
) -> tuple[np.ndarray, ...]:
    cell, presence, budget = users.cell, users.presence, plant.budget_mhz
    cells, routes, hops = plant.route_links.shape
    rate, bandwidth = np.zeros(cell.shape), np.zeros(cell.shape)
    value, follows = np.zeros(cell.shape), np.zeros(cell.shape)
    row = np.zeros(cell.shape, np.int64)
    cell_mhz, cell_mbps, cell_price = np.zeros(cells), np.zeros(cells), np.zeros(cells)
    split = np.full((cells, routes), 1 / routes)
    watched, share = np.full((cells, routes * hops + 1), -1), np.zeros((cells, routes * hops + 1))

    unit = demand.slope[0] * terms.weight.max()
    links = pr.capacity_rows(plant.capacity_mbps, plant.capacity_mbps, unit)
    floors = pr.minimum_rows(terms.min_rate_mbps, unit, terms.shortfall_penalty)
    band_floors = pr.minimum_rows(terms.min_bandwidth_mhz, unit / 20, terms.shortfall_penalty)
    worth = pr.revenue_scale(users, demand, terms)

    for k in range(len(cell)):
        for d in range(cell.shape[1] if presence[k] > 0 else 0):
            row[k, d] = int((users.snr_db[k, d] - LOWEST_SNR_DB) * ROWS_PER_DB + 0.5)
            bandwidth[k, d] = demand.mean_mbps[k] / table_scale[row[k, d]] / (1 + 5 * d * d)
            cell_mhz[cell[k, d]] += presence[k] * bandwidth[k, d]
    for k in range(len(cell)):
        for d in range(cell.shape[1] if presence[k] > 0 else 0):
            bandwidth[k, d] *= budget[cell[k, d]] / cell_mhz[cell[k, d]]
            usable = 0.5 * TABLE_POINTS / table_scale[row[k, d]] * bandwidth[k, d]
            rate[k, d] = min(usable, demand.mean_mbps[k] / (1 + d))

    held = Reservation(np.zeros((*cell.shape, routes)), bandwidth)
    unsettled = 0.0
    for done in range(most_rounds):
        pr.count_loads(users, terms, rate, bandwidth, cell_mbps, cell_mhz, floors, band_floors)
        unsettled += pr.route_traffic(plant.route_links, cell_mbps, split, links)
        pr.watch_links(plant, split, links, watched, share)
        unsettled += _step_rates(
            users, demand, terms, theta, table_scale, table, row, links, watched, share, floors,
            rate, bandwidth, value, follows,
        )  # fmt: skip
        unsettled += pr.update_multipliers(links, 0.6) + pr.update_multipliers(floors, 0.6)
        unsettled += pr.update_multipliers(band_floors, 0.3)
        settled = done >= 5 and unsettled < tolerance * worth
        if settled or done == most_rounds - 1:
            pr.split_rates(cell, rate, split, held.rate_mbps)
            _drop_traces(held.rate_mbps, demand)
            shrink_to_fit(plant, users, held)
            rate_mbps, bandwidth_mhz = totals(terms, users, held)
            short = pr.press_minimums(floors, rate_mbps)
            if not (pr.press_minimums(band_floors, bandwidth_mhz) or short):
                break
        if done < most_rounds - 1:
            pace = 1.0 if done < pr.FULL_PACE_ROUNDS else 0.5
            unsettled = _step_bandwidth(
                users, terms, budget, band_floors, value, follows, pace, rate, bandwidth, cell_price
            )
            # Bandwidth answers to ratios of value, so its minimums must scale with its price.
            pr.set_stiffness(band_floors, cell_price.mean() + 1e-3 * unit)
    multipliers = pr.multipliers(links), cell_price, pr.multipliers(floors)
    return (held.rate_mbps, bandwidth, *multipliers, pr.multipliers(band_floors))


@kernel
def _drop_traces(rate_mbps: np.ndarray, demand: Demand) -> None:
    for k in range(len(rate_mbps)):
        least_mbps = TRACE_SHARE * min(demand.mean_mbps[k], demand.grid_mbps[TYPICAL_RATE])
        for d in range(rate_mbps.shape[1]):
            for m in range(rate_mbps.shape[2]):
                if rate_mbps[k, d, m] < least_mbps:
                    rate_mbps[k, d, m] = 0.0


@kernel(error_model="numpy", fastmath={"arcp", "contract"})
def _step_rates(
    users: Users,
    demand: Demand,
    terms: Terms,
    theta: float,
    table_scale: np.ndarray,
    table: np.ndarray,
    row: np.ndarray,
    links: np.ndarray,
    watched: np.ndarray,
    share: np.ndarray,
    floors: np.ndarray,
    rate: np.ndarray,
    bandwidth: np.ndarray,
    value: np.ndarray,
    follows: np.ndarray,
) -> float:
    """One Newton step on each rate in turn. Return the gain.

    It also fills in each downlink's marginal `value` of bandwidth, and how closely its rate
    `follows` a change of bandwidth.
    """
    cell, grid, slope, survival = users.cell, demand.grid_mbps, demand.slope, demand.survival
    gain, last = 0.0, TABLE_POINTS - 1.001
    for k in range(len(cell)):
        presence, s = users.presence[k], users.slice_of[k]
        if presence == 0:
            continue
        tenant, weight, total = terms.tenant_party[s], terms.weight[s], 0.0
        for d in range(cell.shape[1]):
            total += rate[k, d]
        pull, fall = marginal_revenue(grid, slope, survival, k, total)
        pull = weight * pull + price_of(floors, s) + price_of(floors, tenant)
        floor_fall = pr.minimum_stiffness(floors, s) + pr.minimum_stiffness(floors, tenant)
        fall = weight * fall + presence * floor_fall
        moved = 0.0
        for d in range(cell.shape[1]):
            b, snr = cell[k, d], row[k, d]
            points_per_mbps = table_scale[snr] / bandwidth[k, d]
            place = min(rate[k, d] * points_per_mbps, last)
            j = int(place)
            rise = table[snr, j + 1, 0] - table[snr, j, 0]
            net = pull - fall * moved - weight * theta * (table[snr, j, 0] + (place - j) * rise)
            # Where the distribution function is flat, a pure Newton step would overshoot it.
            rise = max(rise, 0.01) if place < last else 0.0
            bend = weight * theta * rise * points_per_mbps
            stiffness, i = bend + fall + 1e-9, 0
            while watched[b, i] >= 0:
                net -= share[b, i] * price_of(links, watched[b, i])
                stiffness += presence * share[b, i] * links[watched[b, i], STIFFNESS]
                i += 1
            step = min(max(net / stiffness, -0.6 * rate[k, d]), 0.5 * total + grid[SMALL_RATE])
            rate[k, d] += step
            moved += step
            gain += presence * net * step
            for link in range(i):
                links[watched[b, link], VIOLATION] += presence * share[b, link] * step
            place = min(rate[k, d] * points_per_mbps, last)
            j = int(place)
            rise = table[snr, j + 1, 1] - table[snr, j, 1]
            value[k, d] = weight * theta * (table[snr, j, 1] + (place - j) * rise)
            follows[k, d] = bend / stiffness
        floors[s, VIOLATION] -= presence * moved
        floors[tenant, VIOLATION] -= presence * moved
    return gain


@kernel(error_model="numpy", fastmath={"arcp", "contract"})
def _step_bandwidth(
    users: Users,
    terms: Terms,
    budget_mhz: np.ndarray,
    band_floors: np.ndarray,
    value: np.ndarray,
    follows: np.ndarray,
    pace: float,
    rate: np.ndarray,
    bandwidth: np.ndarray,
    cell_price: np.ndarray,
) -> float:
    """Move each access point's bandwidth towards where it is worth most. Return the gain."""
    cell, presence = users.cell, users.presence
    claimed, growth = np.zeros(len(budget_mhz)), np.empty(cell.shape)
    cell_price[:] = 0
    for k in range(len(cell)):
        s = users.slice_of[k]
        bonus = price_of(band_floors, s) + price_of(band_floors, terms.tenant_party[s]) + 1e-9
        for d in range(cell.shape[1] if presence[k] > 0 else 0):
            b = cell[k, d]
            value[k, d] += bonus
            cell_price[b] += presence[k] * bandwidth[k, d] * value[k, d] / budget_mhz[b]
    for k in range(len(cell)):
        for d in range(cell.shape[1] if presence[k] > 0 else 0):
            b = cell[k, d]
            least = max(0.3, LEAST_SHARE * budget_mhz[b] / bandwidth[k, d])
            growth[k, d] = max(min(math.sqrt(value[k, d] / cell_price[b]), 3.0), least)
            claimed[b] += presence[k] * bandwidth[k, d] * growth[k, d] / budget_mhz[b]
    gain = 0.0
    for k in range(len(cell)):
        for d in range(cell.shape[1] if presence[k] > 0 else 0):
            change = pace * (growth[k, d] / claimed[cell[k, d]] - 1)
            gain += presence[k] * bandwidth[k, d] * change * value[k, d]
            bandwidth[k, d] *= 1 + change
            rate[k, d] *= 1 + change * follows[k, d]
    return abs(gain)
