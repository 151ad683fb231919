"""Figs. 8 and 9, the probabilistic guarantees, and the greedy placer beside the MILP."""

import time
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from slicegym.envs.reservation import ReservationEnv, ReservationView
from slicegym.envs.reservation.infrastructure import Infrastructure
from slicegym.envs.reservation.world import Request
from slicegym.evaluation.reproduction import Finding, Reproduction
from slicegym.support.progress import progress

from .figures import assignment_figure, strategy_figure
from .findings import Metrics, guarantee_findings, placer_findings, strategy_findings
from .joint import JointReservation
from .milp import Job, ReservationProgram
from .pools import least_added, least_cost
from .prioritized import Prioritized
from .sequential import SequentialReservation

STRATEGIES: dict[str, dict[str, Any]] = {
    "(0, ·)": {"alpha": 0.0},
    "(0.5, 1)": {"increment": 1.0},
    "(0.5, 0.5)": {"increment": 0.5},
    "(0.5, 0)": {},
    "just in time": {"just_in_time": True},
}
"""By (α, ΔP). Down the first four, Standard requests wait ever longer."""


class Effort(NamedTuple):
    """Slots of arrivals for each kind of run, at two requests a slot, and states for Fig. 8."""

    milp_slots: int
    greedy_slots: int
    exact_slots: int
    states: int


class PlacerAudit(SequentialReservation):
    """S-PR solved from scratch to 0.2%, noting what the greedy placer offers in the same states."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env, gap=0.002, max_nodes=200, warm_start=False)
        self.costs: list[tuple[float, float]] = []

    def plan(self, view: ReservationView) -> np.ndarray | None:
        plan, free = super().plan(view), view.free[view.window(view.request)]
        booking = None if plan is None else self.infrastructure.check(view.request, plan, free)
        self.costs.append((view.quoted_cost or np.nan, booking.cost if booking else np.nan))
        return plan

    def counters(self) -> dict[str, float]:
        fits = np.isfinite(self.costs)
        greedy, exact = np.array(self.costs)[fits.all(axis=1)].sum(axis=0)
        missed = (fits[:, 1] & ~fits[:, 0]).sum()
        return super().counters() | {"placer_excess": greedy / exact - 1, "placer_missed": missed}


def reproduce(quick: bool = False) -> Reproduction:
    effort = Effort(4, 1500, 5, 3) if quick else Effort(100, 10_000, 150, 20)
    variants: dict[str, tuple[type[Prioritized], str, int]] = {
        "S-PR": (SequentialReservation, "full", effort.milp_slots),
        "J-PR": (JointReservation, "full", effort.milp_slots),
        "greedy": (Prioritized, "compact", effort.greedy_slots),
    }
    runs: dict[str, dict[str, Metrics]] = {name: {} for name in variants}
    for name, label in progress([(v, s) for v in variants for s in STRATEGIES], "Fig. 9"):
        runs[name][label] = _play(*variants[name], **STRATEGIES[label])
    exact = _play(PlacerAudit, "full", effort.exact_slots)
    greedy = _play(Prioritized, "compact", effort.exact_slots)
    plans = _plans_with_and_without_adaptation_cost(effort.states)
    added = np.diff(plans, axis=2).clip(0).sum(axis=(2, 3, 4))

    without, with_cost = added.mean(axis=0)
    findings = [
        Finding(
            "Fig. 8: instances added after the first slot, c_a = 0 → 20",
            "fewer",
            f"{without:.1f} → {with_cost:.1f}",
            bool(with_cost < without),
        ),
        *strategy_findings(runs),
        *guarantee_findings(runs["greedy"]["(0.5, 0)"]),
        *placer_findings(greedy, exact),
    ]
    shown = np.argsort(added[:, 0] - added[:, 1], kind="stable")[len(added) // 2]
    figures = {"assignments": assignment_figure(plans[shown]), "strategies": strategy_figure(runs)}
    data = {"strategies": runs, "added_instances": added, "greedy": greedy, "milp": exact}
    return Reproduction(findings, figures, data)


def _play(kind: type[Prioritized], control: str, slots: int, **parameters: Any) -> Metrics:
    env = ReservationEnv(preset="paper", control=control, slots=slots)
    policy = kind(env, **parameters)
    observation, info = env.reset(seed=0)
    started = time.process_time()
    while "metrics" not in info:
        observation, *_, info = env.step(policy(observation))
    requests = len(env.world.requests)
    effort = {
        "requests": requests,
        "seconds_per_request": (time.process_time() - started) / requests,
    }
    return info["metrics"] | policy.counters() | effort | _guarantees(env) | _avoidable(env)


def _guarantees(env: ReservationEnv) -> Metrics:
    world, booked, metrics = env.world, env.ledger.booked, {}
    for k, slice_type in enumerate(env.config.slice_types):
        rows = booked & [request.kind == k for request in world.requests]
        missed = world.unsatisfied[rows].sum() / max(world.lifetime[rows].sum(), 1)
        metrics[f"{slice_type.name} satisfaction"] = 1 - missed
    # Of the nodes' and links' resources, the one whose background load is squeezed most often.
    reserved = env.infrastructure.bookable - env.ledger.free
    squeezed = reserved > (1 - world.background) * env.infrastructure.capacity
    metrics["worst_impact"] = squeezed.mean(axis=0).max()
    return metrics


def _avoidable(env: ReservationEnv) -> Metrics:
    """Costs and adjustments above each slice's least, which the mix of slices does not blur."""
    world, ledger, infrastructure = env.world, env.ledger, env.infrastructure
    needs = {(r.kind, r.chains): infrastructure.need(r) for r in world.requests}
    least = {key: (least_cost(n, infrastructure), least_added(n)) for key, n in needs.items()}
    cost, added = np.transpose([least[r.kind, r.chains] for r in world.requests])
    moves = (ledger.added_instances - added) / world.lifetime
    groups = {"": ledger.booked, "premium_": ledger.booked & world.premium}
    groups["standard_"] = ledger.booked & ~world.premium
    return {
        f"{prefix}avoidable_{name}": values[rows].sum() / max(rows.sum(), 1)
        for prefix, rows in groups.items()
        for name, values in (("cost", ledger.cost - cost), ("adjustments", moves))
    }


def _plans_with_and_without_adaptation_cost(states: int) -> np.ndarray:
    """State × (c_a = 0, c_a = 20) × slot × node × VNF, for Fig. 8's slice on a network in use."""
    env = ReservationEnv(preset="paper", slots=20 * states)
    policy = Prioritized(env)
    observation, info = env.reset(seed=0)
    while "metrics" not in info:
        observation, *_, info = env.step(policy(observation))
    chains, links = env.catalogue.chains[0, 1], env.catalogue.links[0, 1]
    request = Request(0, 0, False, 0, 1, tuple(chains), tuple(links), 1.0)
    windows = (env.ledger.free[t : t + 3] for t in range(6, env.config.slots, 3))
    roomy = [free for free in windows if env.infrastructure.quote(request, free)][:states]
    job = Job(env.infrastructure.need(request), slice(0, 3))
    free_to_adapt = Infrastructure(env.config.model_copy(update={"adaptation_cost": 0.0}))
    plans = [
        ReservationProgram(infrastructure, [job], free).solve(mip_rel_gap=0.005)
        for free in progress(roomy, "Fig. 8")
        for infrastructure in (free_to_adapt, env.infrastructure)
    ]
    return np.array(plans).reshape(len(roomy), 2, 3, -1, len(job.need.sizes))
