"""The claims of Section VI-B beside our measurements."""

from typing import Any

import numpy as np

from slicegym.envs.reservation import ReservationConfig
from slicegym.evaluation.reproduction import Finding

FEWEST_REQUESTS_JUDGED = 100
PAPERS_REQUESTS = 1000
"""J-PR and S-PR book so nearly alike that fewer cannot rank them."""

Metrics = dict[str, float]


def strategy_findings(runs: dict[str, dict[str, Metrics]]) -> list[Finding]:
    def series(variant: str, metric: str) -> np.ndarray:
        return np.array([run[metric] for run in runs[variant].values()])

    def verdict(variant: str, holds: Any, fewest: int = FEWEST_REQUESTS_JUDGED) -> bool | None:
        return bool(holds) if series(variant, "requests")[0] >= fewest else None

    def trend(claim: str, metric: str, sign: int, form: str, variant: str = "greedy") -> Finding:
        values = series(variant, metric)[:4]
        ours = ", ".join(format(value, form) for value in values)
        met = verdict(variant, (sign * np.diff(values) >= 0).all() and values[0] != values[-1])
        return Finding(f"{claim} ({variant})", "rises" if sign > 0 else "falls", ours, met)

    def joint(
        claim: str, metric: str, sign: int, form: str, fewest: int = PAPERS_REQUESTS
    ) -> Finding:
        j_pr, s_pr = series("J-PR", metric).mean(), series("S-PR", metric).mean()
        ours = f"{j_pr:{form}} and {s_pr:{form}}"
        paper = "J-PR's is higher" if sign > 0 else "J-PR's is lower"
        met = verdict("J-PR", sign * (j_pr - s_pr) > 0, fewest)
        return Finding(f"{claim} of J-PR and S-PR", paper, ours, met)

    gaps = series("greedy", "premium_acceptance") - series("greedy", "standard_acceptance")
    adjustments = series("greedy", "avoidable_adjustments")
    return [
        trend("Fig. 9a: Standard delay as ΔP falls", "standard_response_delay_slots", 1, ".2f"),
        *(
            trend("Fig. 9b: Premium acceptance", "premium_acceptance", 1, ".1%", variant)
            for variant in runs
        ),
        Finding(
            "Fig. 9b: Premium's lead over Standard, by strategy (greedy)",
            "least at α = 0 and just in time",
            ", ".join(f"{100 * gap:.1f}" for gap in gaps) + " points",
            bool(max(gaps[0], gaps[-1]) < gaps[1:-1].min()),
        ),
        joint("Fig. 9b: acceptance", "acceptance", 1, ".1%"),
        trend("Fig. 9c: avoidable Premium adjustments", "premium_avoidable_adjustments", -1, ".3f"),
        trend(
            "Fig. 9c: avoidable Standard adjustments", "standard_avoidable_adjustments", 1, ".3f"
        ),
        Finding(
            "Fig. 9c: avoidable adjustments, by strategy (greedy)",
            "most just in time",
            ", ".join(f"{value:.3f}" for value in adjustments),
            bool(adjustments.argmax() == len(adjustments) - 1),
        ),
        joint("Fig. 9c: avoidable adjustments", "avoidable_adjustments", -1, ".3f"),
        trend("Fig. 9d: Premium cost", "premium_cost_per_slice", -1, ".0f"),
        trend("Fig. 9d: avoidable Premium cost", "premium_avoidable_cost", -1, ".1f"),
        joint("Fig. 9d: avoidable cost", "avoidable_cost", -1, ".1f"),
        joint(
            "Fig. 9e: seconds per request", "seconds_per_request", 1, ".3f", FEWEST_REQUESTS_JUDGED
        ),
    ]


def guarantee_findings(run: Metrics) -> list[Finding]:
    config = ReservationConfig.resolve("reservation", "paper")
    findings = [
        Finding(
            f"(27): {kind.name} slots in which demand is met",
            f"≥ {kind.satisfaction:.0%}",
            f"{run[f'{kind.name} satisfaction']:.1%}",
            bool(run[f"{kind.name} satisfaction"] >= kind.satisfaction),
        )
        for kind in config.slice_types
    ]
    impact, limit = run["worst_impact"], config.impact_probability
    claim = "(29), (30): impact on background services, at the worst resource"
    return [*findings, Finding(claim, f"≤ {limit}", f"{impact:.3f}", bool(impact <= limit))]


def placer_findings(greedy: Metrics, exact: Metrics) -> list[Finding]:
    return [
        Finding(
            "The greedy placer beside the MILP, in the same states",
            "",
            f"cost {exact['placer_excess']:+.2%}, "
            f"{exact['placer_missed']} of {exact['requests']} requests missed",
        ),
        Finding(
            "The greedy placer and the MILP, each booking a whole episode",
            "",
            f"cost {greedy['cost_per_slice']:.0f} and {exact['cost_per_slice']:.0f}, "
            f"acceptance {greedy['acceptance']:.1%} and {exact['acceptance']:.1%}",
        ),
    ]
