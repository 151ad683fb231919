"""Weak duality for (18): at any prices, a ceiling on what each set of slices can earn."""

import numpy as np

from slicegym.envs.activation.problem import Problem
from slicegym.network.radio.outage import LN2, outage_probability, outages
from slicegym.network.transport.prices import Prices, route_prices

from ..backhaul import (
    Ceiling,
    capacity_worth,
    least_by_slice,
    paid_to_slices,
    slice_surplus,
    within,
)


def ceiling(problem: Problem, prices: Prices, allowed: np.ndarray) -> Ceiling:
    """The dual function, which holds for every subset of the `allowed` slices."""
    plant, users, demand, terms, outage_weight, activation_cost = problem
    cell_price = prices.cell[users.cell]
    unlimited = np.where(allowed, 0, np.inf)
    # A minimum may subsidise a resource down to free, but no further, or the dual is infinite.
    min_bandwidth = within(
        terms, prices.min_bandwidth, least_by_slice(users, cell_price) + unlimited
    )
    band_price = cell_price - paid_to_slices(terms, min_bandwidth)[users.slice_of, None]
    theta = np.broadcast_to(outage_weight * terms.weight[users.slice_of, None], users.cell.shape)
    on = allowed[users.slice_of]
    rate_price = route_prices(plant.route_links, prices.link)[users.cell]
    snr = 10 ** (users.snr_db[on] / 10)
    rate_price[on] += theta[on] * _radio_cost(band_price[on] / theta[on], snr)
    min_rate = within(terms, prices.min_rate, least_by_slice(users, rate_price) + unlimited)
    user_price = rate_price.min(axis=1) - paid_to_slices(terms, min_rate)[users.slice_of]

    owed = min_rate * terms.min_rate_mbps + min_bandwidth * terms.min_bandwidth_mhz
    count = len(allowed)
    earned = slice_surplus(users, demand, terms, user_price) - owed[:count] - activation_cost
    return Ceiling(capacity_worth(plant, prices) - owed[count:].sum(), earned * allowed)


def _radio_cost(price: np.ndarray, snr: np.ndarray) -> np.ndarray:
    """A floor on the outage plus bandwidth bill of one Mbit/s: min over u of (G(u) + price) / u.

    The minimum is Z at the root of u·Z − G = price, so Z at any u below that root is a floor.
    """
    shape, price, snr = price.shape, price.ravel(), snr.ravel()
    low, high, one = np.zeros(len(snr)), np.log1p(12 * snr) / LN2, np.ones(len(snr))
    for _ in range(14):
        middle = (low + high) / 2
        below = middle * outage_probability(middle, snr) - outages(middle, one, snr) <= price
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return outage_probability(low, snr).reshape(shape)
