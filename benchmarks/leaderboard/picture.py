"""The leaderboard in one picture."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from page import Shown, difference, pooled, title

from slicegym.style import BLUE, GREEN, GREY, ORANGE, STYLE


@mpl.rc_context(STYLE)
def draw(shown: Shown) -> Figure:
    """A panel for each `default` board: paired differences from `paper`, with their intervals."""
    boards = [entry for name, entry in shown.items() if name == entry[0].env]
    figure = Figure(figsize=(9.5, 4.4))
    for axes, (board, results) in zip(figure.subplots(2, 3).flat, boards, strict=False):
        policies = results["policies"]
        paper = policies["paper"]["returns"]
        rows = {
            "bound": (results["bound"], GREY),
            "agent": (pooled(results["agents"])["returns"], BLUE),
            "heuristic": (policies["heuristic"]["returns"], GREEN),
        }
        span = difference(paper, policies["random"]["returns"]).mean
        for row, (returns, colour) in enumerate(rows.values()):
            gap = difference(returns, paper)
            axes.barh(row, gap.mean, 0.62, xerr=gap.margin, color=colour, capsize=3)
        seeds = [difference(agent["returns"], paper).mean for agent in results["agents"]]
        axes.plot(seeds, np.full(len(seeds), 1.42), "^", color=BLUE, markersize=3.5)
        axes.axvline(0, color=ORANGE, linewidth=2)
        axes.set_yticks(range(len(rows)), list(rows))
        axes.invert_yaxis()
        axes.set_title(title(board).partition(",")[0], fontweight="bold")
        axes.set_xlabel(
            f"return − {results['paper']}'s (random: {-span:+,.{2 * (abs(span) < 100)}f})"
        )
    figure.suptitle(
        "Gain over each paper's algorithm (orange) on the default preset: "
        "paired means, 95% intervals, ▲ training seeds",
        fontsize=10,
    )
    return figure
