"""The planner's dynamic program. Money is counted in steps, a fixed number to an income."""

import numpy as np

from slicegym.support.kernels import kernel

from ..bidding.values import best_options, clearing_price

STEPS_AN_INCOME = 8
LEVELS = np.linspace(-2.4, 2.4, 13)
"""Of the load's noise, in standard deviations."""
PRICES = np.geomspace(60, 1 / 60, 120)
"""Relative to the one that clears an income."""


def reward_curve(
    values: np.ndarray, bids: np.ndarray, income: float, spends: np.ndarray
) -> np.ndarray:
    """The reward of water-filling with each of `spends`, which are in incomes."""
    spent, earned = [bids[0].sum()], [values[0].sum()]
    for price in PRICES * clearing_price(values, bids, income):
        chosen, profit = best_options(values, bids, price)
        spent.append(chosen.sum())
        earned.append(profit + price * spent[-1])
    return np.interp(spends * income, spent, earned)


def transitions(noise: np.ndarray | float, persistence: float) -> np.ndarray:
    """The chance of each of `LEVELS` one period after each `noise`."""
    gaps = np.subtract.outer(persistence * np.asarray(noise), LEVELS) ** 2
    odds = np.exp((gaps.min(axis=-1, keepdims=True) - gaps) / (2 * (1 - persistence**2)))
    return odds / odds.sum(axis=-1, keepdims=True)


@kernel
def bank_values(
    curves: np.ndarray, loads: np.ndarray, chances: np.ndarray, banks: int
) -> np.ndarray:
    """Period × level × bank, by backward induction, with one more period that is worth nothing.

    `curves` is the reward by load and spend. `loads` (period × level) are its fractional rows.
    """
    periods, levels = loads.shape
    values, reward = np.zeros((periods + 1, levels, banks)), np.empty(curves.shape[1])
    for period in range(periods - 1, -1, -1):
        for level in range(levels):
            row = min(int(loads[period, level]), len(curves) - 2)
            part = loads[period, level] - row
            for spend in range(len(reward)):
                reward[spend] = (1 - part) * curves[row, spend] + part * curves[row + 1, spend]
            later = np.zeros(banks)
            for following in range(levels):
                for bank in range(banks):
                    later[bank] += chances[level, following] * values[period + 1, following, bank]
            for bank in range(banks):
                funds, best = bank + STEPS_AN_INCOME, -np.inf
                for spend in range(min(funds + 1, len(reward))):
                    best = max(best, reward[spend] + later[min(funds - spend, banks - 1)])
                values[period, level, bank] = best
    return values
