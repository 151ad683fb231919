import numpy as np
import pytest

from slicegym.envs.paced_bidding import PacedBiddingEnv


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def small():
    return lambda **keywords: PacedBiddingEnv(preset="small", **keywords)
