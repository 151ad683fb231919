"""Pictures and text of a Reconfiguration episode."""

import numpy as np
from matplotlib.figure import Figure

from ...support.style import GREY, RED
from ..backhaul.drawing import draw_map, label_slices, slice_colours
from .env import ReconfigurationEnv


def draw(figure: Figure, env: ReconfigurationEnv) -> None:
    panels = figure.subplot_mosaic([["map", "time"], ["map", "rates"]], width_ratios=(1.1, 1))
    world, slices, slice_of = env.world, len(env.level), env.model.slice_of
    colours = slice_colours(slices)
    figure.suptitle(_headline(env))
    draw_map(panels["map"], env.model, world.users, world.position_m, env.reservation)

    time, history = panels["time"], np.reshape(env.history, (len(env.history), 2, slices))
    for s, colour in enumerate(colours):
        median_mbps = np.exp(world.eta[: env.period + 2, slice_of == s].mean(axis=1))
        time.plot(median_mbps, color=colour, linewidth=0.9)
        for kind, face in enumerate(("white", colour)):
            when = np.flatnonzero(history[:, kind, s]) + 1
            time.plot(when, median_mbps[when], "o", color=colour, mfc=face, markersize=5)
    time.plot([], "o", color=GREY, mfc="white", markersize=5, label="new rates")
    time.plot([], "o", color=GREY, markersize=5, label="new bandwidth")
    time.set(xlim=(0, env.config.periods + 0.5), ylim=(0, 1.15 * time.get_ylim()[1]))
    time.set(xlabel="period", ylabel="Mbit/s", title="Demand of a typical user")
    time.legend(ncols=2, loc="upper right")

    rates, index, account = panels["rates"], np.arange(slices), env.seen.account(env.reservation)
    demand_mbps = np.bincount(slice_of, env.seen.demand.mean_mbps)
    rates.bar(index, account.reserved_mbps, color=colours)
    rates.bar(index, account.overreach_mbps, color=RED, label="beyond the outage limit")
    rates.hlines(demand_mbps, index - 0.45, index + 0.45, "k", label="mean demand")
    rates.set(ylabel="Mbit/s", title="Reserved rate against the present statistics")
    rates.set_ylim(0, 1.25 * max(account.reserved_mbps.max(), demand_mbps.max()))
    label_slices(rates, slices)
    rates.legend(ncols=2, loc="upper right")


def describe(env: ReconfigurationEnv) -> str:
    account = env.seen.account(env.reservation)
    demand_mbps = np.bincount(env.model.slice_of, env.seen.demand.mean_mbps)
    lines = [_headline(env), "slice  demand Mbit/s  reserved Mbit/s  beyond limit     MHz"]
    for s, bandwidth_mhz in enumerate(env.appraisal.bandwidth_mhz):
        lines.append(
            f"{s + 1:5}  {demand_mbps[s]:13.0f}  {account.reserved_mbps[s]:15.0f}  "
            f"{account.overreach_mbps[s]:12.1f}  {bandwidth_mhz:6.0f}"
        )
    return "\n".join(lines)


def _headline(env: ReconfigurationEnv) -> str:
    return (
        f"Reconfiguration after {len(env.history)} of {env.config.periods} periods: "
        f"{int(np.sum(env.history))} changes"
    )
