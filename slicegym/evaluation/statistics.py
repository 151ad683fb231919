"""Means with their intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """A mean, and the half-width of its 95% interval (NaN from a single sample)."""

    mean: float
    margin: float

    @classmethod
    def of(cls, samples: ArrayLike) -> "Estimate":
        """Student's t interval over independent episodes."""
        values = np.asarray(samples, float)
        count = len(values)
        if count < 2:
            return cls(float(values.mean()), np.nan)
        margin = stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count)
        return cls(float(values.mean()), float(margin))

    @property
    def low(self) -> float:
        return self.mean - self.margin

    @property
    def high(self) -> float:
        return self.mean + self.margin

    def text(self, sign: str = "") -> str:
        """`mean ± margin`, to two significant digits of the margin."""
        if np.isnan(self.margin) or self.margin < 1e-9:
            return f"{round(self.mean, 9):{sign}.5g}"
        decimals = max(0, 1 - int(np.floor(np.log10(self.margin))))
        return f"{self.mean:{sign},.{decimals}f} ± {self.margin:,.{decimals}f}"
