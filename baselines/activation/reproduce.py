"""Table I and Fig. 2 of Reyhanian and Luo."""

import time
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from slicegym.envs.activation import ActivationEnv
from slicegym.envs.activation.problem import Problem
from slicegym.evaluation.reproduction import Finding, Reproduction
from slicegym.support.progress import progress

from .exhaustive import every_set
from .frank_wolfe import Settings, solve

TABLE_I = {
    (1, 20): ("1 4", 1446, "1 4", 1.0),
    (1, 35): ("1 4", 2055, "1 4", 1.0),
    (1, 50): ("1 4 5", 2358, "1 4", 0.988),
    (1, 65): ("1 4 5", 2625, "1 4 5", 1.0),
    (1, 80): ("1 2 4 5", 2863, "1 4 5", 0.982),
    (2, 20): ("1 4", 1655, "1 4", 1.0),
    (2, 35): ("1 4", 2401, "1 4", 1.0),
    (2, 50): ("1 4 5", 3066, "1 3 4", 0.978),
    (2, 65): ("1 2 4", 3436, "1 3 4 5", 0.985),
    (2, 80): ("1 2 3 4", 3852, "1 2 4 5", 0.999),
}
"""By scenario and MHz: the optimal slices and objective, then Algorithm 2's slices and ratio."""
LEAST_RATIO, MOST_SECONDS = 0.978, 14.0
ONE_PSI = Settings(psi=(4.6, 4.6))
QUICK_CASES = ((1, 20), (1, 50))
PANELS = {
    "utility": "(a) Utility before the activation cost",
    "reserved_mbps": "(b) Reserved rate, Mbit/s",
    "outage_mbps": "(c) Expected outage, Mbit/s",
    "revenue": "(d) Expected revenue",
}


def reproduce(quick: bool = False) -> Reproduction:
    cases = []
    for scenario, budget_mhz in progress(QUICK_CASES if quick else list(TABLE_I), "Table I"):
        env = ActivationEnv(preset="paper", bandwidth_mhz=budget_mhz)
        env.reset(seed=0)
        # The preset's two periods are the two scenarios.
        measured = measure(env.problem(scenario - 1))
        cases.append({"scenario": scenario, "budget_mhz": budget_mhz, **measured})
    findings = [*map(_table_row, cases), *_trends(cases)]
    return Reproduction(findings, {"activation-slices": _figure(cases)}, {"cases": cases})


def measure(problem: Problem) -> dict[str, Any]:
    sets, objectives = every_set(problem, tolerance=1e-5)
    started = time.process_time()
    result = solve(problem)
    seconds = time.process_time() - started
    account = problem.account(result.active, result.reservation)
    return {
        "optimal_slices": (np.flatnonzero(sets[objectives.argmax()]) + 1).tolist(),
        "optimum": objectives.max(),
        "slices": (np.flatnonzero(result.active) + 1).tolist(),
        "objective": result.objective,
        "ratio": result.objective / objectives.max(),
        "one_psi_ratio": solve(problem, ONE_PSI).objective / objectives.max(),
        "seconds": seconds,
        "utility": account.revenue - problem.outage_weight * account.outage_mbps,
        "reserved_mbps": account.reserved_mbps,
        "outage_mbps": account.outage_mbps,
        "revenue": account.revenue,
    }


def _table_row(case: dict[str, Any]) -> Finding:
    row = "{1:,.0f} with {0}; ratio {3:.3f} with {2}".format
    best, found = (" ".join(map(str, case[key])) for key in ("optimal_slices", "slices"))
    return Finding(
        f"Scenario {case['scenario']}, {case['budget_mhz']} MHz: optimum; Algorithm 2",
        row(*TABLE_I[case["scenario"], case["budget_mhz"]]),
        row(best, case["optimum"], found, case["ratio"]),
        bool(case["ratio"] >= LEAST_RATIO),
    )


def _trends(cases: list[dict[str, Any]]) -> list[Finding]:
    first = sum({1, 4} <= set(case["slices"]) for case in cases)
    counts = [[len(c["slices"]) for c in cases if c["scenario"] == s] for s in (1, 2)]
    counts = [row for row in counts if row]
    rising = all(row == sorted(row) and row[-1] > row[0] for row in counts)
    papers = np.array([TABLE_I[case["scenario"], case["budget_mhz"]][1] for case in cases])
    off = np.array([case["optimum"] for case in cases]) / papers - 1
    one_psi = [case["one_psi_ratio"] for case in cases]
    slowest = max(case["seconds"] for case in cases)
    return [
        Finding(
            "Slices 1 and 4 are on", "10 of 10", f"{first} of {len(cases)}", first == len(cases)
        ),
        Finding(
            "More slices with more bandwidth",
            "2 2 2 3 3; 2 2 3 4 4",
            "; ".join(" ".join(map(str, row)) for row in counts),
            rising,
        ),
        Finding("Ratio with one Ψ for all cases", "", f"{min(one_psi):.3f} to {max(one_psi):.3f}"),
        Finding("Optima against the paper's", "", f"{off.min():+.0%} to {off.max():+.0%}"),
        Finding(
            "CPU time of a case", "under 14 s", f"at most {slowest:.1f} s", slowest < MOST_SECONDS
        ),
    ]


def _figure(cases: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(9, 5.6))
    places = [i + 0.6 * (case["scenario"] - 1) for i, case in enumerate(cases)]
    labels = [f"{case['budget_mhz']}" for case in cases]
    for axes, (key, title) in zip(figure.subplots(2, 2).flat, PANELS.items(), strict=True):
        values = np.array([case[key] for case in cases])
        for s, column in enumerate(values.T):
            axes.bar(places, column, bottom=values[:, :s].sum(axis=1), label=f"slice {s + 1}")
        axes.set_xticks(places, labels)
        axes.set(title=title, xlabel="MHz an access point: scenario 1, then scenario 2")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
