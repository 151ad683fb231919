"""Paired rollouts, their statistics, tables and plots."""

from .report import Report
from .results import PolicyResult
from .rollouts import evaluate
from .statistics import Estimate

__all__ = ["Estimate", "PolicyResult", "Report", "evaluate"]
