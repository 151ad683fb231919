"""Bidding's picture, with the day's load, spending and bank."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support.style import GREY
from ..bidding.config import SLICES
from ..bidding.viewer import SLICE_COLOURS, describe_market, draw_market
from .env import PacedBiddingEnv
from .game import PacedGame


def draw(figure: Figure, env: PacedBiddingEnv) -> None:
    figure.suptitle(_headline(env))
    axes = draw_market(figure, env, ["load", "money"])
    game, agent = env.game, env.config.agent_slice
    hours = game.world.hours[0] + np.arange(game.config.periods + 1) * game.config.period_s / 3600
    _draw_load(axes["load"], game, hours, agent)
    _draw_money(axes["money"], game, hours, agent)
    for name in ("load", "money"):
        axes[name].set_xlim(hours[[0, -1]])


def _headline(env: PacedBiddingEnv) -> str:
    game, config = env.game, env.config
    hour, minute = divmod(round(60 * game.world.hours[game.period]), 60)
    return (
        f"Paced bidding as {SLICES[config.agent_slice]} at {hour % 24:02}:{minute:02}: "
        f"{game.period} of {config.periods} periods served, {config.population} users"
    )


def _draw_load(axes: Axes, game: PacedGame, hours: np.ndarray, agent: int) -> None:
    past = slice(game.period + 1)
    for v, colour in enumerate(SLICE_COLOURS):
        axes.plot(hours[past], game.activity[past, v], color=colour, lw=1.6 if v == agent else 0.7)
    axes.plot(hours, game.world.usual_activity[:, agent], ":", color=SLICE_COLOURS[agent])
    axes.set(title="Active users (dotted: usual)", ylabel="share", ylim=(0, None))


def _draw_money(axes: Axes, game: PacedGame, hours: np.ndarray, agent: int) -> None:
    income, past = game.world.budgets[agent], hours[: game.period + 1]
    spent = game.past_bids[1 : game.period + 1, agent].sum(axis=1) / income
    axes.stairs(spent, past, fill=True, fc=(SLICE_COLOURS[agent], 0.35))
    axes.set(title="Incomes spent (bars) and banked (line)", xlabel="hour", ylabel="spent")
    axes.set_ylim(0, 1.1 * spent.max(initial=2))
    banked = axes.twinx()
    banked.plot(past, np.array(game.past_banks)[:, agent] / income, color=GREY)
    banked.set(ylabel="banked", ylim=(0, 1.1 * max(game.config.bank_incomes, 1)))


def describe(env: PacedBiddingEnv) -> str:
    banks = ", ".join(f"{bank:.2f}" for bank in env.game.banks)
    return "\n".join([_headline(env), describe_market(env), f"banks: {banks}"])
