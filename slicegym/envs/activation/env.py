"""The Activation environment."""

from collections import defaultdict

import gymnasium as gym
import numpy as np

from ...seeds import Split
from ..backhaul.frozen import frozen
from ..backhaul.minimums import warn_of_minimums
from ..backhaul.model import Model
from ..backhaul.periods import DemandSource, TraceLevels
from ..backhaul.sizing import sized
from ..base import Outcome, SliceEnv
from ..layout import Layout
from .config import ActivationConfig
from .problem import Problem
from .view import ActivationView
from .world import PERIOD_S, draw_world

RECENT_WEIGHT = 0.5
HEAVY_OUTAGE = 0.3
"""Of the reserved rate. A minimum can be met on paper, by rate that the radio then loses."""


class ActivationEnv(SliceEnv[ActivationConfig]):
    """Choose the slices that are on; the allocator reserves backhaul and radio for them.

    The reservation is a convex problem that leaves nothing to decide, so both controls are alike.
    """

    name = "activation"
    config_class = ActivationConfig
    viewer = f"{__package__}.viewer"
    action_entities = "slices"

    def _build(self) -> tuple[Layout, gym.Space]:
        self.config = config = sized(self.config)
        self.model = Model(config)
        self.terms = self.model.terms(config.slices)
        self.source = DemandSource(config)
        slices = len(self.model.slices)
        self._trace = (
            TraceLevels(config.trace, slices, config.periods, PERIOD_S) if config.trace else None
        )
        self._users_a_slice = np.bincount(self.model.slice_of)
        self._money = config.revenue_ceiling * self._users_a_slice.mean() / 4
        self._check_minimums()
        return Layout(slices=(slices, 10), network=(4,)), gym.spaces.MultiBinary(slices)

    def _begin(self, rng: np.random.Generator, split: Split) -> None:
        self.world = draw_world(self.config, self.model, self._trace, rng, split)
        self.period = 0
        self.history: list[np.ndarray] = []
        """The slices that were on in each period so far."""
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._enter_period()
        self.recent_level = self.level
        # The episode takes over a running network, with its busier slices on.
        self.price = 0.0
        self._reserve(self.level >= np.median(self.level))
        self._appraise()

    def _check_minimums(self) -> None:
        """Warn if a trial episode starts short of its minimums. `reset` replaces all of it."""
        self._begin(np.random.default_rng(0), "train")
        account, terms = self.account, self.terms
        # A tenant whose slices are all off is short by choice.
        idle = np.isin(np.arange(len(account.shortfall)), terms.tenant_party)
        idle[terms.tenant_party[self.active]] = False
        missing = account.shortfall[~idle].sum()
        reserved_mbps, lost_mbps = account.reserved_mbps.sum(), account.outage_mbps.sum()
        owed_mbps = terms.min_rate_mbps[: len(self.active)] @ self.active
        if missing > self.config.size:
            warn_of_minimums(
                self.config, f"holds {reserved_mbps:,.0f} Mbit/s and misses them by {missing:,.0f}"
            )
        elif lost_mbps > HEAVY_OUTAGE * reserved_mbps and reserved_mbps - lost_mbps < owed_mbps:
            warn_of_minimums(
                self.config, f"loses {lost_mbps:,.0f} of its {reserved_mbps:,.0f} Mbit/s to outage"
            )

    def problem(self, period: int) -> Problem:
        """(18) under a period's true distributions. Only bounds may ask for a later one."""
        return self.seen._replace(demand=self.world.statistics(self.source, period).true)

    def _enter_period(self) -> None:
        config, users = self.config, self.world.users
        self.statistics = self.world.statistics(self.source, self.period)
        self.seen = Problem(
            self.model.plant,
            users,
            self.statistics.seen,
            self.terms,
            config.outage_weight,
            config.activation_cost,
        )
        mean_mbps = np.bincount(users.slice_of, self.seen.demand.mean_mbps) / self._users_a_slice
        self.level = np.log(mean_mbps)

    def _reserve(self, active: np.ndarray) -> None:
        self.active = active
        self.reservation, _ = self.seen.allocate(active)
        self.account = expected = self.seen.account(active, self.reservation)
        if self.statistics.true is not self.statistics.seen:
            true = self.seen._replace(demand=self.statistics.true)
            self.account = true.account(active, self.reservation)
        reserved_mbps = expected.reserved_mbps.sum()
        if reserved_mbps > 0:
            self.price = float(self.terms.weight @ expected.marginal_worth / reserved_mbps)

    def _appraise(self) -> None:
        surplus, self._wanted_mbps = self.seen.surplus(self.price)
        self.profit = surplus - self.config.activation_cost

    def _apply(self, action: np.ndarray) -> Outcome:
        active = action.astype(bool)
        startups = np.count_nonzero(active > self.active)
        self._reserve(active)
        account = self.account
        rewards = self.seen.rewards(active, account)
        rewards["startup"] = -self.config.startup_cost * startups
        shortfall = account.shortfall.sum()

        sums = self._sums
        sums["offered"] += self.world.users.presence @ self.statistics.true.mean_mbps
        sums["served"] += account.served_mbps.sum()
        sums["revenue"] += rewards["revenue"]
        sums["reserved"] += account.reserved_mbps.sum()
        sums["outage"] += account.outage_mbps.sum()
        sums["startups"] += startups
        sums["violations"] += shortfall > 0
        self.history.append(active)

        last = len(self.history) == self.config.periods
        if not last:
            self.recent_level = self.recent_level + RECENT_WEIGHT * (self.level - self.recent_level)
            self.period += 1
            self._enter_period()
        self._appraise()
        return Outcome(rewards, shortfall, last)

    def _observe(self) -> np.ndarray:
        terms, slices, season = self.terms, len(self.active), self.world.season[self.period]
        tenant = terms.tenant_party
        siblings_on = np.bincount(tenant, self.active)[tenant] - self.active
        has_minimum = (terms.min_rate_mbps + terms.min_bandwidth_mhz)[tenant] > 0
        features = np.array(
            [
                2.0 * self.active - 1,
                2 * self.profit / self._money,
                self.level - 3 - np.log(self.config.size),
                2 * (self.level - self.recent_level),
                np.sin(season),
                np.cos(season),
                self._wanted_mbps / self._users_a_slice / (20 * self.config.size) - 1,
                terms.weight - 1,
                has_minimum,
                has_minimum & (siblings_on == 0),
            ]
        )
        network = (
            4 * self.price / self.seen.demand.slope[0] - 1,
            2 * np.count_nonzero(self.active) / slices - 1,
            1 - 2 * len(self.history) / self.config.periods,
            min(self.config.periods - len(self.history), 4) / 2 - 1,
        )
        return self.layout.pack(slices=features.T, network=network)

    def _metrics(self) -> dict[str, float]:
        sums, periods = self._sums, self.config.periods
        return {
            "offered": sums["offered"],
            "served_share": sums["served"] / sums["offered"],
            "violation_rate": sums["violations"] / periods,
            "revenue": sums["revenue"] / periods,
            "reserved_mbps": sums["reserved"] / periods,
            "outage_mbps": sums["outage"] / periods,
            "active_slices": np.sum(self.history) / periods,
            "startups": sums["startups"],
        }

    def view(self) -> ActivationView:
        return ActivationView(
            period=self.period,
            active=self.active,
            known=frozen(self.seen),
            samples_mbps=self.statistics.samples_mbps,
            price=self.price,
            profit=self.profit,
            level=self.level,
            recent_level=self.recent_level,
            season=self.world.season[self.period],
        )
