"""What their rates are worth to a slice's users."""

import numpy as np

from ...network.radio.sharing import Service
from ...support.kernels import kernel


def cell_utility(
    users: np.ndarray, service: Service, rate_mbps: np.ndarray, fairness: float, floor_mbps: float
) -> np.ndarray:
    """Per cell, Σ F(r_u − γ_u) of Section III-A, with the argument kept above `floor_mbps`."""
    rows = (-1, users.shape[-1])
    surplus_mbps = (service.surplus * rate_mbps).reshape(rows)
    served = service.served.reshape(rows)
    totals = _sum_utility(users.reshape(rows), served, surplus_mbps, fairness, floor_mbps)
    return totals.reshape(users.shape[:-1])


@kernel
def _sum_utility(
    users: np.ndarray, served: np.ndarray, surplus: np.ndarray, fairness: float, floor: float
) -> np.ndarray:
    totals = np.zeros(len(users))
    at_floor = alpha_fair(floor, fairness)
    for cell in range(len(users)):
        for mcs in range(users.shape[1]):
            totals[cell] += (users[cell, mcs] - served[cell, mcs]) * at_floor
            if served[cell, mcs]:
                each = alpha_fair(max(surplus[cell, mcs], floor), fairness)
                totals[cell] += served[cell, mcs] * each
    return totals


@kernel
def alpha_fair(rate_mbps: float, fairness: float) -> float:
    return np.log(rate_mbps) if fairness == 1 else rate_mbps ** (1 - fairness) / (1 - fairness)
