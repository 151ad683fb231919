"""(39) in cvxpy, to check ADMM against."""

import cvxpy as cp
import numpy as np

from slicegym.network.transport.reservations import Reservation

from .admm import Solver
from .convex import Program

KNOTS = np.array([0, 0.25, 0.5, 0.65, 0.8, 0.9, 1, 1.1, 1.2, 1.35, 1.55, 1.8, 2.2, 3, 5])


def lasso_objective(solver: Solver, weights: np.ndarray, new: Reservation) -> float:
    """The negative of (39), with the environment's penalties on any residual."""
    (rate, bandwidth), held = new, solver.held
    changes = solver.lengths(rate - held.rate_mbps, bandwidth - held.bandwidth_mhz)
    return solver.problem.objective(new) - float((weights * changes).sum())


def admm_over_cvxpy(solver: Solver, weights: np.ndarray) -> float:
    """The ratio of the two objectives, once ADMM's solution is cut back to be feasible."""
    problem, held = solver.problem, solver.held
    everyone = np.ones(weights.shape[1], bool)
    ours = solver.applicable(solver.group_lasso(weights), everyone, everyone)

    program = Program(problem, problem.refit(held, 2 * everyone)[0], KNOTS)
    moves = program.rate - held.rate_mbps.ravel(), program.bandwidth - held.bandwidth_mhz.ravel()
    lasso = sum(
        weight * cp.norm(matrix @ move)
        for row, matrices, move in zip(weights, solver.norms, moves, strict=True)
        for weight, matrix in zip(row, matrices, strict=True)
    )
    cp.Problem(cp.Maximize(program.utility - lasso), program.constraints).solve(cp.CLARABEL)
    theirs = program.reservation()
    return lasso_objective(solver, weights, ours) / lasso_objective(solver, weights, theirs)
