"""Methods side by side on one world's test episodes, with one score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.special import stdtrit

from .players import BOUND
from .results import PolicyResult
from .statistics import Estimate

LADDER = ("random", "static", "paper", "myopic", "heuristic", "planner", "pretrained")
"""`static` stands in for `paper` in Scheduling, which no paper poses."""


@dataclass(frozen=True)
class Entry:
    """One method. `returns` is run × episode: a run for each training seed, episodes from 0 on."""

    control: str
    returns: np.ndarray
    metrics: dict[str, Estimate]
    seconds_per_decision: float
    aliases: tuple[str, ...] = ()

    @classmethod
    def of(cls, runs: Sequence[PolicyResult], aliases: Sequence[str] = ()) -> Self:
        names = [name for name in runs[0].metrics if all(name in run.metrics for run in runs)]
        return cls(
            " and ".join(dict.fromkeys(run.control for run in runs)),
            np.array([run.returns for run in runs]),
            {name: over_runs(np.array([run.metrics[name] for run in runs])) for name in names},
            float(np.mean([run.seconds_per_decision for run in runs])),
            tuple(aliases),
        )

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        metrics = {name: Estimate(*np.array(e, float)) for name, e in stored["metrics"].items()}
        parts = {"returns": np.array(stored["returns"]), "aliases": tuple(stored["aliases"])}
        return cls(**{**stored, **parts, "metrics": metrics})


def over_runs(values: np.ndarray) -> Estimate:
    """The mean of run × episode. Its interval covers both other episodes and other runs."""
    episodes = Estimate.of(values.mean(axis=0))
    return Estimate(episodes.mean, float(np.hypot(episodes.margin, _between_runs(values))))


def _between_runs(values: np.ndarray) -> float:
    return Estimate.of(values.mean(axis=1)).margin if len(values) > 1 else 0.0


@dataclass(frozen=True)
class Board:
    entries: dict[str, Entry]
    bound: np.ndarray | None = None
    guarantees: dict[str, str] = field(default_factory=dict)
    """The metrics to show beside the return, and their headings."""

    def find(self, name: str) -> Entry | None:
        return next((e for label, e in self.entries.items() if name in (label, *e.aliases)), None)

    def __getitem__(self, name: str) -> Entry:
        if entry := self.find(name):
            return entry
        raise KeyError(name)

    @property
    def origin(self) -> str:
        """The policy that scores 0. An untrained agent beats `static`, so that would not do."""
        return "myopic" if self.find("myopic") and not self.find("paper") else "paper"

    def with_bound(self) -> Self:
        """With the bound as one more entry, so that it pairs as a method does."""
        bound = {} if self.bound is None else {BOUND: Entry("", self.bound[None], {}, 0)}
        return replace(self, entries=self.entries | bound)

    def mean(self, name: str) -> Estimate:
        return over_runs(self[name].returns)

    def gaps(self, name: str, other: str) -> np.ndarray:
        """Run × episode: paired differences, on the episodes that both have played."""
        ours, theirs = self[name].returns, self[other].returns.mean(axis=0)
        shared = min(ours.shape[1], len(theirs))
        return ours[:, :shared] - theirs[:shared]

    def difference(self, name: str, other: str) -> Estimate:
        return over_runs(self.gaps(name, other))

    def score(self, name: str, origin: str | None = None) -> Estimate | None:
        """0 at the origin's mean return and 100 at `planner`'s, if that is clearly higher."""
        origin = origin or self.origin
        if not (self.find("planner") and self.find(origin)):
            return None
        span, gaps = self.gaps("planner", origin)[0], self.gaps(name, "planner")
        shortfall, fewest = gaps.mean(axis=0), min(len(span), gaps.shape[1])
        if fewest < 2 or not Estimate.of(span).low > 0:
            return None
        ratio = shortfall.mean() / span.mean()
        # The delta method: each episode's influence on a ratio of two paired means.
        influence = np.zeros(max(len(span), len(shortfall)))
        for values, weight in ((shortfall, 1), (span, -ratio)):
            count = len(values)
            influence[:count] += weight * (values - values.mean()) / np.sqrt(count * (count - 1))
        margin = np.hypot(
            stdtrit(fewest - 1, 0.975) * np.linalg.norm(influence), _between_runs(gaps)
        )
        return Estimate(100 * float(1 + ratio), 100 * float(margin / span.mean()))
