"""The most that any policy could earn with the episode known, paying for each change.

At each period's prices the slices decouple. A slice's earnings are then at most what it could earn
with only its rates held between changes, and at most the same with only its bandwidth held. So the
mean of those two problems, each charged twice for its own changes, bounds the return. Dynamic
programming over the stretches between changes solves both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slicegym.envs.reconfiguration import ReconfigurationEnv
from slicegym.envs.reconfiguration.problem import ROUNDING_MBPS, Problem
from slicegym.network.traffic.demand import best_response, expectations
from slicegym.network.transport.refit import BOTH
from slicegym.network.transport.reservations import Reservation

from ..backhaul import slice_surplus
from .duality import radio_price, tariff

TOLERANCE = 1e-5
LONGEST_STRETCH = 18
"""A longer one is valued as if it could change for nothing this often."""


class Period(NamedTuple):
    problem: Problem
    per_mbps: np.ndarray
    per_mhz: np.ndarray

    def unit_price(self, per_mhz: np.ndarray) -> np.ndarray:
        return self.per_mbps + radio_price(self.problem, per_mhz)

    def surplus(self, per_mhz: np.ndarray) -> np.ndarray:
        """The most that each slice clears if it may buy anything, and bandwidth costs this."""
        _, users, demand, terms, *_ = self.problem
        return slice_surplus(users, demand, terms, self.unit_price(per_mhz).min(axis=1))

    def least_per_mhz(self) -> np.ndarray:
        return self.problem.efficiency * np.maximum(-self.per_mbps, 0)

    def further_worth(self, rate_mbps: np.ndarray) -> np.ndarray:
        """What one more MHz is worth above `least_per_mhz`, to users who have these rates."""
        _, users, demand, terms, efficiency, *_ = self.problem
        pull = terms.weight[users.slice_of] * expectations(demand, rate_mbps)[2]
        return efficiency * np.maximum(pull[:, None] - np.maximum(self.per_mbps, 0), 1e-9)


def bound(env: ReconfigurationEnv) -> float:
    config, start = env.config, env.reservation
    held, periods, everything = start, [], np.full(len(env.level), BOTH)
    total = config.periods * held.bandwidth_mhz.size * ROUNDING_MBPS * config.violation_penalty
    for problem in map(env.problem, range(config.periods)):
        held, prices = problem.refit(
            held, everything, tolerance=TOLERANCE, most_rounds=1000, steady=True
        )
        fixed, *unit_prices = tariff(problem, prices, held)
        total += fixed.shared + fixed.slices.sum()
        periods.append(Period(problem, *unit_prices))
    unchanged = np.cumsum([_with_start(period, start) for period in periods], axis=0)
    best = _best_schedule(
        lambda first, end: _stretch(periods[first:end]), unchanged, 2 * config.reconfiguration_cost
    )
    return float(total + best.mean(axis=0).sum())


def _with_start(period: Period, start: Reservation) -> np.ndarray:
    """2 × slice: ceilings on a period with the first rates, and with the first bandwidth."""
    _, users, demand, terms, efficiency, *_ = period.problem
    rate_mbps = start.rate_mbps.sum(axis=2)
    revenue = terms.weight[users.slice_of] * expectations(demand, rate_mbps.sum(axis=1))[0]
    with_rates = revenue - (period.unit_price(period.per_mhz) * rate_mbps).sum(axis=1)
    allowed_mbps = (efficiency * start.bandwidth_mhz).sum(axis=1)
    worth = period.least_per_mhz() + period.further_worth(allowed_mbps)
    rent = ((worth - period.per_mhz) * start.bandwidth_mhz).sum(axis=1)
    with_bandwidth = period.surplus(worth) + np.bincount(users.slice_of, rent)
    return np.array([np.bincount(users.slice_of, with_rates), with_bandwidth])


def _stretch(periods: list[Period]) -> np.ndarray:
    """2 × slice: ceilings on periods with the same rates, and with the same bandwidth.

    The same bandwidth pays the sum of the periods' prices, however that is shared out among them.
    So any sharing gives a ceiling, and sharing by each period's marginal worth a tight one.
    """
    _, users, demand, terms, *_ = periods[0].problem
    weight = terms.weight[users.slice_of]
    pooled = demand._replace(survival=np.sum([p.problem.demand.survival for p in periods], axis=0))
    price = np.sum([p.unit_price(p.per_mhz) for p in periods], axis=0).min(axis=1)
    surplus, rate_mbps = best_response(pooled, np.maximum(price, 0) / weight)

    least = np.array([p.least_per_mhz() for p in periods])
    worth = np.array([p.further_worth(rate_mbps) for p in periods])
    rest = np.maximum(sum(p.per_mhz for p in periods) - least.sum(axis=0), 0)
    shares = least + rest * worth / worth.sum(axis=0)
    with_bandwidth = sum(p.surplus(share) for p, share in zip(periods, shares, strict=True))
    return np.array([np.bincount(users.slice_of, weight * surplus), with_bandwidth])


def _best_schedule(
    stretch: Callable[[int, int], np.ndarray], unchanged: np.ndarray, cost: float
) -> np.ndarray:
    """The best total of stretches that `cost` each, after a free one of `unchanged` earnings."""
    best = [np.zeros(unchanged.shape[1:])]
    for end, untouched in enumerate(unchanged, 1):
        options = [
            best[first] + stretch(first, end) - cost * (end - first < LONGEST_STRETCH)
            for first in range(max(end - LONGEST_STRETCH, 0), end)
        ]
        best.append(np.max([untouched, *options], axis=0))
    return best[-1]
