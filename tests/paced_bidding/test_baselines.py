"""The ladder, the planner's program and the bound."""

from functools import cache

import numpy as np
import pytest

from slicegym import make_policy
from slicegym.baselines.bidding.least_bids import easiest_views
from slicegym.baselines.paced_bidding.bound import bound
from slicegym.baselines.paced_bidding.program import STEPS_AN_INCOME, bank_values
from slicegym.network import Trace

NAMES = ("random", "paper", "myopic", "heuristic", "planner")


def test_saving_pays(small, play):
    env = small(control="full")
    random, paper, myopic, heuristic, planner = (
        sum(play(env, make_policy(name, env), 2_000_000 + seed)[0] for seed in range(4))
        for name in NAMES
    )
    assert random < paper < myopic < min(heuristic, planner) - 1


def test_without_a_bank_every_pace_is_myopic(small, play):
    env = small(control="full", bank_incomes=0)
    myopic, *paced = (play(env, make_policy(name, env))[0] for name in NAMES[2:])
    assert paced == pytest.approx([myopic] * 2)


def test_the_program_matches_a_plain_recursion(rng):
    curves = np.sqrt(np.outer([0, 1, 3], np.arange(14)))
    loads, chances = rng.uniform(0, 2, (3, 2)), rng.dirichlet(np.ones(2), 2)

    @cache
    def best(period, level, bank):
        if period == 3:
            return 0
        funds = bank + STEPS_AN_INCOME
        return max(
            np.interp(loads[period, level], range(3), curves[:, spend])
            + chances[level] @ [best(period + 1, each, min(funds - spend, 9)) for each in (0, 1)]
            for spend in range(min(funds, 13) + 1)
        )

    expected = [[best(0, level, bank) for bank in range(10)] for level in (0, 1)]
    np.testing.assert_allclose(bank_values(curves, loads, chances, 10)[0], expected)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"load": 4},
        {"agent_slice": 2, "bank_incomes": 12},
        {"agent_slice": 1, "population": "mixed", "load": 3},
        {"population": "mixed", "safe_bids": False},
        {"rivals": "scpf", "fairness": 2, "bank_incomes": 0},
        {"rival_policy": {"elastic_0": lambda observation: -np.ones(10)}},
        {"user_split": "weights", "mechanism": "proportional"},
    ],
    ids=lambda keywords: "-".join(keywords),
)
def test_no_baseline_exceeds_the_bound(small, play, keywords):
    env = small(control="full", periods=8, period_s=10_800, **keywords)
    env.reset(seed=2_000_000)
    most = bound(env)
    assert env.game.period == 0
    for name in NAMES:
        assert play(env, make_policy(name, env))[0] <= most + 1e-9


@pytest.mark.parametrize(("seat", "load"), [(0, 1), (0, 3), (2, 2), (3, 5)])
def test_rivals_never_bid_less_than_the_bound_assumes(small, rng, seat, load):
    """The agent hoards, and dumps on one cell to drain a guaranteed rival and its bank."""
    env = small(control="full", population="mixed", agent_slice=seat, load=load)
    env.reset(seed=seat)
    for period, easiest in enumerate(easiest_views(env, most_budgets=4)):
        cells = np.where(np.arange(9) == rng.integers(9), 1, -1)
        env.step(np.append(cells, 1 if period % 4 == 3 else -1))
        assert (np.array(env.view().market) >= np.array(easiest.market) - 1e-9).all()


def test_the_bound_is_tight_when_every_rival_is_predictable(small, play):
    env = small(rivals="scpf", control="full")
    env.reset(seed=2_000_000)
    assert 0 <= bound(env) - play(env, make_policy("planner", env))[0] < 0.03 * env.config.periods


@pytest.mark.parametrize("name", NAMES)
def test_an_empty_day_earns_nothing(small, play, name):
    env = small(trace=Trace(np.repeat([1.0, 0.0], [96, 24])[:, None], 3600.0, ("all",)))
    assert play(env, make_policy(name, env), 0)[0] == 0
