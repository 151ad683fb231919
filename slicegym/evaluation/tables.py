"""A report as a table."""

import numpy as np

from ..seeds import FIRST_SEED, split_of
from ..support.text import duration, printable, table
from .results import Results
from .statistics import Estimate


def percent(shares: np.ndarray | None) -> str:
    return "" if shares is None else Estimate.of(100 * shares).text()


def report_table(report: Results) -> str:
    reference = report.reference
    rows = [
        ["policy", "control", "return", f"vs {reference}", "served %", "violated %", "decision"]
    ]
    failures = []
    for label, result in report.policies.items():
        rows.append(
            [
                label,
                result.control,
                report.mean(label).text(),
                "" if label == reference else report.difference(label).text("+"),
                percent(result.metrics.get("served_share")),
                percent(result.metrics.get("violation_rate")),
                duration(result.seconds_per_decision),
            ]
        )
        if failed := np.sum(result.metrics.get("solver_failures", 0)):
            failures.append(printable(f"{label}: the solver found no solution {failed:g} times"))
    if report.bound is not None:
        gap = Estimate.of(report.bound - report.policies[reference].returns)
        rows.append(["bound", "", Estimate.of(report.bound).text(), gap.text("+"), "", "", ""])
    chosen = report.keywords.get("split")
    split = chosen if chosen in FIRST_SEED else split_of(report.seeds[0])
    title = (
        f"{report.env}: {len(report.seeds)} {split} episodes from seed {report.seeds[0]}, "
        "mean ± 95% interval"
    )
    return "\n".join([title, table(rows), *failures])
