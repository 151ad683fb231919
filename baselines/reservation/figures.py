"""Our drawings of Figs. 8 and 9."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from slicegym.network.compute.chains import PAPER_SLICE_TYPES
from slicegym.support.style import BLUE, GREEN, GREY, ORANGE, RED

PANELS = {
    "response_delay_slots": "(a) Response delay, slots",
    "acceptance": "(b) Acceptance",
    "avoidable_adjustments": "(c) Avoidable adjustments per slice and slot",
    "cost_per_slice": "(d) Cost per slice",
}
LINES = {"S-PR": "o-", "J-PR": "s--", "greedy": ".:"}


def assignment_figure(plans: np.ndarray) -> Figure:
    """Fig. 8, from plans as (c_a = 0, c_a > 0) × slot × node × VNF."""
    figure = Figure(figsize=(8.5, 3.6))
    vnfs = [vnf.name for vnf in PAPER_SLICE_TYPES[0].vnfs]
    colours = ListedColormap(["#f2f2f2", GREEN, RED])
    halves = figure.subfigures(1, 2, squeeze=False)[0]
    for half, plan, price in zip(halves, plans, ("= 0", "> 0"), strict=True):
        grew = np.diff(plan, axis=0, prepend=plan[:1]) > 0
        for t, axes in enumerate(half.subplots(1, len(plan), sharey=True)):
            state = (plan[t] > 0).astype(int) + grew[t]
            axes.imshow(state, cmap=colours, vmin=0, vmax=2, aspect="auto")
            for node, vnf in np.argwhere(plan[t]):
                axes.text(vnf, node, plan[t, node, vnf], ha="center", va="center", color="white")
            axes.set_xticks(range(len(vnfs)), vnfs, fontsize=7)
            axes.set(title=f"slot {t + 1}", yticks=range(plan.shape[1]))
        half.axes[0].set_ylabel("node")
        added = np.diff(plan, axis=0).clip(0).sum()
        half.suptitle(f"$c_a$ {price}: {added} instances added (red)")
    return figure


def strategy_figure(runs: dict[str, dict[str, dict[str, float]]]) -> Figure:
    """Fig. 9, from metrics by variant and strategy."""
    figure = Figure(figsize=(10.5, 5.6))
    *panels, timing, key = figure.subplots(2, 3).flat
    for variant, by_strategy in runs.items():
        labels, metrics = list(by_strategy), list(by_strategy.values())
        for axes, metric in zip(panels, PANELS, strict=True):
            for group, colour in (("premium", ORANGE), ("standard", BLUE)):
                values = [run[f"{group}_{metric}"] for run in metrics]
                label = f"{group.capitalize()}, {variant}, {metrics[0]['requests']:,} requests"
                axes.plot(labels, values, LINES[variant], color=colour, label=label, markersize=4)
        seconds = [run["seconds_per_request"] for run in metrics]
        timing.plot(labels, seconds, LINES[variant], color=GREY, markersize=4)
    for axes, title in zip(panels, PANELS.values(), strict=True):
        axes.set_title(title)
    timing.set(title="(e) CPU seconds per request", yscale="log")
    for axes in (*panels, timing):
        axes.tick_params("x", labelsize=8)
        axes.set_xlabel("(α, ΔP)")
    key.legend(*panels[0].get_legend_handles_labels(), loc="center")
    key.set_axis_off()
    return figure
