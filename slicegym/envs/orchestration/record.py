"""What the operator has measured. A slice that is off carries nothing, so its record stands."""

import numpy as np

from .world import World

RECENT = 7
"""Measurements. Their median outlasts most bursts, and follows a new regime within hours."""


class Record:
    """It starts with a whole day on which every slice ran."""

    def __init__(self, world: World, periods_a_day: int) -> None:
        self.world = world
        slices = world.departure.shape[1]
        self.taken = np.zeros(world.departure.shape, bool)
        """Time × slice: whether the slice was measured then."""
        self.taken[:periods_a_day] = True
        self.time = np.full(slices, periods_a_day - 1)
        """Of each slice's last measurement."""
        self._recent = world.departure[np.arange(-RECENT, 0) % periods_a_day].T.copy()
        self._summarise()

    def measure(self, time: int, running: np.ndarray) -> None:
        self.taken[time] = running
        self.time = np.where(running, time, self.time)
        moved_on = np.column_stack([self._recent[:, 1:], self.world.departure[time]])
        self._recent = np.where(running[:, None], moved_on, self._recent)
        self._summarise()

    def _summarise(self) -> None:
        self.latest = self._recent[:, -1]
        """Each slice's last departure from the calendar."""
        self.usual = np.sort(self._recent)[:, RECENT // 2]
        """The median of its recent departures."""
        self.level = self.world.calendar[self.time, np.arange(len(self.time))] + self.latest
        """Its users' mean η, as last measured."""

    def of_users(self) -> tuple[np.ndarray, np.ndarray]:
        """Each user's last measured η and SNRs."""
        slice_of = self.world.users.slice_of
        when = self.time[slice_of], np.arange(len(slice_of))
        return self.world.measured_eta[when], self.world.snr_db[when]
