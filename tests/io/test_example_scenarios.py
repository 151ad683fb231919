import gymnasium as gym
import numpy as np
import pytest

from slicegym import make_policy
from slicegym.cli import main
from slicegym.io import read_scenario
from slicegym.registry import environment_ids

NAMES = ("activation", "bidding", "broker", "provisioning", "reconfiguration", "reservation")


@pytest.mark.parametrize("name", NAMES)
def test_each_example_plays_an_episode(checkout, name):
    path = checkout / "examples" / "scenarios" / f"{name}.toml"
    env = gym.make(environment_ids()[name], scenario=path)
    for keyword, setting in read_scenario(path).keywords.items():
        if keyword in ("topology", "trace"):
            assert getattr(env.unwrapped.config, keyword).notes
        elif isinstance(setting, int | float):
            assert getattr(env.unwrapped.config, keyword) == setting

    policy = make_policy("random", env)
    observation, _ = env.reset(seed=0)
    policy.reset(seed=0)
    over = False
    while not over:
        observation, reward, terminated, truncated, info = env.step(policy(observation))
        assert np.isfinite(reward)
        over = terminated or truncated
    assert info["metrics"]["offered"] > 0


def test_inspect_follows_a_scenario_to_its_files(checkout, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["inspect", str(checkout / "examples" / "scenarios" / "provisioning.toml")])
    out = capsys.readouterr().out
    for fact in ("for provisioning", "hours = 6", "7 nodes, 7 links, 4 cells", "centre, suburb"):
        assert fact in out
