"""The random processes that synthetic demand is made of."""

import numpy as np

from ...support.kernels import kernel


def autoregressive(
    rng: np.random.Generator, shape: tuple[int, ...], correlation: float
) -> np.ndarray:
    """Stationary Gaussian AR(1) noise of unit variance, with time along the first axis."""
    noise = rng.standard_normal(shape)
    _correlate(noise.reshape(shape[0], -1), correlation)
    return noise


@kernel
def _correlate(noise: np.ndarray, correlation: float) -> None:
    fresh = np.sqrt(1 - correlation**2)
    for t in range(1, noise.shape[0]):
        for i in range(noise.shape[1]):
            noise[t, i] = correlation * noise[t - 1, i] + fresh * noise[t, i]


def regimes(rng: np.random.Generator, shape: tuple[int, ...], mean_steps: float) -> np.ndarray:
    """Standard normal levels, each held for a geometric time, with time along the first axis."""
    levels = rng.standard_normal(shape)
    time = np.arange(shape[0]).reshape(-1, *[1] * (len(shape) - 1))
    last_change = np.maximum.accumulate(time * (rng.random(shape) < 1 / mean_steps), axis=0)
    return np.take_along_axis(levels, last_change, axis=0)


def lognormal_factor(normal: np.ndarray, sigma: float) -> np.ndarray:
    """Standard normal values as log-normal factors of mean 1."""
    return np.exp(sigma * normal - sigma**2 / 2)
