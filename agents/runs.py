"""Runs as the command line makes them: several seeds, anywhere, and then the comparison."""

import json
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from slicegym.evaluation import Report, evaluate
from slicegym.evaluation.plots import plot_learning, save_figure
from slicegym.network.graph import already_noted
from slicegym.registry import paper_aliases, policy_specs
from slicegym.support.files import atomic, to_json, write_text
from slicegym.support.folders import LOCK
from slicegym.support.parallel import job_count, run_all

from .settings import Settings
from .training import CURVE, train

QUICK_BASELINES = ("heuristic", "myopic", "packer", "random")
"""Those that a run is compared with beside `paper`, where the environment has them."""


def train_all(runs: dict[Path, Settings], jobs: int = 1, ray_address: str | None = None) -> None:
    for folder, settings in runs.items():
        settings.save(folder)
    if not ray_address:
        # Cores go to whole runs first, and any left over step a run's environments.
        at_once = min(job_count(jobs), max(len(runs), 1))
        each = job_count(jobs) // at_once
        here = [partial(train, settings, folder, each) for folder, settings in runs.items()]
        run_all(here, "runs", at_once)
        return
    tasks = [
        partial(_train_elsewhere, settings, _read(folder)) for folder, settings in runs.items()
    ]
    folders = list(runs)
    run_all(tasks, "runs", 1, ray_address, keep=lambda i, files: _write(folders[i], files))


def _train_elsewhere(settings: Settings, files: dict[str, bytes]) -> dict[str, bytes]:
    """Train on a machine that shares no disk: the run's files go there and come back."""
    with tempfile.TemporaryDirectory() as scratch:
        _write(Path(scratch), files)
        train(settings, Path(scratch))
        return _read(Path(scratch))


def _read(folder: Path) -> dict[str, bytes]:
    files = [file for file in folder.rglob("*") if file.is_file() and file.name != LOCK]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def _write(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        with atomic(folder / name) as scratch:
            scratch.write_bytes(content)


def compare(
    runs: dict[Path, Settings], out: Path, episodes: int, jobs: int, ray_address: str | None
) -> Report:
    """Judge the runs on test episodes, and plot their learning against the baselines."""
    settings = next(iter(runs.values()))
    specs = policy_specs(settings.env)
    baselines = {name: specs[name] for name in QUICK_BASELINES if name in specs}
    if "paper" in specs:
        aliases = paper_aliases(specs)
        baselines = {f"paper ({aliases[0]})" if aliases else "paper": specs["paper"]} | baselines
    agents = {"agent" if folder == out else f"agent {folder.name}": folder for folder in runs}
    keywords: dict[str, Any] = settings.keywords | {"jobs": jobs, "ray_address": ray_address}
    # Slow solvers play no more validation episodes than test ones, and the curve keeps to those.
    seeds = settings.validation_seeds[:episodes]
    with already_noted():
        report = evaluate(settings.env, baselines | agents, episodes, **keywords)
        validation = evaluate(settings.env, baselines, len(seeds), seed=seeds[0], **keywords)
    if settings.cost_limit:
        heading = f"cost (limit {settings.cost_limit:g})"
        report = replace(report, guarantees=report.guarantees | {"episode_cost": heading})
    write_text(out / "results.json", to_json(report.to_dict()))
    curves = {label: json.loads((folder / CURVE).read_bytes()) for label, folder in agents.items()}
    lines = {
        label: (curve["steps"], [fmean(returns[:episodes]) for returns in curve["episodes"]])
        for label, curve in curves.items()
    }
    save_figure(plot_learning(lines, validation), out / "learning.png")
    return report
