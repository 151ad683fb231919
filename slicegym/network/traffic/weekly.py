"""Demand over a week: the calendar that an operator knows, and the bursts that it does not.

Levels are logarithms of demand over its usual value. Times are in days since a Monday's midnight.
"""

import numpy as np

FIRST_WEEKEND_DAY = 5


def calendar_levels(
    days: np.ndarray, daily_swing: float, peak_days: np.ndarray, weekend_shift: np.ndarray
) -> np.ndarray:
    """Time × series: a daily cycle that peaks at each series' own time, and a shift at weekends."""
    days = days[:, None]
    cycle = daily_swing * np.cos(2 * np.pi * (days - peak_days))
    return cycle + weekend_shift * (days % 7 >= FIRST_WEEKEND_DAY)


class FittedCalendar:
    """The mean of measured `levels` in each part of the day, and then on each day of the week.

    A cycle that the measurements do not span twice is left flat, as it would be mostly noise.
    """

    def __init__(self, levels: np.ndarray, days: np.ndarray, parts_a_day: int) -> None:
        self.parts_a_day = parts_a_day
        self.mean = levels.mean(axis=0)
        self.profiles = []
        rest, span_days = levels - self.mean, np.ptp(days)
        for group, size, cycle_days in zip(
            self._groups(days), (parts_a_day, 7), (1, 7), strict=True
        ):
            profile = np.zeros((size, levels.shape[1]))
            if span_days >= 2 * cycle_days:
                np.add.at(profile, group, rest)
                profile /= np.maximum(np.bincount(group, minlength=size), 1)[:, None]
            rest = rest - profile[group]
            self.profiles.append(profile)

    def _groups(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (days % 1 * self.parts_a_day).astype(int), (days % 7).astype(int)

    def levels(self, days: np.ndarray) -> np.ndarray:
        """Time × series."""
        (by_part, by_weekday), (part, weekday) = self.profiles, self._groups(days)
        return self.mean + by_part[part] + by_weekday[weekday]


def bursts(
    rng: np.random.Generator, shape: tuple[int, int], rate: float, mean_steps: float
) -> np.ndarray:
    """Time × series: zero, but for standard normal levels that last a geometric time.

    One starts with the chance `rate` in each step, and replaces any that is under way.
    """
    time = np.arange(shape[0])[:, None]
    size = rng.standard_normal(shape)
    starts = rng.random(shape) < rate
    end = (time + rng.geometric(1 / mean_steps, shape)) * starts
    latest = np.maximum.accumulate(time * starts, axis=0)
    return np.take_along_axis(size, latest, 0) * (time < np.take_along_axis(end, latest, 0))
