"""`make_vec` against Gymnasium's own vector environment, and `as_sb3` against SB3's."""

import os
import signal

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import slicegym
from slicegym.envs.broker import BrokerEnv
from slicegym.registry import environment_ids

BROKER = "slicegym/Broker-v0"


def assert_same_steps(ours, make, endings=4):
    theirs = gym.vector.SyncVectorEnv(
        [make] * ours.num_envs, autoreset_mode=AutoresetMode.SAME_STEP
    )
    assert ours.observation_space == theirs.observation_space
    assert ours.action_space == theirs.action_space
    assert np.array_equal(ours.reset(seed=7)[0], theirs.reset(seed=7)[0])
    theirs.action_space.seed(0)
    while endings > 0:
        if not isinstance(ours.single_action_space, gym.spaces.Box):
            assert np.array_equal(ours.action_masks(), theirs.call("action_masks"))
        actions = theirs.action_space.sample()
        (*arrays, info), (*expected, their_info) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(arrays, expected)
        going = their_info.get("_cost", np.zeros(ours.num_envs, bool))
        assert not going.any() or np.array_equal(info["cost"][going], their_info["cost"][going])
        for copy in np.flatnonzero(~going):
            endings -= 1
            assert np.array_equal(info["final_obs"][copy], their_info["final_obs"][copy])
            for key in ("_cost", "_metrics", "metrics"):
                np.testing.assert_equal(
                    info["final_info"].get(key), their_info["final_info"].get(key)
                )
    assert ours.episode_seeds() == list(theirs.get_attr("episode_seed"))
    ours.close()


@pytest.mark.parametrize("env_id", environment_ids().values(), ids=environment_ids())
def test_copies_play_the_single_environments_episodes(env_id):
    envs = slicegym.make_vec(env_id, 3, preset="small")
    assert_same_steps(envs, lambda: gym.make(env_id, preset="small"))


@pytest.mark.parametrize(
    ("jobs", "keywords"), [(2, {"split": "validation"}), (1, {"max_episode_steps": 5})]
)
def test_jobs_splits_and_time_limits_hold(jobs, keywords):
    envs = slicegym.make_vec("broker", 3, jobs, preset="small", **keywords)
    assert_same_steps(envs, lambda: gym.make(BROKER, preset="small", **keywords))


def test_a_subclass_keeps_its_own_step():
    class Doubled(BrokerEnv):
        def step(self, action):
            observation, reward, terminated, truncated, info = super().step(action)
            return observation, 2 * reward, truncated, terminated, info

    envs = slicegym.vector.SliceVectorEnv(Doubled(preset="small"), 2)
    assert_same_steps(envs, lambda: Doubled(preset="small"))


@pytest.mark.parametrize("name", sorted(environment_ids().keys() - {"scheduling"}))
def test_paired_copies_draw_their_world_once(name):
    envs = slicegym.make_vec(name, 4, preset="small")
    observations, _ = envs.reset(seed=[5, 5, 6, 5])
    assert np.array_equal(observations[0], observations[3])
    assert list(envs._parts[0].episodes.batch.copies[0].shared_worlds) == [5, 6]


def test_a_reset_mask_leaves_the_other_copies_alone():
    envs = slicegym.make_vec("broker", 2, preset="small")
    first, _ = envs.reset(seed=0)
    stepped = envs.step([1, 1])[0]
    again, _ = envs.reset(seed=0, options={"reset_mask": np.array([False, True])})
    assert np.array_equal(again, [stepped[0], first[1]])


def test_mistakes_are_named_and_lose_no_episode():
    for arguments, cause in [((0,), "num_envs"), ((10**9,), "at most"), ((2, 0), "jobs")]:
        with pytest.raises(ValueError, match=cause):
            slicegym.make_vec("broker", *arguments, preset="small")
    envs = slicegym.make_vec("broker", 2, preset="small")
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0)
    for actions, cause in [([1], "shape"), ([1, 7], "outside"), ([1, np.nan], "NaN")]:
        with pytest.raises(ValueError, match=cause):
            envs.step(actions)
    single = gym.make(BROKER, preset="small")
    single.reset(seed=0)
    assert np.array_equal(envs.step([1, 1])[0][0], single.step(1)[0])


def test_a_dead_worker_is_named():
    envs = slicegym.make_vec("broker", 2, 2, preset="small")
    os.kill(envs._parts[1].process.pid, signal.SIGKILL)
    with pytest.raises(ChildProcessError, match="died"):
        envs.reset(seed=0)
    envs.close()


def test_maskable_ppo_learns_the_same_as_on_sb3s_own_vector():
    contrib = pytest.importorskip("sb3_contrib")
    from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

    keywords = {"preset": "small", "split": "train"}
    ours = slicegym.agents.as_sb3(slicegym.make_vec("broker", 2, **keywords))
    theirs = DummyVecEnv([lambda: gym.make(BROKER, **keywords)] * 2)
    first, second = (
        contrib.MaskablePPO("MlpPolicy", VecMonitor(envs), n_steps=96, n_epochs=1, seed=1).learn(1)
        for envs in (ours, theirs)
    )
    assert first.ep_info_buffer, "an episode has ended"
    assert not first.rollout_buffer.action_masks.all()
    assert np.array_equal(*(each.policy.parameters_to_vector() for each in (first, second)))
