from copy import deepcopy
from itertools import product

import numpy as np
import pytest

import slicegym
from slicegym.baselines.linear import Program
from slicegym.baselines.reservation.bound import bound
from slicegym.baselines.reservation.knapsack import Rivals, displaced_worth
from slicegym.baselines.reservation.reproduce import reproduce
from slicegym.envs.reservation import ReservationEnv
from slicegym.envs.reservation.view import BOOK, REJECT
from slicegym.envs.reservation.world import Request


@pytest.mark.parametrize(
    ("rule", "standard_slot", "premium_slot"),
    [
        ({"alpha": 0.0}, 10, 10),
        ({"increment": 1.0}, 11, 10),
        ({"increment": 0.5}, 12, 10),
        ({"alpha": 1.0, "increment": 0.5}, 14, 10),
        ({}, 15, 10),
        ({"just_in_time": True}, 15, 15),
    ],
)
def test_when_a_request_falls_due(rule, standard_slot, premium_slot):
    policy = slicegym.make_policy("prioritized", ReservationEnv(), **rule)
    for premium, expected in ((False, standard_slot), (True, premium_slot)):
        request = Request(0, 0, premium, 10, 16, (14,), (12,), 1.0)
        assert next(k for k in range(10, 16) if policy.is_due(request, k)) == expected


@pytest.mark.parametrize("name", ["s-pr", "j-pr", "just-in-time"])
def test_the_milps_plans_are_booked_as_they_are(name, thin_ring, play):
    env = ReservationEnv(preset="small", slots=3, control="full", topology=thin_ring)
    _, metrics = play(env, slicegym.make_policy(name, env))
    assert 0 < metrics["acceptance"] < 1
    assert metrics["invalid_plans"] == metrics["solver_failures"] == 0
    assert env.ledger.free.min() > -1e-8


def test_the_printed_joint_rule_drops_all_that_follow_a_refusal(play):
    env = ReservationEnv(control="full", slots=1, load=3, max_lead_slots=1, max_lifetime_slots=1)
    granted = []
    for as_printed in (True, False):
        play(env, slicegym.make_policy("j-pr", env, as_printed=as_printed))
        granted.append(env.ledger.booked[np.argsort(~env.world.premium, kind="stable")])
    printed, skipping = granted
    first_refusal = skipping.argmin()
    assert printed[:first_refusal].all()
    assert not printed[first_refusal:].any()
    assert skipping[first_refusal:].any()


def test_a_solver_that_gives_up_leaves_the_greedy_plan_and_is_counted(monkeypatch, play):
    env = ReservationEnv(preset="small", control="full")
    greedy, _ = play(env, slicegym.make_policy("prioritized", env))
    monkeypatch.setattr(Program, "solve", lambda *_, **__: None)
    total, metrics = play(env, slicegym.make_policy("paper", env))
    assert total == pytest.approx(greedy)
    assert metrics["solver_failures"] >= env.ledger.booked.sum() > 0


def test_the_planner_finds_the_best_choice_of_requests_and_the_bound_is_just_above(play):
    def best_return(env):
        returns = []
        for action in (BOOK, REJECT):
            branch = deepcopy(env, {id(part): part for part in (env.world, env.infrastructure)})
            _, reward, _, last, _ = branch.step(action)
            returns.append(reward + (0 if last else best_return(branch)))
        return max(returns)

    env = ReservationEnv(slots=1, load=2, max_lead_slots=1)
    env.reset(seed=2_000_003)
    best = best_return(env)
    assert best <= bound(env) <= 1.05 * best < env.world.value.sum()
    planned, _ = play(env, slicegym.make_policy("planner", env), 2_000_003)
    assert planned == pytest.approx(best, rel=0.005)


def test_displaced_worth_matches_brute_force():
    rng, count, first = np.random.default_rng(0), 9, 1
    subsets = np.array(list(product((0, 1), repeat=count)))
    for _ in range(20):
        start, life = rng.integers(0, 5, count), rng.integers(1, 4, count)
        takes, worth = rng.random((count, 3, 2)), rng.lognormal(size=count)
        calendar, within = np.zeros((count, 8, 2)), np.zeros((count, 8))
        for i in range(count):
            calendar[i, start[i] : start[i] + life[i]] = takes[i, : life[i]]
            within[i, start[i] : start[i] + life[i]] = worth[i] / life[i]
        used = np.tensordot(subsets, calendar[:, first : first + 3], 1)
        values = subsets @ within[:, first : first + 3].sum(axis=1)
        free = rng.uniform(1, 2, (3, 2))
        left = free - rng.random((3, 2))
        without, beside = (values[(used <= room).all(axis=(1, 2))].max() for room in (free, left))
        rivals = Rivals(start, life, takes, worth, np.arange(count), np.array([count]))
        found = displaced_worth(rivals, free, left, first, 10_000)
        assert found == pytest.approx(without - beside, abs=1e-9)


def test_the_planner_can_keep_the_promises_to_premium_requests(play):
    env = ReservationEnv(slots=16)
    _, plain = play(env, slicegym.make_policy("planner", env))
    _, kept = play(env, slicegym.make_policy("planner", env, prompt=True, premium_bonus=20))
    assert kept["premium_response_delay_slots"] < 1.1 < plain["premium_response_delay_slots"]
    assert kept["premium_acceptance"] > plain["premium_acceptance"]


@pytest.mark.parametrize("name", ["prioritized", "j-pr"])
def test_a_reserve_price_refuses_cheap_radio(name, play):
    env = ReservationEnv(slots=2, control="full")
    play(env, slicegym.make_policy(name, env, reserve_price=1.0), 2_000_001)
    mean_gbps = (env.catalogue.chains * env.catalogue.radio_gbps[:, None, None]).mean()
    cheap = env.world.value_per_gbps < 1.5 / mean_gbps
    assert cheap.any()
    assert env.ledger.booked.any()
    assert not env.ledger.booked[cheap].any()


def test_prices_pay_on_the_default_preset(play):
    env = ReservationEnv()
    heuristic, paper = (
        sum(play(env, slicegym.make_policy(name, env), 2_000_500 + i)[0] for i in range(8))
        for name in ("heuristic", "prioritized")
    )
    assert heuristic > 1.05 * paper


def test_reproduction():
    result = reproduce(quick=True)
    runs = list(result.data["strategies"]["greedy"].values())
    premium = [run["premium_acceptance"] for run in runs]
    assert premium[:4] == sorted(premium[:4])
    assert premium[:4] == pytest.approx([0.80, 0.84, 0.88, 0.93], abs=0.04)
    assert runs[0]["response_delay_slots"] == pytest.approx(0.6, abs=0.03)
    assert runs[4]["response_delay_slots"] == pytest.approx(3.1, abs=0.1)
    without, with_cost = result.data["added_instances"].mean(axis=0)
    assert 21 <= with_cost < without
    assert set(result.figures) == {"assignments", "strategies"}
