"""RL-NSB's traffic forecast: the DFT step (Section IV-B), then Holt-Winters (Section IV-A)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from slicegym.envs.broker.forecast import holt_winters

SHORTEST_SERIES = 4


class Forecast(NamedTuple):
    mean: np.ndarray
    """r̂ at each step ahead."""
    deviation: np.ndarray
    """The square root of Var(e_z) in (3)."""
    period: int
    """W_S."""


def find_period(series: np.ndarray) -> int:
    """The whole period, seen at least twice, at whose frequency the DFT is strongest."""
    time = np.arange(len(series))
    level_free = series - np.polyval(np.polyfit(time, series, 1), time)
    periods = np.arange(2, len(series) // 2 + 1)
    power = np.abs(np.exp(-2j * np.pi * time / periods[:, None]) @ level_free)
    # Level shifts load the slow frequencies, so a slow peak has to stand out more.
    return int(periods[np.argmax(power / np.sqrt(periods))])


def periodic_part(series: np.ndarray, period: int, harmonics: int) -> np.ndarray:
    """One period, in phase with `series[0]`, rebuilt from its strongest harmonics alone."""
    folded = series[: len(series) // period * period].reshape(-1, period).mean(axis=0)
    spectrum = np.fft.rfft(folded - folded.mean())
    spectrum[np.argsort(-np.abs(spectrum))[harmonics:]] = 0
    return np.fft.irfft(spectrum, period)


def variance_factors(
    alpha: float, beta: float, gamma: float, period: int, horizon: int
) -> np.ndarray:
    """Var(e_z) / σ_e² for z from 1: the paper's formula, plus the seasonal term past one period."""
    lag = np.arange(1, horizon)
    weights = alpha * (1 + lag * beta) + gamma * (lag % period == 0)
    return np.cumsum(np.concatenate([[1.0], weights**2]))


def forecast(
    series: np.ndarray,
    horizon: int,
    harmonics: int,
    upper_limits: tuple[float, float, float],
    period: int | None = None,
) -> Forecast:
    """Fit α, β and γ, each up to its limit, by least squares on the one-step errors."""
    series = np.ascontiguousarray(series, float)
    period = period or find_period(series)
    season = periodic_part(series, period, harmonics)
    level = float(series[:period].mean())

    def squared_error(smoothing: np.ndarray) -> float:
        alpha, beta, gamma = smoothing
        errors, _ = holt_winters(series, level, season, alpha, beta, gamma, 0)
        return errors @ errors

    limits = [(0.0, limit) for limit in upper_limits]
    fit = minimize(squared_error, np.array(upper_limits) / 4, bounds=limits, method="L-BFGS-B")
    alpha, beta, gamma = fit.x
    _, mean = holt_winters(series, level, season, alpha, beta, gamma, horizon)
    # The level and each harmonic were fitted to these same samples.
    freedom = max(len(series) - 1 - min(2 * harmonics, period - 1), 1)
    factors = variance_factors(alpha, beta, gamma, period, horizon)
    return Forecast(mean, np.sqrt(fit.fun / freedom * factors), period)
