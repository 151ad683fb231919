"""A report as a table."""

import numpy as np
from numpy.typing import ArrayLike

from ..seeds import FIRST_SEED, split_of
from ..support.text import duration, printable, table
from .results import Results
from .statistics import Estimate


def metric_text(values: ArrayLike | None, heading: str) -> str:
    """A metric's mean and interval, in percent if its heading says so."""
    if values is None or np.isnan(values).any():  # Episodes that were cut short have no metrics.
        return ""
    return Estimate.of(np.multiply(values, 100 if heading.endswith("%") else 1)).text()


def shown_metrics(report: Results) -> dict[str, str]:
    """The metrics that stand beside the return, and their headings."""
    shown = {"served_share": "served %"} | (report.guarantees or {"violation_rate": "violated %"})
    if any(np.any(each.metrics.get("invalid_actions", 0)) for each in report.policies.values()):
        shown["invalid_actions"] = "invalid actions"
    return shown


def report_table(report: Results) -> str:
    reference, metrics = report.reference, shown_metrics(report)
    rows = [["policy", "control", "return", f"vs {reference}", *metrics.values(), "decision"]]
    failures = []
    for label, result in report.policies.items():
        rows.append(
            [
                label,
                result.control,
                report.mean(label).text(),
                "" if label == reference else report.difference(label).text("+"),
                *(metric_text(result.metrics.get(name), metrics[name]) for name in metrics),
                duration(result.seconds_per_decision),
            ]
        )
        if failed := np.sum(result.metrics.get("solver_failures", 0)):
            failures.append(printable(f"{label}: the solver found no solution {failed:g} times"))
    if report.bound is not None:
        gap = Estimate.of(report.bound - report.policies[reference].returns)
        blanks = [""] * (len(metrics) + 1)
        rows.append(["bound", "", Estimate.of(report.bound).text(), gap.text("+"), *blanks])
    chosen = report.keywords.get("split")
    split = chosen if chosen in FIRST_SEED else split_of(report.seeds[0])
    title = (
        f"{report.env}: {len(report.seeds)} {split} episodes from seed {report.seeds[0]}, "
        "mean ± 95% interval"
    )
    return "\n".join([title, table(rows), *failures])
