"""How many of each cell's users are active, by a daily cycle or by a measured trace."""

from datetime import datetime
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ...seeds import Split
from .trace import DAY_S, Trace

TRACE_PEAK = 3
"""A cell's users can rise to this many times their usual number."""


def cell_columns(trace: Trace, cells: int) -> np.ndarray:
    """The column that each cell follows: they are dealt out in turn."""
    return np.arange(cells) % trace.values.shape[1]


def relative_traffic(trace: Trace, values: np.ndarray, cells: int) -> np.ndarray:
    """Row × cell: the trace's rows `values` over its training mean."""
    columns = cell_columns(trace, cells)
    usual = trace.training_values()[:, columns].mean() or trace.training_values().mean()
    return np.minimum(values[:, columns] / usual, TRACE_PEAK)


def cosine_day(hours: np.ndarray, peak_hours: ArrayLike, swing: float) -> np.ndarray:
    """Hour × peak: a daily cosine that reaches 1, and is `swing` of its mean above and below it."""
    return (1 + swing * np.cos(np.subtract.outer(hours, peak_hours) * np.pi / 12)) / (1 + swing)


def capped_mean(levels: np.ndarray, sigma: float) -> np.ndarray:
    """The mean of min(level × noise, 1), for log-normal noise of mean 1."""
    below = np.vectorize(NormalDist().cdf)
    cap = -np.log(np.maximum(levels, 1e-12)) / max(sigma, 1e-12)
    return levels * below(cap - sigma / 2) + 1 - below(cap + sigma / 2)


class TracedDays:
    """A trace as each cell's load over the day, in units of the mean cell's usual busy hour.

    What is usual comes from the training rows. A trace without times starts at midnight.
    """

    def __init__(self, trace: Trace, cells: int, periods: int, period_s: float) -> None:
        self._first_rows = (np.arange(periods) * period_s / trace.step_s).astype(int)
        self._rows = int(np.ceil(periods * period_s / trace.step_s - 1e-6))
        trace.require(self._rows, "one episode")
        self._trace = trace
        self._columns = cell_columns(trace, cells)
        start = trace.start or datetime.min
        first_s = 3600 * start.hour + 60 * start.minute + start.second
        self._clock_s = (first_s + trace.step_s * np.arange(len(trace.values))) % DAY_S

        training = trace.training_values()
        clock_h = self._clock_s[: len(training)] / 3600
        hours = [clock_h.astype(int) == hour for hour in np.unique(clock_h.astype(int))]
        self._middles_h = [clock_h[rows].mean() + trace.step_s / 7200 for rows in hours]
        means = np.array([training[rows].mean(axis=0) for rows in hours])
        self._busy_hour = means[:, self._columns].mean(axis=1).max() or means.max()
        self._usual = self._relative(means)
        self.usual_peak = self._usual.max(axis=0)
        """Per cell, the load in its own busy hour."""

    def _relative(self, values: np.ndarray) -> np.ndarray:
        return np.minimum(values[:, self._columns] / self._busy_hour, TRACE_PEAK)

    def usual(self, hours: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The usual load at `hours`, averaged over cells with `weights`."""
        return np.interp(hours, self._middles_h, self._usual @ weights / weights.sum(), period=24)

    def draw(self, rng: np.random.Generator, split: Split) -> tuple[float, np.ndarray]:
        """An episode's first hour, and its load as period × cell.

        It starts at midnight, unless the split is too short to hold an episode that does.
        """
        rows = self._trace.rows(split)
        starts = np.arange(rows.start, rows.stop - self._rows + 1)
        midnights = starts[self._clock_s[starts] < self._trace.step_s]
        start = rng.choice(midnights if len(midnights) else starts)
        sums = np.add.reduceat(self._trace.values[start : start + self._rows], self._first_rows)
        counts = np.maximum(np.diff(self._first_rows, append=self._rows), 1)
        return self._clock_s[start] / 3600, self._relative(sums / counts[:, None])
