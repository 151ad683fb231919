"""What the last hour says about the coming one."""

import numpy as np

from slicegym.envs.provisioning import ProvisioningConfig, ProvisioningView


def expected_demand(
    view: ProvisioningView, config: ProvisioningConfig, trust: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Per slice, the mean users of a minute, and their squared coefficient of variation.

    The mean is the forecast, corrected by `trust` times the error that is expected to last.
    """
    last_hour = view.past_users[-1]
    last_mean = last_hour.mean(axis=0) + 0.5
    burst_variance = (last_hour.var(axis=0) + 0.5) / last_mean**2
    # The last hour's mean measures the forecast's error, but with noise of its own.
    error_variance = config.forecast_sigma**2
    reliability = error_variance / (error_variance + burst_variance / config.minutes)
    lasting = trust * config.forecast_correlation * reliability
    mean = view.forecast * (last_mean / view.past_forecasts[-1]) ** lasting
    return mean, burst_variance + error_variance * (1 - config.forecast_correlation**2)
