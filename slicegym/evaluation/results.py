"""The numbers that an evaluation yields."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .statistics import Estimate

REFERENCE = "paper"


@dataclass(frozen=True)
class PolicyResult:
    """One policy's results. Arrays hold a value for each of the report's seeds."""

    returns: np.ndarray
    metrics: dict[str, np.ndarray]
    seconds_per_decision: float
    control: str = "compact"


@dataclass(frozen=True)
class Results:
    """Policies compared on identical episodes."""

    env: str
    seeds: list[int]
    policies: dict[str, PolicyResult]
    bound: np.ndarray | None = None
    keywords: dict[str, Any] = field(default_factory=dict)
    version: str = ""
    guarantees: dict[str, str] = field(default_factory=dict)
    """The metrics to show beside the return, and their headings."""

    @property
    def reference(self) -> str:
        """What differences are taken from: `paper`, or without it the first policy."""
        return REFERENCE if REFERENCE in self.policies else next(iter(self.policies))

    def mean(self, policy: str) -> Estimate:
        return Estimate.of(self.policies[policy].returns)

    def difference(self, policy: str, other: str | None = None) -> Estimate:
        """The paired difference in return from `other`, by default from the reference."""
        baseline = self.policies[other or self.reference]
        return Estimate.of(self.policies[policy].returns - baseline.returns)
