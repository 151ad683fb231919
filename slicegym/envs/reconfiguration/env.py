"""The Reconfiguration environment."""

from collections import defaultdict

import gymnasium as gym
import numpy as np

from ...network.radio.outage import efficiency_table, look_up_efficiency
from ...network.transport.refit import BOTH, KEEP
from ...network.transport.reservations import Reservation
from ...seeds import Split
from ..actions import unit_box
from ..backhaul.frozen import frozen
from ..backhaul.minimums import warn_of_minimums
from ..backhaul.model import Model
from ..backhaul.periods import DemandSource, Statistics, TraceLevels
from ..backhaul.sizing import sized
from ..base import Outcome, SliceEnv
from ..layout import Layout
from .actions import decode, full_size
from .appraisal import appraise
from .config import ReconfigurationConfig
from .problem import Problem
from .view import ReconfigurationView
from .world import draw_world


class ReconfigurationEnv(SliceEnv[ReconfigurationConfig]):
    """As demand and channels move, keep each slice's reservation or pay to change it."""

    name = "reconfiguration"
    config_class = ReconfigurationConfig
    viewer = f"{__package__}.viewer"
    action_entities = "slices"

    def _build(self) -> tuple[Layout, gym.Space]:
        self.config = config = sized(self.config)
        self.model = model = Model(config)
        self.source = DemandSource(config)
        slices, times = len(model.slices), config.periods + 1
        self._trace = (
            TraceLevels(config.trace, slices, times, config.period_s) if config.trace else None
        )
        self._eras = []
        """The terms, u* tables and kinds of demand, before the episode and during it."""
        for parts in (config.slices, config.slices_after or config.slices):
            tables = np.array([efficiency_table(s.outage_limit) for s in parts] * config.copies)
            exponential = np.array([s.distribution == "exponential" for s in parts] * config.copies)
            self._eras.append((model.terms(parts), tables, exponential[model.slice_of]))
        self._users_a_slice = np.bincount(model.slice_of)
        self._money = config.revenue_ceiling * self._users_a_slice.mean() / 40
        self._check_minimums()

        layout = Layout(slices=(slices, 14), network=(4,))
        if config.control == "full":
            return layout, unit_box(full_size(slices, model.nothing_reserved()))
        return layout, gym.spaces.MultiDiscrete(np.full(slices, 3))

    def _begin(self, rng: np.random.Generator, split: Split) -> None:
        self.world = draw_world(self.config, self.model, self._trace, rng, split)
        self.history: list[np.ndarray] = []
        """For each period so far, whether each slice's rates and its bandwidth changed."""
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._enter_period(-1)
        everything = np.full(len(self.level), BOTH)
        self.reservation, _ = self.seen.refit(self.model.nothing_reserved(), everything)
        self.last_level = self.fitted_level = self.level
        self._enter_period(0)
        self.appraisal = appraise(self.seen, self.reservation)

    def _check_minimums(self) -> None:
        """Warn if a trial episode starts short of its minimums. `reset` replaces all of it."""
        self._begin(np.random.default_rng(0), "train")
        account = self.problem(-1).account(self.reservation)
        reserved_mbps, missing = account.reserved_mbps.sum(), account.shortfall.sum()
        if missing > self.config.size:
            warn_of_minimums(
                self.config, f"holds {reserved_mbps:,.0f} Mbit/s and misses them by {missing:,.0f}"
            )

    def problem(self, period: int) -> Problem:
        """(24) under a period's true distributions. Only bounds may ask for a later one."""
        seen, statistics = self._period(period)
        return seen._replace(demand=statistics.true)

    def _period(self, period: int) -> tuple[Problem, Statistics]:
        config, world, time = self.config, self.world, period + 1
        terms, tables, exponential = self._eras[period >= 0]
        statistics = self.source.statistics(world.eta[time], exponential, [world.sample_key, time])
        users = world.users._replace(snr_db=world.snr_db[time])
        efficiency = look_up_efficiency(tables, users.slice_of, users.snr_db)
        costs = config.reconfiguration_cost, config.violation_penalty
        problem = Problem(self.model.plant, users, statistics.seen, terms, efficiency, *costs)
        return problem, statistics

    def _enter_period(self, period: int) -> None:
        self.period = period
        self.seen, self.statistics = self._period(period)
        total_mbps = np.bincount(self.model.slice_of, self.seen.demand.mean_mbps)
        self.level = np.log(total_mbps / self._users_a_slice)

    def _reserve(self, action: np.ndarray) -> tuple[Reservation, np.ndarray, np.ndarray]:
        """The next reservation, and the slices that pay for new rates and for new bandwidth."""
        held = self.reservation
        if self.config.control == "full":
            wanted, new_rates, new_bands = decode(self.seen, action)
            return self.seen.fit(held, wanted, new_rates, new_bands), new_rates, new_bands
        new = self.seen.refit(held, action)[0] if action.any() else held
        return new, action != KEEP, action == BOTH

    def _apply(self, action: np.ndarray) -> Outcome:
        self.reservation, new_rates, new_bands = self._reserve(action)
        changed = np.array([new_rates, new_bands])
        true = self.seen._replace(demand=self.statistics.true)
        account = true.account(self.reservation)
        rewards = true.rewards(account, int(changed.sum()))
        cost = -rewards["violation"] - rewards["shortfall"]

        sums = self._sums
        sums["offered"] += true.demand.mean_mbps.sum()
        sums["served"] += account.served_mbps.sum()
        sums["revenue"] += rewards["revenue"]
        sums["excess"] -= rewards["excess_demand"]
        sums["reserved"] += account.reserved_mbps.sum()
        sums["overreach"] += account.overreach_mbps.sum()
        sums["outage"] += account.outage_mbps.sum()
        sums["downlinks"] += account.downlinks.sum()
        sums["broken"] += account.broken_downlinks.sum()
        self.history.append(changed)
        self.fitted_level = np.where(new_bands, self.level, self.fitted_level)

        last = len(self.history) == self.config.periods
        if not last:
            self.last_level = self.level
            self._enter_period(self.period + 1)
        self.appraisal = appraise(self.seen, self.reservation)
        return Outcome(rewards, cost, last)

    def _observe(self) -> np.ndarray:
        appraisal, angle = self.appraisal, self.world.hour_angle[self.period + 1]
        budget_mhz, left = (
            self.model.plant.budget_mhz.sum(),
            self.config.periods - len(self.history),
        )
        slices = len(angle)
        moved, stale = self.level - self.last_level, self.level - self.fitted_level
        features = np.empty((14, slices))
        features[:4] = np.log1p(np.maximum(appraisal[:4], 0) / self._money)
        features[4:] = (
            4 * appraisal.marginal_revenue / self.seen.demand.slope[0] - 1,
            appraisal.bandwidth_mhz * (slices / budget_mhz) - 1,
            self._users_a_slice * (slices / len(self.model.slice_of)) - 1,
            self.level - 2.5 - np.log(self.config.size),
            moved,
            np.abs(moved),
            stale,
            np.abs(stale),
            np.sin(angle),
            np.cos(angle),
        )
        network = (
            np.log1p(max(appraisal.joint_gain.sum(), 0) / slices / self._money),
            10 * (1 - appraisal.bandwidth_mhz.sum() / budget_mhz),
            2 * left / self.config.periods - 1,
            min(left, 4) / 2 - 1,
        )
        return self.layout.pack(slices=features.T, network=network)

    def _metrics(self) -> dict[str, float]:
        sums, periods = self._sums, self.config.periods
        rate_changes, bandwidth_changes = np.sum(self.history, axis=(0, 2))
        return {
            "offered": sums["offered"],
            "served_share": sums["served"] / sums["offered"],
            "violation_rate": sums["overreach"] / max(sums["reserved"], 1e-9),
            "broken_downlink_share": sums["broken"] / max(sums["downlinks"], 1),
            "outage_mbps": sums["outage"] / periods,
            "revenue": sums["revenue"] / periods,
            "reserved_mbps": sums["reserved"] / periods,
            "excess_demand_mbps": sums["excess"] / periods,
            "rate_changes": rate_changes,
            "bandwidth_changes": bandwidth_changes,
        }

    def view(self) -> ReconfigurationView:
        return ReconfigurationView(
            period=self.period,
            known=frozen(self.seen),
            held=frozen(self.reservation),
            samples_mbps=self.statistics.samples_mbps,
            appraisal=frozen(self.appraisal),
            level=self.level,
            last_level=self.last_level,
            fitted_level=self.fitted_level,
            hour_angle=self.world.hour_angle[self.period + 1],
        )
