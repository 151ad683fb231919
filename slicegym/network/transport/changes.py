"""Patterns of change: what each slice keeps of its reservation, and what is then still owed."""

import numpy as np

from ...support.kernels import kernel
from .reservations import Reservation, Terms, Users, totals

KEEP, RATES, BOTH = range(3)
"""What is refitted for a slice: nothing, its rates, or its rates and its bandwidth."""


@kernel
def add_kept(users: Users, held: Reservation, change: np.ndarray, into: Reservation) -> None:
    for k in range(len(users.cell)):
        refitted = change[users.slice_of[k]]
        for d in range(users.cell.shape[1] if refitted != BOTH else 0):
            into.bandwidth_mhz[k, d] = held.bandwidth_mhz[k, d]
            for m in range(held.rate_mbps.shape[2] if refitted == KEEP else 0):
                into.rate_mbps[k, d, m] = held.rate_mbps[k, d, m]


@kernel
def still_owed(terms: Terms, users: Users, kept: Reservation, change: np.ndarray) -> Terms:
    """What is left of the minimums of the parties that have a slice to meet them with."""
    kept_mbps, kept_mhz = totals(terms, users, kept)
    owed_mbps, owed_mhz = np.zeros(len(kept_mbps)), np.zeros(len(kept_mbps))
    for s in range(len(change)):
        for party in (s, terms.tenant_party[s]):
            if change[s] != KEEP:
                owed_mbps[party] = terms.min_rate_mbps[party] - kept_mbps[party]
            if change[s] == BOTH:
                owed_mhz[party] = terms.min_bandwidth_mhz[party] - kept_mhz[party]
    return Terms(terms.weight, terms.tenant_party, owed_mbps, owed_mhz, terms.shortfall_penalty)
