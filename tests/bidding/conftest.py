import numpy as np
import pytest

import slicegym
from slicegym.envs.bidding import BiddingView
from slicegym.envs.bidding.mechanism import competition


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def view_of():
    """Builds slice v's view of a game given as arrays. A user's minimum rate is 1 or 0."""

    def build(v, bids, guarantees, users, need, budget, adaptive=True):
        market = competition(np.array(bids, float), np.array(guarantees, float), v)
        need = np.array(need, float)
        return BiddingView(
            users=np.array(users, np.int32),
            need=need,
            rate_mbps=1 / need if need.any() else np.full(need.shape, 10.0),
            adaptive=adaptive,
            budget=float(budget),
            standing_bids=np.array(bids[v], float),
            rounds_left=0,
            **market._asdict(),
        )

    return build


@pytest.fixture
def play():
    """Plays one episode of a named policy, and returns its rewards and metrics."""

    def run(env, name, seed=2_000_000):
        policy = slicegym.make_policy(name, env)
        observation, _ = env.reset(seed=seed)
        policy.reset(seed=seed)
        rewards, over = [], False
        while not over:
            observation, reward, _, over, info = env.step(policy(observation))
            assert observation in env.observation_space
            rewards.append(reward)
        return np.array(rewards), info["metrics"]

    return run
