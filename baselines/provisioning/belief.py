"""Draws of a minute's demand in the coming hour, given all that the view says of it."""

import numpy as np

from slicegym.envs.provisioning import ProvisioningConfig, ProvisioningView

LEVEL, FORECAST = np.array([1.0, 0.0]), np.array([1.0, -1.0])
"""How an hour's mean users and its forecast follow from the logs of the drift and the error."""
UNKNOWN_DRIFT_VARIANCE = 100.0


def log_level(
    view: ProvisioningView, config: ProvisioningConfig, usual_users: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per slice, the mean and variance of the log of the coming hour's mean users.

    A Kalman filter follows the drift and the forecast's error through the past hours. A jump in
    the forecast is then split between them. Nothing is assumed of a trace's drift.
    """
    variance = np.array([config.drift_sigma, config.forecast_sigma]) ** 2
    centre, keeps = -variance / 2, np.array([config.drift_correlation, config.forecast_correlation])
    if config.trace is not None:
        variance[0], keeps[0] = UNKNOWN_DRIFT_VARIANCE, 0.0
    state = np.tile(centre, (len(usual_users), 1))
    covariance = np.tile(np.diag(variance), (len(usual_users), 1, 1))

    def measure(row: np.ndarray, users: np.ndarray, noise: np.ndarray | float) -> None:
        along = covariance @ row
        gain = along / (along @ row + noise)[:, None]
        state[:] += gain * (np.log(users / usual_users) - state @ row)[:, None]
        covariance[:] -= gain[:, :, None] * along[:, None]

    for users, forecast in zip(view.past_users, view.past_forecasts, strict=True):
        mean = users.mean(axis=0) + 0.5 / len(users)
        measure(FORECAST, forecast, 1e-9)
        measure(LEVEL, mean, (users.var(axis=0) + 0.5) / mean**2 / len(users))
        state[:] = centre + keeps * (state - centre)
        covariance[:] = np.outer(keeps, keeps) * covariance + np.diag(variance * (1 - keeps**2))
    measure(FORECAST, view.forecast, 1e-9)
    return np.log(usual_users) + state @ LEVEL, (covariance @ LEVEL @ LEVEL).clip(0)


def draw_users(
    view: ProvisioningView,
    config: ProvisioningConfig,
    usual_users: np.ndarray,
    area_shares: np.ndarray,
    draws: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw × slice × gNB. Burstiness is the last hour's, unless its regime ends."""
    mean, variance = log_level(view, config, usual_users)
    level = rng.lognormal(mean, np.sqrt(variance), (draws, len(mean)))
    last_mean, last_variance = view.past_users[-1].mean(axis=0), view.past_users[-1].var(axis=0)
    seen = (last_variance - last_mean) / np.maximum(last_mean, 1) ** 2
    sigma = config.burstiness_sigma
    fresh = (config.burstiness * rng.lognormal(-(sigma**2) / 2, sigma, level.shape)) ** 2
    ends = rng.random(level.shape) < (1 / config.burstiness_hours if sigma else 1)
    burst = np.where(ends, fresh, seen).clip(1e-6)
    intensity = level * rng.gamma(1 / burst, burst)

    # The survey updates a Dirichlet prior that has about one count for each cluster.
    prior = config.clusters_per_gnb * len(area_shares) * area_shares + 1e-9
    density = rng.standard_gamma(
        prior + config.survey_users * view.shares, (draws, *view.shares.shape)
    )
    return rng.poisson(intensity[..., None] * density / density.sum(axis=2, keepdims=True))
