"""What a rolling broker may know. Slots count from the present window's opening."""

from dataclasses import dataclass

import numpy as np

from ..base import View
from ..broker.view import Batch, Past
from .forecast import Forecast


@dataclass(frozen=True)
class RollingPast(Past):
    """`usage` and `user_cells` hold the last eight seasons only."""

    orders: np.ndarray
    """The `TERMS` of every request so far, the history's and this window's included."""
    order_windows: int
    """The number of windows in which those came."""


@dataclass(frozen=True)
class RollingBrokerView(View):
    past: RollingPast
    batch: Batch
    """This window's requests."""
    terms: np.ndarray
    """The same as `TERMS` records."""
    index: int
    """The request of `batch` that is up for decision."""
    windows_left: int
    """After this one."""
    capacity: np.ndarray
    """Θ of each cell."""
    forecast: Forecast
    to_come: np.ndarray
    """Slot: the traffic, in capacities, that later windows' requests are expected to offer."""
    booked: np.ndarray
    """Slot × cell, in blocks."""
    outlook: np.ndarray
    """An `OUTLOOK` record for each slot, from the slices admitted so far."""
    comoving: np.ndarray
    """Slot × tenant: the covariance of the load with one unit of the tenant's swing."""
    mask: np.ndarray
    """Which compact actions are valid."""
