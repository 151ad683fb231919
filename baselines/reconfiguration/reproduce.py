"""Section VI-B and Fig. 3 of Reyhanian and Luo."""

import time
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from slicegym.envs.reconfiguration import ReconfigurationEnv
from slicegym.envs.reconfiguration.problem import Problem
from slicegym.evaluation.reproduction import Finding, Reproduction
from slicegym.network.transport.reservations import Reservation
from slicegym.support.progress import progress

from .admm import Settings, Solver
from .bounded_variation import best_nearby
from .exact import best_plan
from .group_lasso import admm_over_cvxpy

BUDGETS_MHZ, QUICK_BUDGETS_MHZ = (20, 25, 30, 35, 40), (20, 40)
PANELS = {
    "revenue": "(a) Expected revenue",
    "reserved_mbps": "(b) Reserved rate, Mbit/s",
    "bandwidth_mhz": "(c) Reserved bandwidth, MHz",
    "most_revenue": "(d) Revenue if demand filled the reservation",
}
STYLES = {"before": ":", "ADMM": "-o", "bounded variation": "--x"}


def reproduce(quick: bool = False) -> Reproduction:
    budgets = QUICK_BUDGETS_MHZ if quick else BUDGETS_MHZ
    cases = [measure(budget_mhz) for budget_mhz in progress(budgets, "Budgets")]
    return Reproduction(
        _findings(cases), {"reconfiguration-slices": _figure(cases)}, {"cases": cases}
    )


def measure(budget_mhz: float, seed: int = 0) -> dict[str, Any]:
    env = ReconfigurationEnv(preset="paper", bandwidth_mhz=budget_mhz)
    env.reset(seed=seed)
    problem, held = env.problem(0), env.reservation
    Solver(
        problem, held, Settings(most_iterations=1)
    ).algorithm_6()  # Keeps compiling off the clock.

    started = time.process_time()
    solver = Solver(problem, held, Settings())
    plan = solver.algorithm_6()
    seconds = time.process_time() - started
    new, exact = plan.reservation or held, best_plan(problem, held)
    third = problem.users.slice_of == 2
    weights = np.array([solver.rates.weight, solver.bands.weight])
    return {
        "budget_mhz": budget_mhz,
        "before": _by_slice(env, env.problem(-1), held),
        "ADMM": _by_slice(env, problem, new),
        "bounded variation": _by_slice(env, problem, best_nearby(problem, held)),
        "third_untouched": all(
            np.array_equal(a[third], b[third]) for a, b in zip(new, held, strict=True)
        ),
        "over_cvxpy": admm_over_cvxpy(Solver(problem, held, Settings()), weights),
        "over_exact": problem.objective(new, plan.new_rates.sum() + plan.new_bands.sum())
        / problem.objective(exact.reservation or held, exact.change.sum()),
        "seconds": seconds,
    }


def _by_slice(
    env: ReconfigurationEnv, problem: Problem, held: Reservation
) -> dict[str, np.ndarray]:
    config, account, slice_of = env.config, problem.account(held), problem.users.slice_of
    filled = -np.expm1(-config.revenue_decay_per_mbps * held.rate_mbps.sum(axis=(1, 2)))
    return {
        "revenue": account.revenue,
        "reserved_mbps": account.reserved_mbps,
        "bandwidth_mhz": np.bincount(slice_of, held.bandwidth_mhz.sum(axis=1)),
        "most_revenue": config.revenue_ceiling * np.bincount(slice_of, filled),
    }


def _findings(cases: list[dict[str, Any]]) -> list[Finding]:
    def everywhere(claim: str, holds: list[bool]) -> Finding:
        return Finding(claim, "at every budget", f"at {sum(holds)} of {len(holds)}", all(holds))

    def ahead(key: str) -> list[bool]:
        return [c["ADMM"][key].sum() > c["bounded variation"][key].sum() for c in cases]

    def second_over_first(key: str) -> list[bool]:
        return [c["before"][key][1] > c["before"][key][0] for c in cases]

    findings = [everywhere("Slice 3 is untouched", [c["third_untouched"] for c in cases])]
    for case, met in zip(cases, ahead("revenue"), strict=True):
        ours, theirs = (case[name]["revenue"].sum() for name in ("ADMM", "bounded variation"))
        claim = f"{case['budget_mhz']} MHz: revenue of ADMM, and of bounded variation"
        findings.append(Finding(claim, "ADMM higher", f"{ours:,.0f} and {theirs:,.0f}", bool(met)))
    over_cvxpy, over_exact, seconds = (
        np.array([case[key] for case in cases]) for key in ("over_cvxpy", "over_exact", "seconds")
    )
    return [
        *findings,
        everywhere("ADMM reserves more rate", ahead("reserved_mbps")),
        everywhere("ADMM earns more if demand fills the reservation", ahead("most_revenue")),
        everywhere(
            "The same, for slice 1 alone",
            [
                c["ADMM"]["most_revenue"][0] > c["bounded variation"]["most_revenue"][0]
                for c in cases
            ],
        ),
        everywhere("Before: slice 2 earns more than slice 1", second_over_first("revenue")),
        everywhere("Before: slice 2 has more rate", second_over_first("reserved_mbps")),
        everywhere(
            "Before: slice 2 has less bandwidth",
            [not more for more in second_over_first("bandwidth_mhz")],
        ),
        Finding(
            "ADMM's objective in (39) over cvxpy's",
            "converges to it",
            f"{over_cvxpy.min():.4f} to {over_cvxpy.max():.4f}",
            bool((np.abs(over_cvxpy - 1) < 0.01).all()),
        ),
        Finding(
            "ADMM's objective in (24) over the exact one",
            "",
            f"{over_exact.min():.3f} to {over_exact.max():.3f}",
        ),
        Finding(
            "CPU time", "under 27 s", f"at most {seconds.max():.2f} s", bool(seconds.max() < 27)
        ),
    ]


def _figure(cases: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(9, 5.8))
    budgets = [case["budget_mhz"] for case in cases]
    for axes, (key, title) in zip(figure.subplots(2, 2).flat, PANELS.items(), strict=True):
        for s in range(3):
            for name, style in STYLES.items():
                values = [case[name][key][s] for case in cases]
                label = f"slice {s + 1}, {name}"
                axes.plot(budgets, values, style, color=f"C{s}", markersize=4, label=label)
        axes.set(title=title, xlabel="MHz an access point", xticks=budgets, ylim=(0, None))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
