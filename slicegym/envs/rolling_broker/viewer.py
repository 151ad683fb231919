"""The rolling broker's renders: the slots ahead, and what each class has met with so far."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...support.style import BLUE, RED
from ..broker.viewer import describe_request, draw_history
from .env import RollingBrokerEnv
from .observation import CLASSES

CLASS_COLOURS = colormaps["plasma"](np.linspace(0, 0.9, CLASSES))


def describe(env: RollingBrokerEnv) -> str:
    request = describe_request(
        env, env.world.requests, env.request, env.ledger.booked, env.slots_run
    )
    return f"{_headline(env)}\n{request}"


def draw(figure: Figure, env: RollingBrokerEnv) -> None:
    panels = figure.subplot_mosaic("AAB;CCD")
    _draw_outlook(panels["A"], env)
    _draw_acceptance(panels["B"], env)
    draw_history(panels["C"], env, env.slots_run)
    _draw_misses(panels["D"], env)
    figure.suptitle(f"Rolling broker: {_headline(env)}")


def _headline(env: RollingBrokerEnv) -> str:
    return (
        f"window {env.window + 1} of {env.config.windows}, "
        f"request {env.request - env.batch.start + 1} of {len(env.batch)}"
    )


def _draw_outlook(axes: Axes, env: RollingBrokerEnv) -> None:
    ledger, outlook = env.ledger, env.ledger.outlook
    terms, slot = env.world.terms[ledger.requests], np.arange(len(outlook))
    running = (ledger.starts[:, None] <= slot) & (slot < (ledger.starts + terms["slots"])[:, None])
    below = np.zeros(len(slot))
    for k, colour in enumerate(CLASS_COLOURS):
        sold = below + (terms["size"] * (terms["traffic_class"] == k)) @ running
        axes.stairs(sold, baseline=below, fill=True, color=colour, alpha=0.35, linewidth=0)
        below = sold
    load, deviation = outlook["load"], np.sqrt(np.maximum(outlook["variance"], 0))
    axes.stairs(load, color=BLUE, linewidth=2, label="forecast")
    axes.stairs(load + deviation, color=BLUE, linestyle=":", label="+ 1 deviation")
    axes.stairs(1 - outlook["room"], color=RED, label="booked")
    axes.axhline(1, color="black", linestyle="--", linewidth=1, label="capacity")
    top = max(2.2, 1.3 * below.max())
    request = env.world.terms[env.request]
    span = request["earliest"] + np.array([0, env.config.starts - 1 + request["slots"]])
    colour = CLASS_COLOURS[request["traffic_class"]]
    axes.plot(span, [0.83 * top] * 2, "|-", color=colour, linewidth=2, label="this request")
    axes.set(title="Slices sold, coloured by class", xlabel="slots ahead")
    axes.set(xlim=(0, len(slot)), ylim=(0, top))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper right", ncols=5, columnspacing=1)


def _draw_acceptance(axes: Axes, env: RollingBrokerEnv) -> None:
    decided = slice(env.world.first[0], env.request + (env.slots_run == len(env.demand)))
    classes = env.world.requests.traffic_class[decided]
    admitted = np.bincount(classes, env.admitted[decided], CLASSES)
    shares = admitted / np.maximum(np.bincount(classes, minlength=CLASSES), 1)
    _draw_by_class(axes, shares, "Requests admitted", 1.0)


def _draw_misses(axes: Axes, env: RollingBrokerEnv) -> None:
    shares = env.missed.sum(axis=(0, 1)) / np.maximum(env.class_demand, 1e-12)
    _draw_by_class(axes, shares, "Traffic missed", max(0.02, 1.1 * shares.max()))


def _draw_by_class(axes: Axes, shares: np.ndarray, title: str, top: float) -> None:
    axes.bar(np.arange(CLASSES), shares, color=CLASS_COLOURS)
    axes.set(title=title, xlabel="class", xticks=np.arange(CLASSES), ylim=(0, top))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
