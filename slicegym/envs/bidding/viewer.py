"""Cells, users, shares and outages, as a picture and as text."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...support.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from .config import SLICES
from .env import BiddingEnv
from .game import Game, Settlement
from .utility import TALLIES

SLICE_COLOURS = (BLUE, GREEN, ORANGE, PURPLE)


def draw(figure: Figure, env: BiddingEnv) -> None:
    figure.suptitle(_headline(env))
    _draw_history(draw_market(figure, env, ["history"])["history"], env.game)


def draw_market(figure: Figure, env: BiddingEnv, below: list[str]) -> dict[str, Axes]:
    """The map and the latest period's shares. The panels named in `below` are left empty."""
    game, agent = env.game, env.config.agent_slice
    panels = ["shares", "own", *below]
    mosaic: Any = [["map", name] for name in panels]
    axes = figure.subplot_mosaic(mosaic, width_ratios=(1.1, 1))
    _draw_map(axes["map"], game, agent)
    _draw_shares(axes["shares"], game)
    _draw_own(axes["own"], game, agent)
    for name in panels:
        axes[name].locator_params("x", integer=True)
    handles = [
        Line2D([], [], ls="", marker="o", color=colour, label=name)
        for name, colour in zip(SLICES, SLICE_COLOURS, strict=True)
    ]
    handles.append(Line2D([], [], ls="", marker="x", color=RED, label="in outage"))
    handles.append(Line2D([], [], ls="", marker="^", color="black", label="site"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return axes


def _headline(env: BiddingEnv) -> str:
    config = env.config
    return (
        f"Bidding as {SLICES[config.agent_slice]}: {env.game.period} of {config.periods} periods "
        f"served, {config.population} users, {config.mechanism} mechanism"
    )


def _shown_period(game: Game) -> int:
    return game.latest.period if game.latest else 0


def _draw_map(axes: Axes, game: Game, agent: int) -> None:
    network, coverage = game.deployment.area.network, game.deployment.area.radio_map.coverage
    cell = np.where(coverage.covered, coverage.nearest_cell, -1).reshape(coverage.side, -1).T
    shade = np.ma.masked_where(cell < 0, cell * 0.382 % 1)
    (left, bottom), width_m = coverage.origin_m, coverage.side * coverage.pixel_m
    extent = (left, left + width_m, bottom, bottom + width_m)
    axes.imshow(shade, "Greys", vmin=-0.2, vmax=5, origin="lower", extent=extent)

    period = _shown_period(game)
    size = min(12, 9000 / game.deployment.population.sum())
    for v, colour in enumerate(SLICE_COLOURS):
        links, positions_m = game.world.links[v][period], game.world.positions_m[v][period]
        active = links < game.deployment.rate_mbps.size
        own = v == agent
        x_m, y_m = positions_m[active].T
        axes.scatter(x_m, y_m, s=size * (1 + own), c=colour, lw=0, zorder=2 + own)
        if game.latest:
            failed = _in_outage(game.latest, v, links[active])
            axes.scatter(x_m[failed], y_m[failed], s=40, c=RED, marker="x", zorder=5)
    x_m, y_m = network.position_m[network.cells].T
    axes.scatter(x_m, y_m, s=4 * size, c="black", marker="^", zorder=4)
    margin_m = np.array([-1, 1]) * coverage.spacing_m
    axes.set(xlim=np.sort(x_m)[[0, -1]] + margin_m, ylim=np.sort(y_m)[[0, -1]] + margin_m)
    axes.set(title="Cells and users", xlabel="x (m)", ylabel="y (m)")


def _in_outage(settled: Settlement, v: int, links: np.ndarray) -> np.ndarray:
    """Of the users who share a cell and an MCS, the first are taken to be those served."""
    order = np.argsort(links, kind="stable")
    rank = np.empty(len(links), int)
    rank[order] = np.arange(len(links)) - np.searchsorted(links[order], links[order])
    return rank >= settled.service.served[v].take(links)


def _draw_shares(axes: Axes, game: Game) -> None:
    edges = np.arange(game.deployment.cells + 1) - 0.5
    if game.latest:
        tops = game.latest.shares.cumsum(axis=0)
        for top, share, colour in zip(tops, game.latest.shares, SLICE_COLOURS, strict=True):
            axes.stairs(top, edges, baseline=top - share, fill=True, color=colour)
    axes.set(title="Who holds each cell", ylabel="share", ylim=(0, 1), xlim=edges[[0, -1]])


def _draw_own(axes: Axes, game: Game, agent: int) -> None:
    cells = np.arange(game.deployment.cells)
    edges = np.append(cells, len(cells)) - 0.5
    need = (game.world.users[_shown_period(game), agent] * game.deployment.need[agent]).sum(axis=1)
    if game.latest:
        colour = SLICE_COLOURS[agent]
        axes.stairs(game.latest.shares[agent], edges, fill=True, fc=(colour, 0.35), label="share")
        axes.plot(cells, game.latest.bids[agent], ".", ms=4, color=colour, label="bid")
    axes.stairs(game.guarantees[agent], edges, color=GREY, label="guarantee")
    axes.plot(cells, need, "_", ms=5, mew=1.5, color="black", label="need")
    axes.set(title=SLICES[agent], xlabel="cell", ylabel="share", xlim=edges[[0, -1]])
    axes.set_ylim(0, 1.3 * max(axes.get_ylim()[1], 1))
    axes.legend(loc="upper center", ncols=4, borderaxespad=0)


def _draw_history(axes: Axes, game: Game) -> None:
    tallies = np.reshape(game.tallies, (-1, TALLIES, len(SLICES)))
    utility, outage = (each.T for each in game.scores(tallies))
    periods = np.arange(1, game.period + 1)
    for v in np.flatnonzero(game.config.adaptive):
        axes.plot(periods, utility[v], ".-", ms=2, lw=1, color=SLICE_COLOURS[v])
        axes.plot(periods[outage[v] > 0], utility[v, outage[v] > 0], "x", ms=4, color=RED)
    axes.set(title="Utility", xlabel="period", xlim=(0, game.config.periods))


def describe(env: BiddingEnv) -> str:
    return f"{_headline(env)}\n{describe_market(env)}"


def describe_market(env: BiddingEnv) -> str:
    game = env.game
    users = game.world.users[_shown_period(game)].sum(axis=(1, 2))
    lines = ["slice          users  budget     bid     won  utility  outage"]
    for v, name in enumerate(SLICES):
        line = f"{name:<13}{users[v]:>7}{game.world.budgets[v]:>8.2f}"
        if settled := game.latest:
            line += f"{settled.bids[v].sum():>8.2f}{settled.shares[v].sum():>8.2f}"
            utility, outage = game.scores(game.tallies[-1])
            line += f"{utility[v]:>9.3f}{outage[v]:>8.1%}"
        lines.append(line)
    return "\n".join(lines)
