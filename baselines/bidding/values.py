"""What a share of each cell is worth to a slice that serves minimum rates first."""

from typing import TYPE_CHECKING

import numpy as np

from slicegym.envs.bidding.utility import alpha_fair
from slicegym.network.radio.sharing import count_served
from slicegym.support.kernels import kernel

if TYPE_CHECKING:
    from slicegym.envs.bidding import BiddingConfig, BiddingView

BISECTIONS = 24
LOG_PRICE_RANGE = (-25.0, 25.0)


def cell_values(view: "BiddingView", config: "BiddingConfig", shares: np.ndarray) -> np.ndarray:
    """Each cell's part of the reward, for `shares` of shape option × cell. It never falls."""
    terms = (config.fairness, config.rate_floor_mbps, config.outage_penalty)
    values = _cell_values(view.users, view.need, view.rate_mbps, shares, view.adaptive, terms)
    return values / view.divisor


@kernel
def _cell_values(
    users: np.ndarray,
    need: np.ndarray,
    rate_mbps: np.ndarray,
    shares: np.ndarray,
    adaptive: bool,
    terms: tuple[float, float, float],
) -> np.ndarray:
    fairness, floor_mbps, penalty = terms
    values = np.zeros(shares.shape)
    served = np.empty(users.shape[1], np.int32)
    for cell in range(len(users)):
        counts, rates = users[cell], rate_mbps[cell]
        count, load, slowest_mbps, at_whole_cell = 0, 0.0, np.inf, 0.0
        for mcs in range(len(counts)):
            if counts[mcs]:
                count += counts[mcs]
                load += counts[mcs] * need[cell, mcs]
                slowest_mbps = min(slowest_mbps, rates[mcs])
                at_whole_cell += counts[mcs] * alpha_fair(rates[mcs], fairness)
        if not count:
            continue
        at_floor = adaptive * count * alpha_fair(floor_mbps, fairness)
        for option in range(len(shares)):
            surplus, value = (shares[option, cell] - load) / count, 0.0
            if surplus <= 0:
                failed = count - count_served(counts, need[cell], shares[option, cell], served)
                value = at_floor - penalty * failed
            elif adaptive and surplus * slowest_mbps < floor_mbps:
                for mcs in range(len(counts)):
                    value += counts[mcs] * alpha_fair(
                        max(surplus * rates[mcs], floor_mbps), fairness
                    )
            elif adaptive and fairness == 1:
                value = at_whole_cell + count * np.log(surplus)
            elif adaptive:
                value = at_whole_cell * surplus ** (1 - fairness)
            values[option, cell] = value
    return values


@kernel
def best_options(values: np.ndarray, bids: np.ndarray, price: float) -> tuple[np.ndarray, float]:
    """Each cell's bid that maximises value − price × bid, and the sum of those maxima.

    `values` and `bids` are option × cell.
    """
    chosen, profit = np.zeros(bids.shape[1]), np.full(bids.shape[1], -np.inf)
    for option in range(len(bids)):
        for cell in range(bids.shape[1]):
            gain = values[option, cell] - price * bids[option, cell]
            chosen[cell] = bids[option, cell] if gain > profit[cell] else chosen[cell]
            profit[cell] = max(gain, profit[cell])
    return chosen, profit.sum()


@kernel
def clearing_price(values: np.ndarray, bids: np.ndarray, budget: float) -> float:
    """The least price of budget at which the cells' best options fit within it."""
    low, high = LOG_PRICE_RANGE
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if best_options(values, bids, np.exp(middle))[0].sum() > budget:
            low = middle
        else:
            high = middle
    return np.exp(high)
