"""Additive Holt-Winters smoothing, and the plain forecast that booking levels refer to."""

import numpy as np

from ...support.kernels import kernel

LEVEL_SMOOTHING, SEASON_SMOOTHING = 0.15, 0.1
MEMORY_SEASONS = 8


@kernel
def holt_winters(
    series: np.ndarray,
    level: float,
    season: np.ndarray,
    alpha: float,
    beta: float,
    gamma: float,
    horizon: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The one-step errors (2) over `series`, and the forecast (1) of the next `horizon` values.

    `level` and `season` are the state before `series[0]`; the trend starts at zero.
    """
    season, trend = season.copy(), 0.0
    errors = np.empty(len(series))
    for t in range(len(series)):
        phase = t % len(season)
        errors[t] = series[t] - (level + trend + season[phase])
        level += trend + alpha * errors[t]
        trend += alpha * beta * errors[t]
        season[phase] += gamma * errors[t]
    forecast = np.empty(horizon)
    for z in range(horizon):
        forecast[z] = level + (z + 1) * trend + season[(len(series) + z) % len(season)]
    return errors, forecast


def forecast_usage(usage: np.ndarray, season_slots: int, horizon: int) -> np.ndarray:
    """Tenant × slot × cell: each tenant's smoothed total, split as its recent traffic was."""
    seasons = min(len(usage) // season_slots, MEMORY_SEASONS)
    recent = usage[-seasons * season_slots :]
    totals = np.ascontiguousarray(recent.sum(axis=2).T)
    by_phase = totals.reshape(len(totals), seasons, season_slots).mean(axis=1)
    levels = by_phase.mean(axis=1)
    ahead = [
        holt_winters(series, level, shape - level, LEVEL_SMOOTHING, 0.0, SEASON_SMOOTHING, horizon)[
            1
        ]
        for series, level, shape in zip(totals, levels, by_phase, strict=True)
    ]
    by_cell = recent.sum(axis=0)
    shares = by_cell / np.maximum(by_cell.sum(axis=1, keepdims=True), 1e-12)
    return np.clip(np.array(ahead)[:, :, None] * shares[:, None, :], 0.0, 1.0)
