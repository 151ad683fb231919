"""Slices spread a budget over cells, and GREET turns their bids into shares (Zheng et al.)."""

from typing import TYPE_CHECKING, Any

from .config import BiddingConfig
from .env import BiddingEnv
from .mechanism import greet_allocation
from .view import BiddingView

if TYPE_CHECKING:
    from .parallel import ParallelBiddingEnv

__all__ = ["BiddingConfig", "BiddingEnv", "BiddingView", "greet_allocation", "parallel_env"]


def parallel_env(**keywords: Any) -> "ParallelBiddingEnv":
    """The game as a PettingZoo environment, every slice an agent. It takes the same keywords."""
    from .parallel import ParallelBiddingEnv

    return ParallelBiddingEnv(**keywords)
