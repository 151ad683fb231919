"""Forecast demand, plan the slices days ahead, and value each change at its best holding time."""

from dataclasses import replace
from functools import cache

import gymnasium as gym
import numpy as np

from slicegym.envs.orchestration import OrchestrationView
from slicegym.envs.orchestration.situation import (
    Situation,
    earnings,
    fresh_fit,
    only,
    refitted,
    released,
)
from slicegym.envs.reconfiguration.problem import Problem
from slicegym.network.radio.outage import HIGHEST_SNR_DB
from slicegym.network.transport.refit import BOTH, KEEP

from ..reconfiguration.plans import require_positive
from .base import Operator
from .belief import Belief, Priors
from .search import best_schedule, improved


class Planner(Operator):
    """`priors` are fields of `Priors`.

    It plans `days` days, each sampled at `parts` times, and holds a change for at most `longest`
    periods. A running slice is charged `overhead` changes a period. A switch is charged `start` or
    `stop` start-up costs. A change must gain `patience` times the cost of one more than it costs.
    `user_step` and `snr_step_db` are the drifts that it expects in one period.
    """

    def __init__(
        self,
        env: gym.Env,
        days: int = 3,
        parts: int = 2,
        longest: int = 6,
        overhead: float = 0.5,
        stop: float = 0.0,
        patience: float = 0.0,
        user_step: float = 0.1,
        snr_step_db: float = 0.12,
        **priors: float,
    ) -> None:
        super().__init__(env)
        require_positive(days=days, parts=parts, longest=longest, **priors)
        self.days, self.parts, self.longest = days, parts, longest
        self.overhead, self.stop, self.patience = overhead, stop, patience
        self.user_step, self.snr_step_db = user_step, snr_step_db
        self.priors = replace(Priors(), **priors)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.belief = Belief(self.config.copies * len(self.config.slices), self.priors)

    def _forecast(self, view: OrchestrationView, periods: int) -> np.ndarray:
        """Period × slice levels."""
        self.belief.update(view.departures)
        return view.calendar[:periods] + self.belief.forecast(periods)

    def switch(self, view: OrchestrationView) -> np.ndarray:
        config, day = self.config, self.config.periods_a_day
        levels = self._forecast(view, min(self.days * day, config.periods - view.period))
        days = np.split(levels, range(day, len(levels), day))
        return best_schedule(
            [self.outlooks(view, each, self.parts, self.overhead) for each in days],
            [len(each) for each in days],
            view.running,
            config.startup_cost,
            self.stop * config.startup_cost * (len(days) > 1),
        )[0]

    def _futures(self, known: Situation, shifts: np.ndarray) -> list[Problem]:
        """One draw of how users and channels drift. Hundreds of them make it an average."""
        users, futures = known.users, []
        by_user, by_downlink = (
            self.rng.standard_normal(x.shape) for x in (known.eta, users.snr_db)
        )
        for ahead, shift in enumerate(shifts, 1):
            snr_db = users.snr_db + self.snr_step_db * np.sqrt(ahead) * by_downlink
            drifted = known._replace(
                users=users._replace(snr_db=np.minimum(snr_db, HIGHEST_SNR_DB)),
                eta=known.eta + self.user_step * np.sqrt(ahead) * by_user,
                margin_db=0.0,
            )
            futures.append(drifted.problem(shift))
        return futures

    def refit(self, view: OrchestrationView, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        left = self.periods_to_midnight(view)
        levels = self._forecast(view, min(self.longest, left))
        if not running.any():
            return KEEP * running, levels[0]
        known, held = view.situation()
        held, cost = released(held, running[known.users.slice_of]), known.reconfiguration_cost
        futures = [only(p, running) for p in self._futures(known, levels - view.level)]
        ideal = np.array([earnings(p, fresh_fit(p, running, held)).sum() for p in futures])
        holds = np.arange(1, len(levels) + 1)
        targets = levels.cumsum(axis=0) / holds[:, None]

        @cache
        def fitted(hold: int) -> Problem:
            shift = self.nearest_shifts(targets[hold - 1] - view.level, running)
            return only(known.problem(shift), running)

        def losses(change: np.ndarray, hold: int, most: int) -> np.ndarray:
            """By holding time up to `most`: the cost of `change`, and its regret until then."""
            new = refitted(fitted(hold), held, change)
            regret = ideal[:most] - [earnings(problem, new).sum() for problem in futures[:most]]
            return cost * change.sum() + np.cumsum(regret)

        # The rest of the day is priced as a run of full refits that each lose what one does now.
        cycle = np.array([losses(BOTH * running, hold, hold)[-1] for hold in holds.tolist()])
        rest = np.zeros(left + 1)
        for periods in range(1, left + 1):
            rest[periods] = (cycle[:periods] + rest[periods - holds[:periods]]).min()
        hold = int((cycle + rest[left - holds]).argmin()) + 1
        if view.midnight:
            return BOTH * running, targets[hold - 1]

        def score(change: np.ndarray) -> float:
            lost = losses(change, hold, hold + 1)
            reluctance = self.patience * cost * (change == BOTH).any()
            return -(lost + rest[left - holds[: len(lost)]]).min() - reluctance

        best = improved(score, KEEP * running, running & (view.penalty > 0.25 * cost))
        # Leaving one slice out of a full refit saves two changes at most.
        if best.score < 2 * cost - rest[left]:
            renewed = improved(score, BOTH * running, running)
            best = best if best.score >= renewed.score else renewed
        return best.change, targets[hold - 1]
