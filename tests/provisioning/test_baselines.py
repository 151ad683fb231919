from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import slicegym
from slicegym.baselines.linear import Program
from slicegym.baselines.provisioning.belief import log_level
from slicegym.baselines.provisioning.bound import bound
from slicegym.baselines.provisioning.reproduce import reproduce
from slicegym.envs.provisioning import ProvisioningEnv
from slicegym.envs.provisioning.config import PAPER_SLICES


def test_samples_follow_the_forecast_and_the_survey():
    env = ProvisioningEnv(preset="paper")
    env.reset(seed=2_000_000)
    policy, view = slicegym.make_policy("saa", env, samples=400), env.view()
    policy.reset(seed=0)
    draws = policy.draw(view)
    totals = draws.sum(axis=2)
    assert totals.mean(axis=0) == pytest.approx(view.forecast, rel=0.05)
    assert totals.std(axis=0) / view.forecast == pytest.approx(np.full(3, 0.27), abs=0.07)
    shares = draws.sum(axis=0) / totals.sum(axis=0)[:, None]
    assert np.corrcoef(shares.ravel(), view.shares.ravel())[0, 1] > 0.85


def test_samples_allow_for_a_forecast_error_that_lasts():
    env = ProvisioningEnv()
    env.reset(seed=2_000_000)
    policy, view = slicegym.make_policy("saa", env, samples=200), env.view()
    policy.reset(seed=0)
    twice_the_forecast = replace(view, past_forecasts=view.past_users.mean(axis=1) / 2)
    sizes = policy.draw(twice_the_forecast).sum(axis=2).mean(axis=0)
    assert sizes == pytest.approx(2**env.config.forecast_correlation * view.forecast, rel=0.1)


def test_users_beyond_the_radio_caps_are_not_provisioned_for():
    embb = PAPER_SLICES[0].model_copy(update={"users": 250})
    env = ProvisioningEnv(preset="paper", slices=[embb])
    observation, _ = env.reset(seed=2_000_000)
    policy = slicegym.make_policy("saa", env, samples=30)
    policy.reset(seed=0)
    assert 125 < 250 * 2 ** policy(observation)[0] <= 6 * 0.6 * 2730 / 50 + 1e-3


@pytest.mark.parametrize(("name", "parameter"), [("saa", "samples"), ("margin", "multiple")])
def test_a_parameter_out_of_range_is_named(name, parameter):
    with pytest.raises(ValueError, match=parameter):
        slicegym.make_policy(name, ProvisioningEnv(), **{parameter: 2.5})


@pytest.mark.parametrize("load", [1, 2])
def test_det_smns_places_what_the_environment_accepts(load, mesh, play):
    for topology in (None, mesh):
        env = ProvisioningEnv(preset="small", control="full", load=load, topology=topology)
        _, metrics = play(env, slicegym.make_policy("paper", env))
        assert metrics["invalid_placements"] == metrics["solver_failures"] == 0


def test_a_solver_that_gives_up_leaves_the_search_and_is_counted(monkeypatch, play):
    monkeypatch.setattr(Program, "solve", lambda *_, **__: None)
    env = ProvisioningEnv(preset="small", control="full")
    total, metrics = play(env, slicegym.make_policy("paper", env))
    assert metrics["solver_failures"] == env.config.hours
    assert metrics["invalid_placements"] == 0
    assert total > 0


def test_the_bound_is_just_above_the_best_action_of_an_hour():
    env, best = ProvisioningEnv(preset="paper", hours=1), -np.inf
    for action in product(np.linspace(-0.1, 0.5, 7), repeat=3):
        env.reset(seed=2_000_000)
        best = max(best, env.step(np.array(action))[1])
    env.reset(seed=2_000_000)
    assert best <= bound(env) <= 1.035 * best


def test_the_heuristic_beats_a_constant_margin(play):
    env = ProvisioningEnv()
    heuristic, margin = (
        sum(play(env, slicegym.make_policy(name, env), 2_000_500 + i)[0] for i in range(10))
        for name in ("heuristic", "margin")
    )
    assert heuristic > 1.02 * margin


def test_the_planners_belief_is_calibrated_and_sharper_than_the_forecast():
    env, errors, scores = ProvisioningEnv(hours=300), [], []
    env.reset(seed=2_000_000)
    for true_users in env.world.mean_users[2:-1]:
        mean, variance = log_level(env.view(), env.config, env.substrate.users)
        errors.append(np.log(true_users) - mean)
        scores.append(errors[-1] / np.sqrt(variance))
        env.step(np.zeros(3))
    assert np.mean(scores) == pytest.approx(0, abs=0.1)
    assert np.std(scores) == pytest.approx(1, abs=0.1)
    # Knowing the last error exactly, and nothing of the drift, would leave 0.2 × √(1 − 0.8²).
    assert np.std(errors) < 0.8 * 0.12


@pytest.mark.parametrize("load", [1, 1.6])
def test_the_planners_placements_are_feasible_and_beat_the_heuristics(load, play):
    totals = []
    for name, control in (("heuristic", "compact"), ("planner", "full")):
        env = ProvisioningEnv(control=control, load=load)
        episodes = [play(env, slicegym.make_policy(name, env), 2_000_500 + i) for i in range(3)]
        totals.append(sum(total for total, _ in episodes))
    assert not any(metrics["invalid_actions"] for _, metrics in episodes)
    assert totals[1] > 1.005 * totals[0]


def test_reproduction():
    result = reproduce(quick=True)
    acceptance = result.data["acceptance"].mean(axis=1)
    assert acceptance == pytest.approx([0.86, 0.968, 0.983, 0.992], abs=0.03)
    assert (np.diff(acceptance) > 0).all()
    assert (result.data["worst_latency_ms"] <= result.data["limit_ms"]).all()
    assert result.data["solver_failures"] == 0
    assert set(result.figures) == {"latency", "acceptance"}
