"""What a broker may know."""

from dataclasses import dataclass

import numpy as np

from ..base import View


@dataclass(frozen=True)
class Batch(View):
    """One window's requests σ = {R, L, i, k}, in the order in which they are decided."""

    tenant: np.ndarray
    traffic_class: np.ndarray
    blocks: np.ndarray
    """R, asked for in every cell."""
    slots: np.ndarray
    """L."""
    area: np.ndarray
    """R × L as a share of Θ × T."""
    price: np.ndarray
    earliest: np.ndarray
    """The first slot at which it may start, counted from the window's opening."""
    latest: np.ndarray

    def __len__(self) -> int:
        return len(self.price)

    def __getitem__(self, which: slice | np.ndarray) -> "Batch":
        return Batch(*(values[which] for values in vars(self).values()))


def joined(batches: list[Batch]) -> Batch:
    return Batch(*map(np.concatenate, zip(*(vars(each).values() for each in batches), strict=True)))


@dataclass(frozen=True)
class Past(View):
    """Every slot before this window, oldest first."""

    usage: np.ndarray
    """Slot × tenant × cell: the share of a request in use, admitted or not."""
    user_cells: np.ndarray
    """Slot × tenant × user."""
    missed: np.ndarray
    """Slot × tenant × class, from the first window on: the penalties P, in block-slots."""
    season_slots: int


@dataclass(frozen=True)
class BrokerView(View):
    past: Past
    batch: Batch
    index: int
    """The request of `batch` that is up for decision."""
    capacity: np.ndarray
    """Θ of each cell."""
    forecast: np.ndarray
    """Slot × cell: the share of this request that the environment expects to be used."""
    mean_usage: np.ndarray
    """Each tenant's forecast, averaged over the window and the cells."""
    booked: np.ndarray
    """Slot × cell: blocks booked in this window."""
    expected: np.ndarray
    """Slot × cell: forecast traffic of the slices admitted to this window, in blocks."""
    starts: np.ndarray
    """Each option's start, or -1: the earliest fit at each of `BOOKING_LEVELS` under compact
    control, and otherwise every slot."""
