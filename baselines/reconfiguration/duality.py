"""Weak duality for (24): prices at which each user can be left to buy what it likes."""

from typing import NamedTuple

import numpy as np

from slicegym.envs.reconfiguration.problem import ROUNDING_MBPS, Problem
from slicegym.network.traffic.demand import excess_demand
from slicegym.network.transport.prices import Prices, route_prices
from slicegym.network.transport.reservations import Reservation, slice_demand

from ..backhaul import Ceiling, capacity_worth, paid_to_slices, slice_surplus, within


class Tariff(NamedTuple):
    """The Lagrangian of one period, with (21) replaced by a tangent."""

    fixed: Ceiling
    """Its terms that no reservation changes."""
    per_mbps: np.ndarray
    """User × downlink: the links' price, less what minimums and (21) pay. It may be negative."""
    per_mhz: np.ndarray
    """User × downlink. It is high enough that no Mbit/s pays for itself."""


def tariff(problem: Problem, prices: Prices, near: Reservation) -> Tariff:
    """At `prices`, and with the tangent at the reservation `near`."""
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

    owed = min_rate * terms.min_rate_mbps + prices.min_bandwidth * terms.min_bandwidth_mhz
    slices = len(reserved_mbps)
    fixed = Ceiling(
        capacity_worth(plant, prices._replace(cell=cell_price)) - owed[slices:].sum(),
        -(excess + slope * reserved_mbps + owed[:slices]),
    )
    return Tariff(fixed, wired, cell_price[users.cell] - band_subsidy)


def radio_price(problem: Problem, per_mhz: np.ndarray) -> np.ndarray:
    """Of a Mbit/s on each downlink: the bandwidth that (22) asks for, or else the penalty."""
    return np.minimum(per_mhz / problem.efficiency, problem.violation_penalty)


def ceiling(problem: Problem, prices: Prices, near: Reservation) -> Ceiling:
    """The dual of (24) without its costs of change, and with (22) as the environment's penalty."""
    _, users, demand, terms, *_ = problem
    (shared, slices), per_mbps, per_mhz = tariff(problem, prices, near)
    radio = radio_price(problem, per_mhz)
    surplus = slice_surplus(users, demand, terms, (per_mbps + radio).min(axis=1))
    rounding = ROUNDING_MBPS * np.bincount(users.slice_of, users.presence * radio.sum(axis=1))
    return Ceiling(shared, slices + surplus + rounding)
