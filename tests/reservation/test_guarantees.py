import numpy as np
import pytest

import slicegym
from slicegym.envs.reservation import ReservationConfig, ReservationEnv
from slicegym.network.compute.chains import PAPER_SLICE_TYPES
from slicegym.network.traffic.guarantees import Uncertainty, guarantee

PAPER = Uncertainty(0.1, 0.0, False)


@pytest.mark.parametrize(
    ("activity", "gammas", "chains"),
    [(1.0, (3.0575, 2.5312, 2.4573), [14, 21, 13]), (0.5, (3.1806, 2.5523, 2.4659), [7, 11, 7])],
)
def test_gamma_and_chains_of_the_papers_slices(activity, gammas, chains):
    found = [guarantee(kind, activity, PAPER) for kind in PAPER_SLICE_TYPES]
    assert [need.gamma for need in found] == pytest.approx(gammas, abs=1e-4)
    assert [need.chains for need in found] == chains


@pytest.mark.parametrize("uncertainty", [PAPER, (0.1, 0.6, False), (0.3, 0.9, True)])
@pytest.mark.parametrize("kind", PAPER_SLICE_TYPES, ids=lambda kind: kind.name)
def test_gamma_is_just_enough_by_monte_carlo(kind, uncertainty):
    cv, correlation, independent = uncertainty
    rng, draws, parts = np.random.default_rng(0), 100_000, len(kind.instances_per_user())
    users = rng.binomial(kind.users, 0.5, (draws, 1))
    covariance = cv**2 * (correlation + (1 - correlation) * np.eye(parts))
    noise = rng.multivariate_normal(np.zeros(parts), covariance, draws)
    demand = users + noise * (np.sqrt(users) if independent else users)
    target = demand.mean() + guarantee(kind, 0.5, Uncertainty(*uncertainty)).gamma * demand.std()
    error = np.sqrt(kind.satisfaction * (1 - kind.satisfaction) / draws)
    assert (demand <= target).all(axis=1).mean() == pytest.approx(kind.satisfaction, abs=4 * error)


def test_background_services_keep_their_share():
    assert ReservationConfig().bookable_share == pytest.approx(0.7359, abs=1e-4)
    with pytest.raises(ValueError, match="background_mean"):
        ReservationEnv(background_mean=0.99)


def test_booked_slices_and_background_services_get_what_is_promised(play):
    env = ReservationEnv(slots=1500)
    _, metrics = play(env, slicegym.make_policy("prioritized", env, alpha=0.0))
    world, infrastructure = env.world, env.infrastructure
    for k, kind in enumerate(env.config.slice_types):
        rows = env.ledger.booked & [request.kind == k for request in world.requests]
        missed = world.unsatisfied[rows].sum() / world.lifetime[rows].sum()
        assert 0 < missed <= 1 - kind.satisfaction
    assert 0 < metrics["impact_rate"] < 0.1

    # The limit is reached only where a resource is booked to the brim.
    left = env.ledger.free / np.maximum(infrastructure.capacity, 1e-9)
    brim = (left < 0.01) & (infrastructure.capacity > 0)
    squeezed = world.background > 1 - env.config.bookable_share + left
    assert brim.sum() > 1000
    assert 0.06 < squeezed[brim].mean() < 0.1 + 2 * np.sqrt(0.09 / brim.sum())
