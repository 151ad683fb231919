"""Paired rollouts, their statistics, tables and plots."""

from .report import PolicyResult, Report
from .rollouts import evaluate
from .statistics import Estimate

__all__ = ["Estimate", "PolicyResult", "Report", "evaluate"]
