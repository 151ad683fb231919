"""Figs. 1 to 3 of the paper: GREET against SCPF, reservation and the social optimum."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from slicegym.evaluation.reproduction import Finding, Reproduction
from slicegym.support.progress import progress
from slicegym.support.style import BLUE, GREEN, GREY, ORANGE, PURPLE

from .experiment import NAMES, compare

POPULATIONS = ("clustered", "uniform", "aligned", "orthogonal", "mixed")
"""Fig. 1's, then the four scenarios of Figs. 2 and 3."""
GREET, PRINTED, SCPF, SCPF_MINIMUM_FIRST, RESERVATION, OPTIMUM = range(len(NAMES))
LIKE_SCPF = {GREET: SCPF_MINIMUM_FIRST, PRINTED: SCPF}
"""The SCPF that divides a slice's share by the same rule as each GREET."""
OUTAGE_TARGET = 0.01
LEAST_GAIN = 5
CLOSE = 0.05
"""Utilities are close if they differ by less than this for each unit of share: 5% in rate."""
SIMILAR = 2
"""Gains are similar if they are within this factor."""
LINES = (
    (BLUE, "o-"),
    (BLUE, "o--"),
    (ORANGE, "s-"),
    (ORANGE, "s--"),
    (GREEN, "^-"),
    (GREY, "x:"),
)
SCENARIO_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)


def reproduce(quick: bool = False) -> Reproduction:
    shares = np.array([2, 10, 19] if quick else [2, 5, 8, 11, 14, 17, 19])
    episodes, periods = (2, 8) if quick else (10, 30)
    points = list(product(POPULATIONS, shares, range(episodes)))
    runs = [
        compare(seed, population=population, elastic_share=float(share), periods=periods)
        for population, share, seed in progress(points, "bidding")
    ]
    shape = (len(POPULATIONS), len(shares), episodes)
    # Population × elastic share × episode, and then scheme for outage and utility.
    data = {
        key: np.array([run[key] for run in runs]).reshape(shape + np.shape(runs[0][key]))
        for key in runs[0]
    }
    figures = {
        "bidding-fig1": _first_figure(shares, data),
        "bidding-fig2": _second_figure(shares, data),
        "bidding-fig3": _third_figure(shares, data),
    }
    labels = {"populations": POPULATIONS, "elastic_shares": shares, "schemes": NAMES}
    return Reproduction(_findings(data), figures, labels | data)


def outage_gain(data: dict[str, np.ndarray], scheme: int) -> np.ndarray:
    """SCPF's outage over `scheme`'s, split alike. No outage is charged as a single user's."""
    outage = data["outage"].mean(axis=2)
    one_user = 1 / data["guaranteed_users"].sum(axis=2)
    return outage[..., LIKE_SCPF[scheme]] / np.maximum(outage[..., scheme], one_user)


def _findings(data: dict[str, np.ndarray]) -> list[Finding]:
    outage, utility = data["outage"].mean(axis=2), data["utility"].mean(axis=2)
    worst = outage.max(axis=(0, 1))
    gain, printed_gain = (outage_gain(data, scheme)[:, -1] for scheme in (GREET, PRINTED))
    lead = utility[..., GREET, None] - utility
    over_reservation = lead[1:, :, RESERVATION]
    unevenness = over_reservation[:, -1].max() / over_reservation[:, -1].min()
    relative = lead[0] / data["total_share"][0].mean(axis=1)[:, None]
    return [
        Finding(
            "GREET's outage, at its worst",
            "under 0.01",
            f"{worst[GREET]:.2g}",
            bool(worst[GREET] < OUTAGE_TARGET),
        ),
        Finding(
            "The same in Fig. 1, split by weights as printed",
            "under 0.01",
            f"{outage[0, :, PRINTED].max():.2g}",
            bool(outage[0, :, PRINTED].max() < OUTAGE_TARGET),
        ),
        Finding(
            "The same in the four scenarios, split by weights",
            "not given",
            f"{outage[1:, :, PRINTED].max():.2g}",
        ),
        Finding(
            "SCPF's outage over GREET's at the largest share, minimum rates first",
            "up to 10",
            f"at least {np.floor(gain.min()):.0f}",
            bool(gain.min() >= LEAST_GAIN),
        ),
        Finding(
            "The same, both split by weights as printed",
            "up to 10",
            f"{printed_gain.min():.3g} to {printed_gain.max():.3g}",
            bool(printed_gain.min() >= LEAST_GAIN),
        ),
        Finding(
            "SCPF's outage at the largest elastic share",
            "large",
            f"{outage[0, -1, SCPF]:.2g}; {outage[0, -1, SCPF_MINIMUM_FIRST]:.2g} if it serves "
            "minimum rates first",
        ),
        Finding(
            "Reservation's outage, at its worst",
            "a little above 0.01",
            f"{worst[RESERVATION]:.2g}",
            bool(OUTAGE_TARGET < worst[RESERVATION] < 2 * OUTAGE_TARGET),
        ),
        Finding(
            "GREET's utility less SCPF's, per unit of share",
            "matches",
            _span(relative[:, SCPF]),
            bool(relative[:, SCPF].min() > -CLOSE),
        ),
        Finding(
            "GREET's utility less the social optimum's, per unit of share",
            "very close",
            _span(relative[:, OPTIMUM]),
            bool(relative[:, OPTIMUM].min() > -CLOSE),
        ),
        Finding(
            "GREET's utility less reservation's, in all four scenarios",
            "above 0",
            _span(over_reservation),
            bool(over_reservation.min() > 0),
        ),
        Finding(
            "The best scenario's gain over the worst's, at the largest share",
            "similar gains",
            f"{unevenness:.2g} times",
            bool(0 < unevenness < SIMILAR),
        ),
        Finding(
            "Cells whose guarantees were scaled down, per episode",
            "not given",
            f"{data['scaled_cells'].mean():.2g}",
        ),
    ]


def _span(values: np.ndarray) -> str:
    return f"{values.min():+.3g} to {values.max():+.3g}"


def _first_figure(shares: np.ndarray, data: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(9, 3.8))
    left, right = figure.subplots(1, 2)
    outage, utility = data["outage"][0].mean(axis=1), data["utility"][0].mean(axis=1)
    for scheme, (colour, line) in enumerate(LINES):
        left.plot(shares, utility[:, scheme], line, color=colour, ms=4, label=NAMES[scheme])
        right.plot(shares, outage[:, scheme], line, color=colour, ms=4)
    right.axhline(OUTAGE_TARGET, color="black", lw=0.6)
    right.annotate("target", (shares[0], 0.9 * OUTAGE_TARGET), va="top")
    right.set_yscale("symlog", linthresh=1e-4, linscale=0.5)
    for axes in (left, right):
        axes.set(xlabel="share of each elastic slice", xticks=shares)
    left.set(ylabel="overall utility")
    right.set(ylabel="P(outage)", ylim=(-2e-5, 0.3))
    figure.legend(loc="outside lower center", ncols=3)
    figure.suptitle("Fig. 1: utility and outage")
    return figure


def _second_figure(shares: np.ndarray, data: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(9, 3.6))
    panels = figure.subplots(1, 2, sharey=True)
    titles = ("Both serve minimum rates first (hollow: a lower limit)", "Both split by weights")
    for axes, scheme, title in zip(panels, (GREET, PRINTED), titles, strict=True):
        gains, clean = outage_gain(data, scheme), data["outage"][..., scheme].sum(axis=2) == 0
        for row, colour in enumerate(SCENARIO_COLOURS, 1):
            axes.plot(2 * shares, gains[row], "o-", color=colour, ms=4, label=POPULATIONS[row])
            hollow = clean[row]
            axes.plot(2 * shares[hollow], gains[row, hollow], "o", color=colour, mfc="white", ms=5)
        axes.set(title=title, xlabel="share of both elastic slices")
        axes.set_yscale("log", nonpositive="mask")
    panels[0].set(ylabel="SCPF's outage / GREET's")
    panels[1].legend()
    figure.suptitle("Fig. 2: gain in outage over SCPF")
    return figure


def _third_figure(shares: np.ndarray, data: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(5.5, 3.6))
    axes = figure.subplots()
    gains = data["utility"][..., GREET] - data["utility"][..., RESERVATION]
    errors = gains.std(axis=2, ddof=1) / np.sqrt(gains.shape[2])
    for row, colour in enumerate(SCENARIO_COLOURS, 1):
        mean = gains[row].mean(axis=1)
        axes.errorbar(
            2 * shares, mean, errors[row], fmt="o-", color=colour, ms=4, label=POPULATIONS[row]
        )
    axes.axhline(0, color="black", lw=0.6)
    axes.set(xlabel="share of both elastic slices", ylabel="utility gain (± standard error)")
    axes.legend()
    figure.suptitle("Fig. 3: gain in utility over reservation")
    return figure
