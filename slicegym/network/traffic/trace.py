"""Measured traffic, and its division into training, validation and test rows."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...seeds import Split

DAY_S = 86_400.0
SPLIT_SHARES: dict[Split, tuple[float, float]] = {
    "train": (0.0, 0.6),
    "validation": (0.6, 0.8),
    "test": (0.8, 1.0),
}


@dataclass(frozen=True, eq=False)
class Trace:
    """Measured traffic. `values` is time × cell, finite and not negative."""

    values: np.ndarray
    step_s: float
    columns: tuple[str, ...]
    start: datetime | None = None
    notes: tuple[str, ...] = ()
    """How the file was read, and what was filled in."""

    def __repr__(self) -> str:
        return f"Trace({len(self.values)} steps of {self.step_s:g} s, {len(self.columns)} cells)"

    @property
    def steps_per_day(self) -> int:
        return max(1, round(DAY_S / self.step_s))

    def rows(self, split: Split) -> range:
        """The rows kept for one split. No row belongs to two."""
        first, last = (round(share * len(self.values)) for share in SPLIT_SHARES[split])
        return range(first, last)

    def training_values(self) -> np.ndarray:
        """The rows that scales and other statistics may be fitted to."""
        return self.values[: self.rows("train").stop]

    def require(self, steps: int, purpose: str) -> None:
        """Raise unless there is traffic, and each split has the `steps` rows for `purpose`."""
        if not self.training_values().any():
            raise ValueError("trace: its training rows hold no traffic")
        if min(len(self.rows(split)) for split in SPLIT_SHARES) < steps:
            raise ValueError(
                f"trace: too short for {purpose}: it has {len(self.values)} steps of "
                f"{self.step_s:g} s and needs {5 * steps}, as validation and testing each keep "
                f"a fifth, of {steps} steps"
            )

    def dealt(self, parts: int) -> np.ndarray:
        """Column × part: 1 where a part, such as a slice, gets a column when they take turns.

        Columns without traffic in the training rows are left out. If too few, they are shared.
        """
        busy = np.flatnonzero(self.training_values().any(axis=0))
        turn = np.arange(max(len(busy), parts))
        owns = np.zeros((len(self.columns), parts))
        owns[busy[turn % len(busy)], turn % parts] = 1
        return owns

    def means(self, start: int, periods: int, rows_a_period: int) -> np.ndarray:
        """Period × column: the rows from `start` on, averaged in groups."""
        rows = self.values[start : start + periods * rows_a_period]
        return rows.reshape(periods, rows_a_period, -1).mean(axis=1)

    def draw_start(self, rng: np.random.Generator, split: Split, steps: int) -> int:
        """The first row of a random stretch of `steps` rows inside one split."""
        rows = self.rows(split)
        return int(rng.integers(rows.start, rows.stop - steps + 1))
