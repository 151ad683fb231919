"""Paired rollouts, their statistics, tables and plots."""

from .benchmarking import Benchmark, benchmark
from .comparison import evaluate
from .report import Report
from .results import PolicyResult
from .rollouts import EpisodeError
from .statistics import Estimate

__all__ = [
    "Benchmark",
    "EpisodeError",
    "Estimate",
    "PolicyResult",
    "Report",
    "benchmark",
    "evaluate",
]
