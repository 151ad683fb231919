"""The Orchestration environment."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...network.radio.outage import efficiency_table
from ...network.traffic.demand import revenue_curve
from ...network.transport.refit import BOTH, KEEP
from ...network.transport.reservations import Reservation
from ...seeds import Split
from ..actions import unit_box
from ..backhaul.frozen import frozen
from ..backhaul.minimums import warn_of_minimums
from ..backhaul.model import Model
from ..backhaul.sizing import sized
from ..base import Outcome, SliceEnv
from ..layout import Layout
from ..reconfiguration.actions import decode, full_size
from .config import OrchestrationConfig
from .observation import NETWORK_FEATURES, SLICE_FEATURES, features
from .record import Record
from .situation import Situation, carried_mbps, fresh_fit, only, released
from .tally import Tally
from .view import OrchestrationView
from .world import TraceWeeks, draw_world, exponential_users
from .worth import slice_worth


class Decision(NamedTuple):
    """A completed action."""

    running: np.ndarray
    new_rates: np.ndarray
    new_bands: np.ndarray
    reservation: Reservation
    shift: np.ndarray
    """The logarithm of each slice's reserve factor."""
    valid: bool


class OrchestrationEnv(SliceEnv[OrchestrationConfig]):
    """Switch slices each midnight and refit them through the day, from measurements alone."""

    name = "orchestration"
    config_class = OrchestrationConfig
    viewer = f"{__package__}.viewer"
    action_entities = "slices"
    terminates = True
    guarantee_metrics = {"broken_downlink_share": "Broken downlinks %", "served_share": "Served %"}  # noqa: RUF012

    def _build(self) -> tuple[Layout, gym.Space]:
        config, self._trace = self.config, None
        slices, day = config.copies * len(config.slices), config.periods_a_day
        if config.trace:
            self._trace = TraceWeeks(config.trace, slices, day + config.periods, day)
        self.config = config = sized(config)
        self.model = model = Model(config)
        self._constants = (
            model.plant,
            model.terms(config.slices),
            *revenue_curve(config.revenue_ceiling, config.revenue_decay_per_mbps),
            config.demand_sigma,
            exponential_users(model),
            np.array([efficiency_table(part.outage_limit) for part in model.slices]),
            config.reconfiguration_cost,
            config.violation_penalty,
        )
        """The fields of a `Situation` that never change."""
        self._shifts = np.log(config.reserve_factors)
        self._money = config.revenue_ceiling * len(model.slice_of) / slices / 8
        self._check_minimums()

        layout = Layout(slices=(slices, SLICE_FEATURES), network=(NETWORK_FEATURES,))
        if config.control == "full":
            return layout, unit_box(slices + full_size(slices, model.nothing_reserved()))
        return layout, gym.spaces.MultiDiscrete(np.tile([2, 3, len(self._shifts)], slices))

    def shared_parts(self) -> tuple[Any, ...]:
        return self.model, self._trace, self._constants

    def _begin(self, rng: np.random.Generator, split: Split) -> None:
        config, slices = self.config, len(self.model.slices)
        self.world = self._drawn(lambda: draw_world(config, self.model, self._trace, rng, split))
        self.record = Record(self.world, config.periods_a_day)
        self.tally = Tally(config.periods, slices)
        self.period = 0
        self.running = np.ones(slices, bool)
        last = self._measured(self.world.present[0]).problem()
        self.reservation = fresh_fit(last, self.running, self.model.nothing_reserved())
        self.fitted_level, self.age = self.record.level, np.ones(slices, int)
        self.penalty = np.zeros(slices)
        self._appraise()

    def _check_minimums(self) -> None:
        """Warn if a trial episode starts short of its minimums. `reset` replaces all of it."""
        self._begin(np.random.default_rng(0), "train")
        account = self.truth(-1).problem().account(self.reservation)
        reserved_mbps, missing = account.reserved_mbps.sum(), account.shortfall.sum()
        if missing > self.config.size:
            warn_of_minimums(
                self.config, f"holds {reserved_mbps:,.0f} Mbit/s and misses them by {missing:,.0f}"
            )

    @property
    def time(self) -> int:
        """This period's row in the world's arrays."""
        return self.period + self.config.periods_a_day

    @property
    def midnight(self) -> bool:
        return self.period % self.config.periods_a_day == 0 and self.period < self.config.periods

    def truth(self, period: int) -> Situation:
        """A period as it really is. Only bounds may ask for one that has not been played."""
        world, time = self.world, period + self.config.periods_a_day
        presence = world.present[time // self.config.periods_a_day]
        users = world.users._replace(presence=presence, snr_db=world.snr_db[time])
        return Situation(users, world.eta[time], 0.0, *self._constants)

    def _measured(self, presence: np.ndarray) -> Situation:
        eta, snr_db = self.record.of_users()
        users = self.world.users._replace(presence=presence, snr_db=snr_db)
        return Situation(users, eta, self.config.fade_margin_db, *self._constants)

    def _appraise(self) -> None:
        self.worth = np.zeros(len(self.running))
        if self.midnight:
            today = self.world.calendar[self.time : self.time + self.config.periods_a_day]
            shift = today.mean(axis=0) + self.record.usual - self.record.level
            problem = self._measured(self.world.users.presence).problem(shift)
            self.worth = slice_worth(problem, self.running, self.reservation)
            self.worth -= self.config.activation_cost

    def action_masks(self) -> np.ndarray:
        if self.config.control == "full":
            return super().action_masks()
        on = self.running
        mask = np.ones((len(on), 5 + len(self._shifts)), bool)
        if self.midnight:
            mask[~on, 2 : 2 + BOTH] = False
        else:
            mask[:, 0], mask[:, 1] = ~on, on
            mask[~on, 3:] = False
            mask[~on, 5 + len(self._shifts) // 2] = True
        return mask.ravel()

    def complete_action(self, action: np.ndarray) -> Decision:
        slices, full = len(self.running), self.config.control == "full"
        if full:
            asked, new_rates, new_bands = action[: 3 * slices].reshape(3, slices) > 0
            shift = np.zeros(slices)
        else:
            asked, new_rates, new_bands = action[::3] > 0, action[1::3] > KEEP, action[1::3] == BOTH
            shift = self._shifts[action[2::3]]
        running, held, valid = self.running, self.reservation, True
        presence = self.world.present[self.time // self.config.periods_a_day]
        if self.midnight:
            started, running = asked > running, asked
            new_rates, new_bands = new_rates | started, new_bands | started
            held = released(held, presence * running[self.model.slice_of])
        else:
            valid = not ((asked != running) | ((new_rates | new_bands) > running)).any()
        new_rates, new_bands = new_rates & running, new_bands & running

        if (new_rates | new_bands).any():
            problem = only(self._measured(presence).problem(shift), running)
            if full:
                wanted = released(decode(problem, action[slices:])[0], problem.users.presence)
                held = problem.fit(held, wanted, new_rates, new_bands)
            else:
                held = problem.refit(held, new_rates.astype(np.int64) + new_bands)[0]
        return Decision(running, new_rates, new_bands, held, shift, valid)

    def _apply(self, action: np.ndarray) -> Outcome:
        config = self.config
        running, new_rates, new_bands, held, shift, valid = self.complete_action(action)
        self.invalid_actions += not valid
        startups = np.count_nonzero(running > self.running)
        self.running, self.reservation = running, held

        everyone = self.truth(self.period).problem()
        true = only(everyone, running)
        account = true.account(held)
        rewards = true.rewards(account, np.count_nonzero(new_rates) + np.count_nonzero(new_bands))
        # Charging (21) to running slices alone would pay for switching off to escape it.
        del rewards["excess_demand"]
        rewards["carried"] = carried_mbps(true, account).sum()
        rewards["activation"] = -config.activation_cost * np.count_nonzero(running)
        rewards["startup"] = -config.startup_cost * startups
        offered_mbps = everyone.users.presence @ everyone.demand.mean_mbps
        self.tally.add(offered_mbps, account, running, new_rates, new_bands)

        self.penalty = config.violation_penalty * account.overreach_mbps
        self.penalty += config.shortfall_penalty * account.shortfall[: len(running)]
        self.fitted_level = np.where(new_bands, self.record.level + shift, self.fitted_level)
        self.age = np.where(new_bands, 1, self.age + 1)
        self.record.measure(self.time, running)
        self.period += 1
        self._appraise()
        cost = -rewards["violation"] - rewards["shortfall"]
        return Outcome(rewards, cost, self.period == config.periods)

    def _observe(self) -> np.ndarray:
        config, record = self.config, self.record
        slices, network = features(
            self.world.calendar[self.time :],
            self.period,
            config.periods,
            config.periods_a_day,
            self.running,
            record.level,
            record.latest,
            record.usual,
            self.time - record.time,
            self.fitted_level,
            self.age,
            self.penalty / self._money,
            self.worth / self._money,
        )
        return self.layout.pack(slices=slices, network=network)

    def _metrics(self) -> dict[str, float]:
        return self.tally.metrics() | {"invalid_actions": self.invalid_actions}

    def view(self) -> OrchestrationView:
        world, record, time = self.world, self.record, self.time
        today = world.present[min(time // self.config.periods_a_day, len(world.present) - 1)]
        departures = np.where(record.taken[:time], world.departure[:time], np.nan)
        return OrchestrationView(
            period=self.period,
            midnight=self.midnight,
            running=self.running,
            known=frozen(self._measured(world.users.presence if self.midnight else today)),
            held=frozen(self.reservation),
            calendar=world.calendar[time:],
            levels=world.calendar[:time] + departures,
            departures=departures,
            level=record.level,
            latest_departure=record.latest,
            usual_departure=record.usual,
            fitted_level=self.fitted_level,
            age=self.age,
            penalty=self.penalty,
            worth=self.worth,
        )
