"""Users' wrappers, models and callables are judged as they are, or refused by name."""

import pickle
import threading
from importlib import import_module

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

import slicegym
from slicegym.evaluation.rollouts import play

BROKER, BIDDING = "slicegym/Broker-v0", "slicegym/Bidding-v0"


def small(env_id=BROKER):
    return gym.make(env_id, preset="small")


def returns(policy, episodes=3, **keywords):
    report = slicegym.evaluate(BROKER, {"mine": policy}, episodes, preset="small", **keywords)
    return report.policies["mine"].returns.tolist()


class Negated(gym.Wrapper):
    def step(self, action):
        observation, *rest = self.env.step(action)
        return -observation, *rest


@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.NormalizeObservation,
        lambda env: wrappers.FrameStackObservation(env, 2),
        Negated,
        wrappers.ClipAction,
        lambda env: wrappers.RescaleAction(env, np.float32(-1), np.float32(1)),
    ],
)
@pytest.mark.parametrize("name", ["pretrained", "heuristic"])
def test_a_baseline_plays_the_same_under_a_wrapper(name, wrap):
    plain, wrapped = (
        play(env, slicegym.make_policy(name, env), 0).total_reward
        for env in (small(BIDDING), wrap(small(BIDDING)))
    )
    assert wrapped == pytest.approx(plain)


@pytest.mark.parametrize("name", ["pretrained", "heuristic"])
def test_a_wrapper_that_changes_actions_is_refused_by_name(name):
    env = small(BIDDING)
    for wrapped in (
        wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
        wrappers.TransformAction(env, np.negative, env.action_space),
    ):
        with pytest.raises(ValueError, match=type(wrapped).__name__):
            slicegym.make_policy(name, wrappers.RecordEpisodeStatistics(wrapped))


def test_random_stays_uniform_under_rescaled_actions():
    plain, rescaled = (
        play(env, slicegym.make_policy("random", env), 0).total_reward
        for env in (
            small(BIDDING),
            wrappers.RescaleAction(small(BIDDING), np.float32(0), np.float32(1)),
        )
    )
    assert rescaled == pytest.approx(plain, rel=1e-3)


def test_a_normalised_model_is_judged_as_sb3_would(tmp_path):
    envs = VecNormalize(VecMonitor(DummyVecEnv([small])))
    model = MaskablePPO("MlpPolicy", envs, n_steps=128, n_epochs=1, seed=0).learn(1)
    envs.training = False
    expected = []
    for seed in range(2):
        envs.seed(seed)
        expected.append(evaluate_policy(model, envs, 1)[0])
    for jobs in (1, 2):
        assert returns(model, 2, jobs=jobs) == pytest.approx(expected, abs=1e-5)

    model.save(tmp_path / "model")
    with pytest.warns(UserWarning, match="VecNormalize"):
        assert returns(MaskablePPO.load(tmp_path / "model"), 2) != pytest.approx(expected, abs=1e-5)


def test_a_model_trained_under_another_wrapper_is_refused():
    with pytest.raises(ValueError, match="observation_space"):
        returns(PPO("MlpPolicy", wrappers.NormalizeObservation(small())))


@pytest.mark.filterwarnings("error:policy mine")
def test_a_model_with_a_log_and_an_unpicklable_environment_plays_in_other_processes(tmp_path):
    model = PPO("MlpPolicy", small(), n_steps=64, n_epochs=1, tensorboard_log=tmp_path).learn(1)
    model.env.pipe = threading.Lock()  # As a SubprocVecEnv's are.
    assert returns(model, jobs=2) == returns(model)
    in_a_closure = lambda observation: model.predict(observation, deterministic=True)[0]  # noqa: E731
    assert returns(in_a_closure, jobs=2) == returns(model)


def test_a_dqn_travels_without_its_replay_buffer():
    from slicegym.evaluation.actors import packed

    model = DQN("MlpPolicy", small(), buffer_size=100_000)
    sent, observation = packed(model), small().reset(seed=0)[0]
    assert len(sent) < 1e6 < model.replay_buffer.observations.nbytes
    there, here = (m.predict(observation, deterministic=True) for m in (pickle.loads(sent), model))
    assert there == here


class Counter:
    calls = 0

    def __call__(self, observation):
        self.calls += 1
        return self.calls % 7


def drawing():
    rng = np.random.default_rng(0)
    return lambda observation: rng.integers(7)


def drawing_globally():
    np.random.seed(0)  # noqa: NPY002
    return lambda observation: np.random.randint(7)  # noqa: NPY002


@pytest.mark.parametrize("make", [Counter, drawing, drawing_globally])
def test_a_stateful_callable_earns_the_same_with_any_jobs(make):
    with pytest.warns(UserWarning, match="carries state"):
        shared_out = returns(make(), 4, jobs=2)
    assert shared_out == returns(make(), 4)


@pytest.mark.filterwarnings("error:policy mine")
def test_state_that_reset_clears_may_travel():
    class Forgetful:  # Workers cannot import this file, so it takes nothing from it.
        def reset(self):
            self.calls = 0

        def __call__(self, observation):
            self.calls += 1
            return self.calls % 7

    assert returns(Forgetful(), jobs=2) == returns(Forgetful())


def test_state_in_an_imported_module_is_noticed(tmp_path, monkeypatch):
    source = "turns = [0]\ndef play(_):\n    return count() % 7\n"
    source += "def count():\n    turns[0] += 1\n    return turns[0]\n"
    (tmp_path / "counting.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(UserWarning, match="carries state"):
        assert returns(import_module("counting").play, jobs=2) == returns(Counter())


def test_an_evaluation_does_not_resume_with_another_model(tmp_path):
    def evaluate(seed, **keywords):
        policies = {"ppo": PPO("MlpPolicy", small(), seed=seed), "broken": lambda _: 99}
        slicegym.evaluate(BROKER, policies, 1, preset="small", out=tmp_path, **keywords)

    with pytest.raises(ValueError, match="broken failed"):
        evaluate(0)
    with pytest.raises(ValueError, match="began with other policies"):
        evaluate(1, resume=True)
    with pytest.raises(ValueError, match="broken failed"):
        evaluate(0, resume=True)
