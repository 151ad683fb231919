"""Figs. 3 and 4: latency and acceptance under Algorithm 1, for several sample sizes H."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from slicegym.envs.provisioning import ProvisioningConfig, ProvisioningEnv
from slicegym.evaluation.reproduction import Finding, Reproduction
from slicegym.network.compute.placement import CONTROL_PLANE, USER_PLANE
from slicegym.support.progress import progress
from slicegym.support.style import COLOURS, RED

from .saa import SampleAverage

LATENCY_SAMPLES = (5, 10, 30)
PLANES = {"user": USER_PLANE, "control": CONTROL_PLANE}


class Run(NamedTuple):
    acceptance: np.ndarray
    """Per slice."""
    latency_ms: np.ndarray
    """Minute × slice × plane, at the worst gNB."""
    peak_link_utilisation: float
    solver_failures: int


def reproduce(quick: bool = False) -> Reproduction:
    env = ProvisioningEnv(preset="paper", control="full", hours=12 if quick else 120)
    sizes = (1, *LATENCY_SAMPLES) if quick else (1, 2, 3, 5, 10, 20, 30)
    runs = {h: _play(env, h) for h in progress(sizes, "sample sizes")}
    names = [service.name for service in env.config.slices]
    acceptance = np.array([run.acceptance for run in runs.values()])
    worst_ms = np.max([runs[h].latency_ms.max(axis=0) for h in LATENCY_SAMPLES], axis=0)
    peak = max(run.peak_link_utilisation for run in runs.values())

    findings = [
        Finding(
            f"Fig. 4: {name} acceptance at H = {', '.join(map(str, sizes))}",
            "rises with H",
            ", ".join(f"{100 * share:.1f}" for share in acceptance[:, k]) + "%",
            bool((np.diff(acceptance[:, k]) > 0).all()),
        )
        for k, name in enumerate(names)
    ]
    findings += [
        Finding(
            f"Fig. 3: {name} {plane}-plane latency in the worst minute",
            f"under {env.substrate.limit_ms[k, p]:g} ms",
            f"{worst_ms[k, p]:.2f} ms",
            bool(worst_ms[k, p] <= env.substrate.limit_ms[k, p]),
        )
        for plane, p in PLANES.items()
        for k, name in enumerate(names)
    ]
    findings.append(
        Finding("(27): the fullest link in any minute", "≤ 100%", f"{peak:.0%}", peak <= 1)
    )
    data: dict[str, Any] = {
        "slices": names,
        "samples": sizes,
        "acceptance": acceptance,
        "worst_latency_ms": worst_ms,
        "limit_ms": env.substrate.limit_ms,
        "solver_failures": sum(run.solver_failures for run in runs.values()),
    }
    figures = {
        "latency": _latency_figure(env.config, env.substrate.limit_ms, runs),
        "acceptance": _acceptance_figure(names, sizes, acceptance),
    }
    return Reproduction(findings, figures, data)


def _play(env: ProvisioningEnv, samples: int) -> Run:
    policy = SampleAverage(env, samples=samples)
    observation, info = env.reset(seed=0)
    policy.reset(seed=0)
    while "metrics" not in info:
        observation, *_, info = env.step(policy(observation))
    metrics = info["metrics"]
    return Run(
        np.array([metrics[f"{service.name.lower()}_acceptance"] for service in env.config.slices]),
        np.concatenate([record.latency_ms for record in env.records]),
        metrics["peak_link_utilisation"],
        policy.failures,
    )


def _latency_figure(
    config: ProvisioningConfig, limit_ms: np.ndarray, runs: dict[int, Run]
) -> Figure:
    figure = Figure(figsize=(8.5, 3.2))
    for axes, (plane, p) in zip(figure.subplots(1, 2, sharey=True), PLANES.items(), strict=True):
        slices = np.arange(len(config.slices))
        for i, h in enumerate(LATENCY_SAMPLES):
            axes.boxplot(
                runs[h].latency_ms[:, :, p],
                positions=slices + (i - 1) / 4,
                widths=0.2,
                whis=(0, 100),
                patch_artist=True,
                boxprops={"facecolor": COLOURS[i]},
                medianprops={"color": "black"},
                label=f"H = {h}",
            )
        axes.hlines(limit_ms[:, p], slices - 0.4, slices + 0.4, RED, "--", label="limit")
        axes.set_xticks(slices, [service.name for service in config.slices])
        axes.set(yscale="log", title=f"{plane.capitalize()} plane")
        axes.set_yticks(ticks := [2, 5, 10, 20, 50, 100, 300], map(str, ticks))
    figure.axes[0].set_ylabel("latency at the worst gNB, ms")
    figure.axes[1].legend(ncols=2, loc="upper left")
    return figure


def _acceptance_figure(names: list[str], sizes: tuple[int, ...], acceptance: np.ndarray) -> Figure:
    figure = Figure(figsize=(5, 3.2))
    axes = figure.subplots()
    axes.plot(sizes, 100 * acceptance, "o-", label=names)
    axes.set(xlabel="samples H", ylabel="users accepted, %", xticks=sizes)
    axes.legend()
    return figure
