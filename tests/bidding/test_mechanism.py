"""Definition 2, the division among users, and dimensioning."""

import numpy as np
import pytest
from scipy.stats import poisson

from slicegym.envs.bidding import greet_allocation
from slicegym.envs.bidding.mechanism import balanced_reservation, competition
from slicegym.envs.bidding.utility import UTILITY, tally
from slicegym.network.radio.dimensioning import GRID, dimension_shares
from slicegym.network.radio.sharing import TOLERANCE, Service, minimum_first


@pytest.fixture
def market(rng):
    """Bids and guarantees of 4 slices in 5,000 cells, with zeros, ties and full cells."""
    guarantees = rng.dirichlet(np.ones(5), 5000).T[:4] * (rng.random((4, 5000)) < 0.7)
    guarantees[:, :200] = rng.dirichlet(np.ones(4), 200).T
    bids = rng.exponential(0.4, guarantees.shape) * (rng.random(guarantees.shape) < 0.7)
    return np.where(rng.random(bids.shape) < 0.2, guarantees, bids), guarantees


def test_a_worked_example():
    bids = [[0.2, 0.2, 0.9], [0.1, 0.9, 0.5], [0.1, 0.6, 0.1]]
    guarantees = [[0.3, 0.3, 0.3], [0.2, 0.2, 0.2], [0, 0, 0.3]]
    expected = [[0.5, 0.2, 0.566667], [0.25, 0.523077, 0.333333], [0.25, 0.276923, 0.1]]
    np.testing.assert_allclose(greet_allocation(bids, guarantees), expected, atol=1e-6)


def test_shares_sum_to_one_wherever_anyone_bids(market):
    shares, wanted = greet_allocation(*market), market[0].any(axis=0)
    assert not wanted.all()
    assert (shares >= 0).all()
    np.testing.assert_allclose(shares.sum(axis=0), wanted, atol=1e-12)


def test_a_bid_up_to_the_guarantee_is_honoured(market):
    assert (greet_allocation(*market) >= np.minimum(*market) - 1e-12).all()


def test_a_rivals_higher_bid_never_helps(market, rng):
    bids, guarantees = market
    raised = bids.copy()
    raised[1] += rng.exponential(0.2, bids.shape[1])
    assert (greet_allocation(raised, guarantees)[0] <= greet_allocation(*market)[0] + 1e-12).all()


def test_the_aggregates_predict_a_slices_share(market):
    for v, share in enumerate(greet_allocation(*market)):
        np.testing.assert_allclose(
            competition(*market, v).share_for(market[0][v]), share, atol=1e-9
        )


def test_the_least_bid_wins_a_share_and_no_lower_one_does(market, rng):
    faced = competition(*market, 0)
    share = rng.uniform(0.01, 0.99, len(faced.guarantee))
    bid = faced.bid_for(share)
    possible = np.isfinite(bid)
    assert 0 < possible.mean() < 1
    bid = np.where(possible, bid, 1e9)
    assert ((faced.share_for(bid + 1e-12) >= share - 1e-9) == possible).all()
    assert (faced.share_for(0.999 * bid) < share).all()


def test_a_share_is_not_concave_in_the_bid():
    """Which is why the best response has to choose a side for each cell."""
    won = greet_allocation([[0.2, 0.3, 0.4], [0.7] * 3], [[0.5] * 3, [0] * 3])[0]
    assert won[1] < (won[0] + won[2]) / 2 - 0.01


@pytest.mark.parametrize(
    ("bids", "guarantees", "message"),
    [
        ([[-1.0]], [[0.0]], "bids: must be finite"),
        ([[1.0]], [[np.nan]], "guarantees: must be finite"),
        ([1.0], [0.0], "bids: expected slices × cells"),
        ([[1.0], [1.0, 2.0]], [[0.0]], "bids: expected a table"),
        ([[1.0, 1.0]], [[0.0]], "guarantees: shape"),
        ([[1.0], [1.0]], [[0.6], [0.6]], "cell 0 sum to 1.2"),
    ],
)
def test_bad_tables_are_refused(bids, guarantees, message):
    with pytest.raises(ValueError, match=message):
        greet_allocation(bids, guarantees)


@pytest.mark.parametrize("fairness", [0.5, 1.0, 2.0])
def test_service_and_utility_match_a_user_by_user_reference(rng, fairness):
    users = rng.poisson(1, (200, 5)).astype(np.int32)
    need = np.sort(rng.uniform(0.01, 0.2, users.shape), axis=1)
    share = rng.random(200)
    service = minimum_first(users, need, share)
    for cell in range(200):
        needs = np.repeat(need[cell], users[cell])
        assert service.served[cell].sum() == (needs.cumsum() * (1 - TOLERANCE) <= share[cell]).sum()
        rates = np.maximum((share[cell] - needs.sum()) / max(len(needs), 1) / needs, 0.01)
        each = np.log(rates) if fairness == 1 else rates ** (1 - fairness) / (1 - fairness)
        one = np.s_[None, cell : cell + 1]
        own = Service(service.served[one], service.surplus[one])
        sums = tally(users[one], own, 1 / need[one][0], need[one][0], fairness, 0.01)
        assert sums[UTILITY] == pytest.approx([each.sum()])


def test_like_users_are_dimensioned_by_the_poisson_quantile():
    means = np.array([[0.001], [0.5], [4.0], [20.0], [500.0]])
    shares = dimension_shares(means, np.full(means.shape, 0.02), 0.01)
    np.testing.assert_allclose(shares, np.minimum(0.02 * poisson.ppf(0.99, means[:, 0]), 1))


def test_unlike_users_are_dimensioned_by_their_total_need(rng):
    means, need = np.array([3.0, 2.0, 0.4]), np.array([12, 53, 263]) / GRID
    share = dimension_shares(means[None], need[None], 0.05)[0]
    totals = rng.poisson(means, (200_000, 3)) @ need
    assert share == pytest.approx(np.quantile(totals, 0.95), rel=0.01)


@pytest.mark.parametrize(
    ("total", "expected"), [(0.15, [0.05] * 3), (0.9, [0.5, 0.1, 0.3]), (2, [0.6, 0.1, 0.3])]
)
def test_reservations_are_as_even_as_room_allows(total, expected):
    np.testing.assert_allclose(balanced_reservation(np.array([0.6, 0.1, 0.3]), total), expected)
