"""Filling the holes in a grid of time × cell."""

import numpy as np

from ...network.traffic import DAY_S
from ..messages import Notes, counted

SHORT_GAP_STEPS = 3


def fill_gaps(values: np.ndarray, step_s: float, method: str | None, notes: Notes) -> None:
    """Replace every NaN in place. Each cell has at least one value."""
    missing = np.isnan(values)
    if not missing.any():
        return
    cells = np.flatnonzero(missing.any(axis=0))
    if method == "zero":
        values[missing] = 0
    else:
        for cell in cells:
            _fill_series(values[:, cell], round(DAY_S / step_s))
    how = "with zeros" if method == "zero" else "by interpolation"
    notes.assume(
        f"filled {counted(int(missing.sum()), 'missing value')} ({missing.mean():.2%}) in "
        f"{counted(len(cells), 'cell')} {how}, at most {missing.sum(axis=0).max():,} in one "
        "(set gaps)"
    )


def _fill_series(series: np.ndarray, steps_per_day: int) -> None:
    """A line would flatten the daily cycle, so long gaps take the same hour of other days."""
    holes = np.flatnonzero(np.isnan(series))
    if 1 < steps_per_day < len(series):
        runs = np.cumsum(np.diff(holes, prepend=-2) > 1)
        in_long_gap = holes[np.bincount(runs)[runs] > SHORT_GAP_STEPS]
        for time_of_day in np.unique(in_long_gap % steps_per_day):
            same_hour = series[time_of_day::steps_per_day]
            days = in_long_gap[in_long_gap % steps_per_day == time_of_day] // steps_per_day
            _interpolate(same_hour, days)
    _interpolate(series, np.flatnonzero(np.isnan(series)))


def _interpolate(series: np.ndarray, at: np.ndarray) -> None:
    known = np.flatnonzero(~np.isnan(series))
    if len(known):
        series[at] = np.interp(at, known, series[known])
