"""The observation's features, which are free of the network's size and units."""

import numpy as np

from ...support.kernels import kernel

SLICE_FEATURES, NETWORK_FEATURES = 13, 5


@kernel
def features(
    calendar: np.ndarray,
    period: int,
    periods: int,
    periods_a_day: int,
    running: np.ndarray,
    level: np.ndarray,
    latest_departure: np.ndarray,
    usual_departure: np.ndarray,
    since_measured: np.ndarray,
    fitted_level: np.ndarray,
    age: np.ndarray,
    penalty: np.ndarray,
    worth: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Slice × feature, and the network's. `calendar` starts at this period."""
    to_midnight = periods_a_day - period % periods_a_day
    hours = min(max(periods_a_day // 3, 1), to_midnight)
    rows, on = np.zeros((len(running), SLICE_FEATURES)), 0
    mean_stale = 0.0
    for s in range(len(running)):
        soon = tomorrow = 0.0
        for t in range(hours):
            soon += calendar[t, s] / hours
        for t in range(periods_a_day):
            tomorrow += (calendar[periods_a_day + t, s] - calendar[t, s]) / periods_a_day
        measured = level[s] - latest_departure[s]
        rows[s, 0] = 2.0 * running[s] - 1
        rows[s, 1] = 2 * (calendar[0, s] - measured)
        rows[s, 2] = 2 * (soon - measured)
        rows[s, 3] = 2 * tomorrow
        rows[s, 4] = 2 * usual_departure[s]
        rows[s, 5] = 2 * (latest_departure[s] - usual_departure[s])
        rows[s, 6] = np.log1p((since_measured[s] - 1) / periods_a_day)
        rows[s, 7] = np.arcsinh(worth[s])
        if running[s]:
            rows[s, 8] = np.log(age[s]) - 1
            rows[s, 9] = np.log1p(5 * penalty[s])
            rows[s, 10] = 2 * (level[s] + calendar[0, s] - measured - fitted_level[s])
            mean_stale += rows[s, 10]
            on += 1
    # Slices trade bandwidth, so a change that they all share leaves little to gain.
    spread = 0.0
    for s in range(len(running)):
        if running[s]:
            rows[s, 11] = rows[s, 10] - mean_stale / on
            rows[s, 12] = abs(rows[s, 11])
            spread += rows[s, 11] ** 2 / on
    network = np.empty(NETWORK_FEATURES)
    network[0] = to_midnight == periods_a_day
    network[1] = 2 * to_midnight / periods_a_day - 1
    network[2] = 1 - 2 * period / periods
    network[3] = 2 * on / len(running) - 1
    network[4] = 2 * np.sqrt(spread) - 1
    return rows, network
