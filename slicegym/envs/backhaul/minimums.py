"""The warning for a network that is too small for the minimums of its slices and tenants."""

import warnings

from ...network import DefaultsWarning
from .config import BackhaulConfig


def warn_of_minimums(config: BackhaulConfig, symptom: str) -> None:
    """`symptom` is what a trial reservation does."""
    unsized = config.topology is not None and config.sizing == "preset"
    advice = 'set sizing="network", or ' if unsized else ""
    warnings.warn(
        f"slices: the network cannot carry the minimums: a trial reservation {symptom}; {advice}"
        "lower min_rate_mbps or min_bandwidth_mhz in slices and tenants, or raise bandwidth_mhz "
        "(radio) or backhaul_scale (links)",
        DefaultsWarning,
        stacklevel=2,
    )
