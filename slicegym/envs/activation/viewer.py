"""Pictures and text of an Activation episode."""

import numpy as np
from matplotlib.figure import Figure

from ...support.style import GREY, RED
from ..backhaul.drawing import draw_map, label_slices, slice_colours
from .env import ActivationEnv


def draw(figure: Figure, env: ActivationEnv) -> None:
    panels = figure.subplot_mosaic([["map", "time"], ["map", "rates"]], width_ratios=(1.1, 1))
    world, account, slices = env.world, env.account, len(env.active)
    colours, done = slice_colours(slices), len(env.history)
    figure.suptitle(_headline(env))
    draw_map(panels["map"], env.model, world.users, world.position_m, env.reservation)

    time, history = panels["time"], np.reshape(env.history, (done, slices))
    for s, colour in enumerate(colours):
        median_mbps = np.exp(world.log_demand[: env.period + 1, s])
        time.plot(np.arange(env.period + 1) + 1, median_mbps, color=colour, linewidth=0.8)
        on = np.flatnonzero(history[:, s])
        time.plot(on + 1, median_mbps[on], "o", color=colour, markersize=4)
    time.set(xlim=(0.5, env.config.periods + 0.5), ylim=(0, None), xlabel="period")
    time.set(ylabel="Mbit/s", title="Median demand of a user; a dot where the slice was on")

    rates, index = panels["rates"], np.arange(slices)
    minimum_mbps = np.where(env.active, env.terms.min_rate_mbps[:slices], np.nan)
    rates.bar(index, account.reserved_mbps, color=colours)
    rates.bar(index, account.outage_mbps, color=GREY, label="expected outage")
    rates.hlines(minimum_mbps, index - 0.45, index + 0.45, RED, label="minimum")
    rates.set(ylabel="Mbit/s", title="Reserved rate", xlim=(-0.6, slices - 0.4))
    rates.set_ylim(0, 1.25 * max(account.reserved_mbps.max(), 1))
    label_slices(rates, slices)
    rates.legend(ncols=2, loc="upper right")


def describe(env: ActivationEnv) -> str:
    account = env.account
    lines = [_headline(env), "slice  state  reserved Mbit/s  outage Mbit/s  revenue"]
    for s, on in enumerate(env.active):
        lines.append(
            f"{s + 1:5}  {'on' if on else 'off':5}  {account.reserved_mbps[s]:15.0f}  "
            f"{account.outage_mbps[s]:13.1f}  {account.revenue[s]:7.0f}"
        )
    return "\n".join(lines)


def _headline(env: ActivationEnv) -> str:
    return (
        f"Activation after {len(env.history)} of {env.config.periods} periods: "
        f"{env.active.sum()} of {len(env.active)} slices on"
    )
