"""How busy each tenant is in each slot, from a model or from a trace."""

from statistics import NormalDist

import numpy as np

from ...network import Trace
from ...network.traffic import DAY_S, autoregressive, lognormal_factor, regimes
from ...seeds import Split
from .config import BrokerConfig

FINEST_TRACE_STEP_S = 600.0
HISTORY_DAYS = 2
BURST_S = 800.0
LEVEL_HELD_S = 14_400.0


class SyntheticActivity:
    """A season of two harmonics, times noise, level shifts and bursts."""

    def __init__(self, config: BrokerConfig) -> None:
        self.config = config
        self.season_slots = config.slots(config.season_s)
        self.history_slots = config.slots(config.history_s)
        self.slots = self.history_slots + config.windows * config.window_slots

    def draw(self, rng: np.random.Generator, split: Split) -> np.ndarray:
        """Slot × tenant: the share of its request that a tenant uses in an average cell."""
        config, shape = self.config, (self.slots, self.config.tenants)
        angle = 2 * np.pi * np.arange(self.slots)[:, None] / self.season_slots
        first, second = rng.uniform(0, 2 * np.pi, (2, config.tenants))
        season = np.sin(angle + first) + 0.3 * np.sin(2 * angle + second)
        activity = config.mean_usage * rng.uniform(0.75, 1.25, config.tenants)
        activity = activity * (1 + config.season_amplitude * season)
        activity *= lognormal_factor(autoregressive(rng, shape, 0.3), config.noise_sigma)
        levels = regimes(rng, shape, config.slots(LEVEL_HELD_S))
        activity *= lognormal_factor(levels, config.level_shift_sigma)
        threshold = NormalDist().inv_cdf(config.burst_share) if config.burst_share else -np.inf
        bursting = regimes(rng, shape, config.slots(BURST_S)) < threshold
        return activity * np.where(bursting, config.burst_factor, 1.0)


class TraceActivity:
    """A slot is one step of the trace, and the season a day. Columns are dealt out to tenants."""

    def __init__(self, config: BrokerConfig, trace: Trace) -> None:
        self.trace = trace
        self.rows_per_slot = max(1, int(FINEST_TRACE_STEP_S / trace.step_s))
        self.season_slots = round(DAY_S / (trace.step_s * self.rows_per_slot))
        if self.season_slots < 2:
            raise ValueError(f"trace: steps of {trace.step_s:g} s cannot show a daily season")
        self.history_slots = HISTORY_DAYS * self.season_slots
        self.slots = self.history_slots + config.windows * config.window_slots
        purpose = f"a daily season ({HISTORY_DAYS} days of history) and {config.windows} windows"
        trace.require(self.slots * self.rows_per_slot, purpose)

        owns = trace.dealt(config.tenants)
        # A tenant asks for what its busiest hours need.
        peak = np.quantile(trace.training_values() @ owns, 0.99, axis=0)
        self.weights = owns / np.where(peak > 0, peak, np.inf)

    def draw(self, rng: np.random.Generator, split: Split) -> np.ndarray:
        first = self.trace.draw_start(rng, split, self.slots * self.rows_per_slot)
        return self.trace.means(first, self.slots, self.rows_per_slot) @ self.weights
