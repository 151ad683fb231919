"""Plots of reports and of learning."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from ..support.files import atomic
from ..support.style import BLUE, COLOURS, GREY, STYLE
from ..support.text import printable
from .results import Results
from .statistics import Estimate


def save_figure(figure: Figure, path: Path) -> None:
    with mpl.rc_context(STYLE), atomic(path) as scratch:
        figure.savefig(scratch)


def _literal(text: str) -> str:
    """Users' text, which matplotlib would otherwise read as mathematics between dollar signs."""
    return printable(text).replace("$", r"\$")


@mpl.rc_context(STYLE)
def plot_returns(report: Results) -> Figure:
    """Each episode's return and its paired difference, under their means and intervals."""
    returns = {label: result.returns for label, result in report.policies.items()}
    if report.bound is not None:
        returns["bound"] = report.bound
    figure = Figure(figsize=(9, 1.3 + 0.4 * len(returns)))
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, origin in ((left, 0), (right, returns[report.reference])):
        for row, values in enumerate(returns.values()):
            estimate = Estimate.of(values - origin)
            axes.plot(values - origin, [row] * len(values), "|", color=GREY, alpha=0.4)
            axes.errorbar(estimate.mean, row, xerr=estimate.margin, fmt="o", color=BLUE, capsize=4)
    left.set_yticks(range(len(returns)), [_literal(label) for label in returns])
    left.set(xlabel="return", ylim=(len(returns) - 0.5, -0.5))
    right.set_xlabel(_literal(f"paired difference from {report.reference}"))
    right.axvline(0, color=GREY, linewidth=0.8)
    figure.suptitle(f"{report.env}: {len(report.seeds)} episodes, means with 95% intervals")
    return figure


@mpl.rc_context(STYLE)
def plot_learning(
    curves: Mapping[str, tuple[list[int], list[float]]], baselines: Results
) -> Figure:
    """Curves of steps and returns, against the baselines' means on the same episodes."""
    figure = Figure(figsize=(7.5, 4))
    axes = figure.subplots()
    for label, (steps, returns) in curves.items():
        axes.plot(steps, returns, "o-", color=BLUE, markersize=3, label=label)
    for label, colour in zip(baselines.policies, COLOURS[1:], strict=False):
        axes.axhline(baselines.mean(label).mean, color=colour, linestyle="--", label=label)
    axes.set(xlabel="training steps", ylabel="mean validation return", title=baselines.env)
    figure.legend(loc="outside right center")
    return figure
