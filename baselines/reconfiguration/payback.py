"""Make the changes that would pay for themselves within a few periods."""

import gymnasium as gym
import numpy as np

from slicegym.envs.reconfiguration import ReconfigurationView
from slicegym.network.transport.refit import BOTH, KEEP, RATES

from .plans import Plan, Planner


class Payback(Planner):
    """Each estimated gain is counted for its own number of periods, and set against the cost.

    After a level has moved by more than `jump`, gains from trading bandwidth count only
    `doubt` times as much, since the jump may pass. A trade needs at least two slices.
    """

    def __init__(
        self,
        env: gym.Env,
        rates_periods: float = 1.4,
        own_periods: float = 0.9,
        joint_periods: float = 1.9,
        jump: float = 0.225,
        doubt: float = 0.9,
        company: float = 0.5,
    ) -> None:
        super().__init__(env)
        self.periods = np.array([rates_periods, own_periods, joint_periods])
        self.jump, self.doubt, self.company = jump, doubt, company

    def plan(self, view: ReconfigurationView) -> Plan:
        appraisal, cost = view.appraisal, self.config.reconfiguration_cost
        rates_periods, own_periods, joint_periods = np.minimum(
            self.periods, self.config.periods - view.period
        )
        if self.config.jump_rate and (np.abs(view.level - view.last_level) > self.jump).any():
            joint_periods *= self.doubt
        from_rates = rates_periods * appraisal.rates_gain
        alone = np.empty((3, len(from_rates)))
        alone[KEEP], alone[RATES] = 0, from_rates - cost
        alone[BOTH] = from_rates + own_periods * appraisal.own_gain - 2 * cost
        change = alone.argmax(axis=0)

        # A slice also helps its partners to their gains, by `company` of their mean.
        joint = joint_periods * appraisal.joint_gain
        extra = from_rates - 2 * cost - alone.max(axis=0)
        trades = extra + joint + self.company * joint.mean() > 0
        if trades.sum() > 1 and (extra + joint)[trades].sum() > 0:
            change[trades] = BOTH
        return Plan.of(change)
