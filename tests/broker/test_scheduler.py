import numpy as np
import pytest

from slicegym.network.queues.deadlines import schedule, serve_tick


def plain_schedule(usage, capacity, tenant, blocks, start, slots, deadline, ticks, protected):
    """Algorithm 2 tick by tick, for requests whose urgencies never tie."""
    served, missed = np.zeros(usage.shape[::2]), np.zeros((len(usage), len(tenant)))
    for cell, theta in enumerate(capacity):
        backlog = np.zeros(len(tenant))
        for now in range(len(usage) * ticks):
            slot, age = now // ticks, now - start * ticks
            live = (age >= 0) & (age < slots * ticks)
            traffic = live * blocks * usage[slot, tenant, cell]
            booking = protected[np.arange(len(tenant)), np.clip(slot - start, 0, slots - 1), cell]
            backlog += np.maximum(traffic - booking, 0)
            left = np.where(live, np.minimum(deadline - age % deadline, slots * ticks - age), 1)
            room = theta - np.minimum(traffic, booking).sum()
            for i in np.argsort(-backlog / left):
                given = min(backlog[i], room)
                backlog[i] -= given
                room -= given
            served[slot, cell] += (theta - room) / ticks
            missed[slot] += backlog * (left == 1) / ticks
            backlog[left == 1] = 0
    return served, missed


@pytest.mark.parametrize("most_protected", [0, 5])
@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_matches_a_plain_scheduler_and_loses_no_traffic(seed, most_protected):
    rng = np.random.default_rng(seed)
    arguments = (
        rng.random((10, 3, 2)),
        np.array([40.0, 70.0]),
        rng.integers(3, size=8),
        rng.uniform(10, 50, 8),
        rng.integers(5, size=8),
        rng.integers(2, 6, 8),
        rng.choice([1, 5, 10, 15, 30, 100], 8),
        7,
        most_protected * rng.random((8, 5, 2)),
    )
    demand, served, missed, by_slice = schedule(*arguments, np.zeros((8, 2)))
    plain_served, plain_missed = plain_schedule(*arguments)
    assert served == pytest.approx(plain_served)
    assert missed == pytest.approx(plain_missed, abs=1e-8)
    assert missed.sum() > 0
    assert served.sum() + missed.sum() == pytest.approx(demand.sum())
    assert by_slice.sum() == pytest.approx(demand.sum())

    usage, capacity, tenant, blocks, start, *others = arguments
    waiting = np.zeros((8, 2))
    halves = [
        schedule(
            usage[first : first + 5], capacity, tenant, blocks, start - first, *others, waiting
        )[2]
        for first in (0, 5)
    ]
    assert np.concatenate(halves) == pytest.approx(missed)


def test_tied_slices_share_equally():
    backlog = np.array([1.0, 6.0, 6.0, 5.0])
    serve_tick(backlog, np.array([2.0, 2.0, 2.0, 1.0]), 4, 9.0)
    assert backlog == pytest.approx([0, 2, 2, 5])


@pytest.mark.parametrize(("deadline", "lost"), [(1, 5), (100, 0)])
def test_a_long_deadline_rides_out_a_peak(deadline, lost):
    usage, one = np.array([1.0, 0.2]).reshape(2, 1, 1), np.ones(1, int)
    arguments = (0 * one, 15.0 * one, 0 * one, 2 * one, deadline * one, 20)
    arguments += (np.zeros((1, 0, 1)), np.zeros((1, 1)))
    assert schedule(usage, np.array([10.0]), *arguments)[2].sum() == pytest.approx(lost)
