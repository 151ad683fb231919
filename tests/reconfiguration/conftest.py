import pytest

from slicegym.envs.reconfiguration import ReconfigurationEnv


@pytest.fixture
def started():
    """Makes an environment, small unless told otherwise, and resets it to a training seed."""

    def make(**keywords):
        env = ReconfigurationEnv(**{"preset": "small", **keywords})
        env.reset(seed=2_000_000)
        return env

    return make
