"""The warning for a network that is too small for the minimums of its slices and tenants."""

import warnings

from ...network import DefaultsWarning


def warn_of_minimums(symptom: str) -> None:
    """`symptom` is what a trial reservation does."""
    warnings.warn(
        f"slices: the network cannot carry the minimums: a trial reservation {symptom}; "
        "lower min_rate_mbps or min_bandwidth_mhz in slices and tenants, or raise bandwidth_mhz "
        "(radio) or backhaul_scale (links)",
        DefaultsWarning,
        stacklevel=2,
    )
