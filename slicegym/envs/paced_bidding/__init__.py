"""Bidding over a day: sealed bids, a load that follows the hour, and a bank of unspent budget."""

from typing import TYPE_CHECKING, Any

from .config import PacedBiddingConfig
from .env import PacedBiddingEnv
from .interface import action_for
from .view import PacedBiddingView

if TYPE_CHECKING:
    from .parallel import ParallelPacedBiddingEnv

__all__ = [
    "PacedBiddingConfig",
    "PacedBiddingEnv",
    "PacedBiddingView",
    "action_for",
    "parallel_env",
]


def parallel_env(**keywords: Any) -> "ParallelPacedBiddingEnv":
    """The game as a PettingZoo environment, every slice an agent. It takes the same keywords."""
    from .parallel import ParallelPacedBiddingEnv

    return ParallelPacedBiddingEnv(**keywords)
