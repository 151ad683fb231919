"""Training an environment's agents, and shipping the best."""

import json
import shutil
from pathlib import Path

from measure import Plan

import slicegym
from slicegym.agents.agent import FILE_NAME
from slicegym.agents.policy import saved_policy, weights_file
from slicegym.agents.runs import train_all
from slicegym.agents.settings import Settings
from slicegym.seeds import FIRST_SEED
from slicegym.support.files import atomic
from slicegym.support.folders import locked

TRAINING_SEEDS = range(3)
CHOOSING_EPISODES = 100


def train_and_ship(plan: Plan) -> dict[str, list[Path]]:
    """Each recipe's runs. Those that are finished are not trained again."""
    runs: dict[str, list[Path]] = {}
    unfinished = {}
    for label, recipe in plan.agents.items():
        given = dict(recipe)
        keywords = {"control": given.pop("control", "compact")}
        runs[label] = [plan.work / "runs" / label / f"seed-{seed}" for seed in TRAINING_SEEDS]
        for seed, run in zip(TRAINING_SEEDS, runs[label], strict=True):
            settings = Settings.choose(plan.env, keywords, seed=seed, **given)
            curve = run / "curve.json"
            done = json.loads(curve.read_bytes())["steps"][-1] if curve.exists() else 0
            if done < settings.hyperparameters.steps:
                unfinished[run] = settings
    with locked(plan.work / "runs"):
        train_all(unfinished, plan.jobs)
    _ship(plan, [run for folders in runs.values() for run in folders])
    return runs


def _ship(plan: Plan, runs: list[Path]) -> None:
    """For each control, the best on validation seeds of the runs and the agent that ships now."""
    for control in {saved_policy(run).control for run in runs}:
        shipped = weights_file(plan.env, control)
        files = [shipped] * shipped.exists() + [run / FILE_NAME for run in runs]
        specs = {
            str(file): spec for file in files if (spec := saved_policy(file)).control == control
        }
        report = slicegym.evaluate(
            plan.env, specs, CHOOSING_EPISODES, seed=FIRST_SEED["validation"], jobs=plan.jobs
        )
        best = max(specs, key=lambda label: report.mean(label).mean)
        if Path(best) != shipped:
            with atomic(shipped) as scratch:
                shutil.copyfile(best, scratch)
            for stale in plan.work.glob("*/pretrained"):
                shutil.rmtree(stale)
