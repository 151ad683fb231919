"""Each period's optimum when changes are free, valued by its dual so that nothing can exceed it."""

import numpy as np

from slicegym.envs.reconfiguration import ReconfigurationEnv
from slicegym.envs.reconfiguration.problem import ROUNDING_MBPS, Problem
from slicegym.network.traffic.demand import excess_demand
from slicegym.network.transport.prices import Prices, route_prices
from slicegym.network.transport.refit import BOTH
from slicegym.network.transport.reservations import Reservation, slice_demand

from ..backhaul import Ceiling, capacity_worth, paid_to_slices, slice_surplus, within

TOLERANCE = 1e-5


def bound(env: ReconfigurationEnv) -> float:
    held, total = env.reservation, 0.0
    everything = np.full(len(env.level), BOTH)
    for period in range(env.config.periods):
        problem = env.problem(period)
        held, prices = problem.refit(held, everything, tolerance=TOLERANCE, most_rounds=1000)
        shared, slices = ceiling(problem, prices, held)
        total += shared + slices.sum()
    return total


def ceiling(problem: Problem, prices: Prices, near: Reservation) -> Ceiling:
    """The dual of (24) without its costs of change, and with (22) as the environment's penalty.

    The expected excess demand is replaced by its tangent at the reservation `near`.
    """
    plant, users, demand, terms, efficiency, _, penalty = problem
    reserved_mbps = problem.account(near).reserved_mbps
    mean, variance = slice_demand(users, demand, len(reserved_mbps))
    excess, slope, _ = np.transpose(list(map(excess_demand, mean, variance, reserved_mbps)))

    # Where a subsidy would make a resource pay for itself, the dual is infinite. So the subsidy
    # stops at the penalty on (22), and the access point's price rises to absorb it.
    min_rate = within(terms, prices.min_rate, penalty - slope)
    rate_subsidy = (paid_to_slices(terms, min_rate) + slope)[users.slice_of, None]
    band_subsidy = paid_to_slices(terms, prices.min_bandwidth)[users.slice_of, None]
    wired = route_prices(plant.route_links, prices.link)[users.cell] - rate_subsidy
    cell_price = prices.cell.copy()
    least_price = band_subsidy + efficiency * np.maximum(-wired, 0)
    np.maximum.at(cell_price, users.cell, least_price * (users.presence[:, None] > 0))
    radio = np.minimum((cell_price[users.cell] - band_subsidy) / efficiency, penalty)

    owed = min_rate * terms.min_rate_mbps + prices.min_bandwidth * terms.min_bandwidth_mhz
    slices = len(reserved_mbps)
    return Ceiling(
        capacity_worth(plant, prices._replace(cell=cell_price)) - owed[slices:].sum(),
        slice_surplus(users, demand, terms, (wired + radio).min(axis=1))
        - (excess + slope * reserved_mbps + owed[:slices])
        + ROUNDING_MBPS * np.bincount(users.slice_of, users.presence * radio.sum(axis=1)),
    )
