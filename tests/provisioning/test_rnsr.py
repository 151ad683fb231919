import numpy as np
import pytest
from scipy.optimize import linprog

from slicegym.network.radio.block_pool import serve

BLOCKS_PER_USER = np.array([50.0, 10.0, 5.0])
THETA = 0.5


def linear_program(users, provision, caps, blocks, block_cost):
    """(43) to (48), over z and σ."""
    slices, gnbs = users.shape
    size, needed = users.size, (users * BLOCKS_PER_USER[:, None]).ravel()
    all_blocks = np.tile(blocks, slices)
    rows = np.block(
        [
            [-np.diag(all_blocks), -np.diag(needed)],
            [np.zeros((slices, size)), -np.kron(np.eye(slices), np.ones(gnbs)) * users.ravel()],
            [np.tile(np.eye(gnbs), slices), np.zeros((gnbs, size))],
        ]
    )
    limits = np.concatenate([-needed, provision - users.sum(axis=1), np.ones(gnbs)])
    cost = np.concatenate([THETA * block_cost * all_blocks, np.full(size, 1 - THETA)])
    bounds = [(0, cap) for cap in np.repeat(caps, gnbs)] + [(0, 1)] * size
    return linprog(cost, rows, limits, bounds=bounds).fun


@pytest.mark.parametrize("block_cost", [0.0, 1e-5, 1e-3])
@pytest.mark.parametrize("caps", [(0.6, 0.2, 0.2), (0.9, 0.6, 0.5), (1.0, 1.0, 1.0)])
def test_rnsr_reaches_the_optimum_of_its_linear_program(caps, block_cost):
    rng = np.random.default_rng(0)
    for _ in range(60):
        blocks = rng.uniform(500, 2730, 6)
        users = rng.poisson(rng.dirichlet(np.ones(6), 3) * [[120], [250], [400]])
        provision = users.sum(axis=1) * rng.uniform(0.3, 1.2, 3)
        most = np.outer(caps / BLOCKS_PER_USER, blocks)
        served = serve(users[None], provision, most, BLOCKS_PER_USER, blocks, block_cost, THETA)[0]

        assert served.min() >= 0
        assert (served <= np.minimum(users, most) + 1e-9).all()
        assert (served.sum(axis=1) <= provision + 1e-9).all()
        assert (BLOCKS_PER_USER @ served <= blocks + 1e-5).all()
        unsupported = ((users - served) / np.maximum(users, 1)).sum()
        value = THETA * block_cost * (BLOCKS_PER_USER @ served).sum() + (1 - THETA) * unsupported
        best = linear_program(users, provision, caps, blocks, block_cost)
        assert value == pytest.approx(best, abs=1e-6)
