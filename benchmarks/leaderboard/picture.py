"""The leaderboard in one picture."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from page import Shown, difference, pooled, title

from slicegym.support.style import BLUE, GREEN, GREY, ORANGE, PURPLE, STYLE


@mpl.rc_context(STYLE)
def draw(shown: Shown) -> Figure:
    """A panel for each `default` board: paired differences from `paper`, with their intervals."""
    boards = [entry for name, entry in shown.items() if name == entry[0].env]
    figure = Figure(figsize=(10, 5.1))
    for axes, (board, results) in zip(figure.subplots(2, 3).flat, boards, strict=False):
        policies = results["policies"]
        paper = policies["paper"]["returns"]
        rows = {
            "bound": (results["bound"], GREY),
            "agent": (pooled(results["agents"])["returns"], BLUE),
            "heuristic": (policies["heuristic"]["returns"], GREEN),
        }
        others = policies.keys() - {"paper", "heuristic", "random"}
        rival = max(sorted(others), key=lambda n: difference(policies[n]["returns"], paper).mean)
        rows[rival] = (policies[rival]["returns"], PURPLE)
        span = difference(paper, policies["random"]["returns"]).mean
        for row, (returns, colour) in enumerate(rows.values()):
            gap = difference(returns, paper)
            axes.barh(row, gap.mean, 0.62, xerr=gap.margin, color=colour, capsize=3)
        seeds = [difference(agent["returns"], paper).mean for agent in results["agents"]]
        axes.plot(seeds, np.full(len(seeds), 1.45), "^", color=BLUE, markersize=3.5)
        axes.use_sticky_edges = False
        axes.axvline(0, color=ORANGE, linewidth=2)
        axes.set_yticks(range(len(rows)), list(rows))
        axes.invert_yaxis()
        axes.set_title(title(board).partition(",")[0], fontweight="bold")
        axes.set_xlabel(
            f"return − {results['paper']}'s\n(random: {-span:+,.{2 * (abs(span) < 100)}f})"
        )
    figure.suptitle(
        "Gain over each paper's algorithm (orange) on the default preset: "
        "30 paired episodes, 95% intervals.\n"
        "▲ marks training seeds; purple is the best other baseline",
        fontsize=10,
    )
    return figure
