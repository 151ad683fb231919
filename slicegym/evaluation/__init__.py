"""Paired rollouts, their statistics, tables and plots."""

from .comparison import evaluate
from .report import Report
from .results import PolicyResult
from .rollouts import EpisodeError
from .statistics import Estimate

__all__ = ["EpisodeError", "Estimate", "PolicyResult", "Report", "evaluate"]
