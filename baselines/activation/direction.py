"""The linear program (29), which gives Frank-Wolfe its direction."""

import highspy
import numpy as np
from scipy.sparse import block_array, eye_array

from slicegym.envs.activation.problem import Problem

from ..backhaul import Sums


class DirectionFinder:
    """Over rates, bandwidth and x₁, in that order. Each solve starts from the last one's basis.

    x₂ is 1 − x₁ by (11). A tenant's minimum may be missed at the shortfall penalty.
    """

    def __init__(self, problem: Problem, sums: Sums, most_mbps: np.ndarray) -> None:
        plant, terms = problem.plant, problem.terms
        slices, parties = len(terms.weight), len(terms.min_rate_mbps)
        own, tenants = eye_array(parties, slices), eye_array(parties, parties - slices, k=-slices)
        is_tenant = np.arange(parties) >= slices
        rate, bandwidth = sums.party_of_paths, sums.party_of_downlinks
        self._loose_mbps = rate[:slices] @ most_mbps
        matrix = block_array(
            [
                [rate[:slices], None, -eye_array(slices) * self._loose_mbps, None, None],  # (16)
                [None, bandwidth[:slices], -eye_array(slices) * plant.budget_mhz.sum(), None, None],
                [sums.link_of_paths, None, None, None, None],  # (18b)
                [None, sums.cell_of_downlinks, None, None, None],  # (18c)
                [-rate, None, own * terms.min_rate_mbps[:slices], -tenants, None],  # (14), (18d)
                [None, -bandwidth, own * terms.min_bandwidth_mhz[:slices], None, -tenants],
            ],
            format="csr",
        )
        limit = np.concatenate(
            [
                np.zeros(2 * slices),
                plant.capacity_mbps,
                plant.budget_mhz,
                -terms.min_rate_mbps * is_tenant,
                -terms.min_bandwidth_mhz * is_tenant,
            ]
        )
        slacks = 2 * (parties - slices)
        unbounded = np.full(bandwidth.shape[1], np.inf)
        upper = np.concatenate([most_mbps, unbounded, np.ones(slices), np.full(slacks, np.inf)])
        can_bind = matrix.maximum(0) @ upper > limit
        can_bind[:slices] = True
        matrix, limit = matrix[can_bind], limit[can_bind]

        self.size = len(upper) - slacks
        self._columns = np.arange(self.size, dtype=np.int32)
        self._x = self._columns[-slices:]
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("solver", "simplex")
        highs.addVars(len(upper), np.zeros(len(upper)), upper)
        highs.addRows(
            len(limit), np.full(len(limit), -np.inf), limit,
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip
        for column in range(self.size, len(upper)):
            highs.changeColCost(column, terms.shortfall_penalty)

    def set_psi(self, psi_mbps: np.ndarray) -> None:
        """Let x range over [0, 1], with this Ψ for each slice in (16)."""
        for row, column in enumerate(self._x):
            self._highs.changeCoeff(row, column, -psi_mbps[row])
            self._highs.changeColBounds(column, 0.0, 1.0)

    def fix(self, active: np.ndarray) -> None:
        """Hold x at `active`, with a Ψ that limits no slice that is on."""
        self.set_psi(self._loose_mbps)
        for column, on in zip(self._x, active.astype(float), strict=True):
            self._highs.changeColBounds(column, on, on)

    def __call__(self, gradient: np.ndarray) -> np.ndarray:
        """The feasible point with the least product with `gradient`."""
        self._highs.changeColsCost(self.size, self._columns, gradient)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS did not solve (29): {self._highs.getModelStatus()}")
        return np.maximum(self._highs.getSolution().col_value[: self.size], 0.0)
