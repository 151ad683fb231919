"""Traffic over time: measured traces, and the processes that synthetic demand is made of."""

from .processes import autoregressive, lognormal_factor, regimes
from .trace import DAY_S, SPLIT_SHARES, Trace

__all__ = ["DAY_S", "SPLIT_SHARES", "Trace", "autoregressive", "lognormal_factor", "regimes"]
