import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from slicegym.baselines.broker.forecasting import (
    find_period,
    forecast,
    periodic_part,
    variance_factors,
)
from slicegym.baselines.broker.mobility_model import cell_shares, count_moves, fit_patterns
from slicegym.baselines.broker.rl_nsb import calm_slots
from slicegym.envs.broker import BrokerEnv
from slicegym.envs.broker.forecast import holt_winters


def seasonal(rng, length, period, noise):
    return 10 + 3 * np.sin(2 * np.pi * np.arange(length) / period) + rng.normal(0, noise, length)


def test_holt_winters_matches_statsmodels():
    series, season = seasonal(np.random.default_rng(0), 50, 6, 0.5), np.linspace(-1, 1, 6)
    errors, ahead = holt_winters(series, 9.0, season, 0.3, 0.1, 0.2, 5)
    fitted = ExponentialSmoothing(
        series,
        trend="add",
        seasonal="add",
        seasonal_periods=6,
        initialization_method="known",
        initial_level=9.0,
        initial_trend=0.0,
        initial_seasonal=season,
    ).fit(smoothing_level=0.3, smoothing_trend=0.1, smoothing_seasonal=0.2, optimized=False)
    assert errors == pytest.approx(fitted.resid)
    assert ahead == pytest.approx(fitted.forecast(5))


def test_variance_factors_are_the_papers_within_a_season():
    factors = variance_factors(0.3, 0.1, 0.4, period=24, horizon=20)
    assert factors[[0, 4, 19]] == pytest.approx([1, 1.567, 8.353], abs=1e-3)


def test_variance_factors_match_simulation_beyond_a_season():
    rng, (alpha, beta, gamma), period = np.random.default_rng(0), (0.3, 0.1, 0.5), 3
    level, trend, season = np.zeros(50_000), np.zeros(50_000), np.zeros((period, 50_000))
    variances = []
    for t in range(10):
        error = rng.standard_normal(50_000)
        variances.append(np.var(level + trend + season[t % period] + error))
        level, trend = level + trend + alpha * error, trend + alpha * beta * error
        season[t % period] += gamma * error
    assert variance_factors(alpha, beta, gamma, period, 10) == pytest.approx(variances, rel=0.03)


@pytest.mark.parametrize("period", [5, 9, 24, 144])
def test_the_dft_finds_the_period_and_drops_the_noise(period):
    series = seasonal(np.random.default_rng(period), 4 * period, period, 0.5)
    assert find_period(series) == pytest.approx(period, rel=0.02)
    clean = 3 * np.sin(2 * np.pi * np.arange(period) / period)
    standard_error = 0.5 * np.sqrt(2 / len(series))
    assert periodic_part(series, period, 1) == pytest.approx(clean, abs=4 * standard_error)


def test_prediction_intervals_cover_what_they_claim():
    rng, covered = np.random.default_rng(0), []
    for _ in range(60):
        series = seasonal(rng, 90, 9, 0.5)
        mean, deviation, _ = forecast(series[:72], 18, 2, (0.1, 0.01, 0.1))
        covered.append(series[72:] <= mean + 1.2816 * deviation)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.035)


def test_em_never_lowers_the_likelihood():
    counts, _ = count_moves(np.random.default_rng(0).integers(5, size=(8, 6, 4)), 5)
    fits = [fit_patterns(counts, 3, iterations) for iterations in range(8)]
    likelihoods = [np.sum(counts * np.log(fit.mixture @ fit.moves)) for fit in fits]
    assert (np.diff(likelihoods) > 0).all()


def test_the_mobility_model_finds_where_tenants_will_be():
    env = BrokerEnv(preset="paper", spread=0.42)
    env.reset(seed=0)
    past, future = env.world.user_cells[:72], env.world.user_cells[72:]
    truth = np.array([np.bincount(future[:, i].ravel(), minlength=21) for i in range(10)])
    truth = truth / truth.sum(axis=1, keepdims=True)
    learnt, printed = (cell_shares(past, 21, 10, how) for how in ("posterior", "paths"))
    assert learnt.sum(axis=1) == pytest.approx(1)
    assert printed.sum(axis=1) == pytest.approx(1)
    errors = [np.abs(rho - truth).sum(axis=1).mean() for rho in (learnt, printed, 1 / 21)]
    assert errors[0] < 0.15 < errors[1] < errors[2]


def test_calm_slots_restart_at_a_violation():
    missed = np.array([[0, 1, 0], [0, 0, 0], [0, 0, 2.0]])
    assert calm_slots(missed).tolist() == [3, 2, 0]
