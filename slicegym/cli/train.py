"""`slicegym train`."""

import shlex
from contextlib import ExitStack
from importlib.util import find_spec as find_module
from pathlib import Path
from typing import Annotated

from typer import Option

from ..registry import environment_class, load
from ..seeds import SEEDS_PER_HELD_OUT_SPLIT
from ..support.folders import claimed, locked, numbered_folder
from ..support.parallel import job_count
from . import options

TRAINING_MODULES = ("torch", "stable_baselines3", "sb3_contrib", "tensorboard")


def train(
    env: options.Env,
    algo: Annotated[
        str | None, Option(help="ppo, maskable-ppo, sac or dqn. [default: the tuned one]")
    ] = None,
    steps: Annotated[int | None, Option(min=1, help="In all, resumed or not.")] = None,
    seed: Annotated[int | None, Option(min=0, help="The run's seed. [default: 0]")] = None,
    seeds: Annotated[int, Option(min=1, max=1000, help="Train this many runs, in OUT/seed-N.")] = 1,
    imitate: Annotated[
        str | None, Option(metavar="NAME", help="Clone this baseline before learning.")
    ] = None,
    residual: Annotated[
        str | None, Option(metavar="NAME", help="Learn a correction to this baseline's actions.")
    ] = None,
    also: Annotated[
        list[str] | None,
        Option(metavar="'KEY=VALUE ...'", help="Train on this changed world too. Repeatable."),
    ] = None,
    cost_limit: Annotated[
        float | None, Option(help="Keep an episode's summed SLA cost under this, on average.")
    ] = None,
    rivals: Annotated[Path | None, Option(help="The bidding games: rivals play this run.")] = None,
    hyper: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A hyperparameter. Repeatable.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run's folder. [default: runs/ENV-N]")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue OUT, or the last run.")] = False,
    episodes: Annotated[
        int,
        Option(min=0, max=SEEDS_PER_HELD_OUT_SPLIT, help="For the closing comparison; 0 skips it."),
    ] = 10,
    jobs: options.Jobs = 1,
    ray_address: options.RayAddress = None,
    preset: options.Preset = None,
    scenario: options.Scenario = None,
    topology: options.Topology = None,
    trace: options.Trace = None,
    settings: options.Settings = None,
) -> None:
    """Train an agent, and compare it with the baselines."""
    for module in TRAINING_MODULES:
        if find_module(module) is None:
            raise ValueError(
                f"training needs {module}: install slicegym[train], "
                "as in pip install '.[train]' from a checkout"
            )
    keywords = options.env_keywords(preset, scenario, topology, trace, settings)
    if rivals:
        keywords["rival_policy"] = str(rivals.absolute())
    given = dict(options.assignments("--hyper", hyper))
    worlds = [dict(options.assignments("--also", shlex.split(each))) for each in also or []]
    flags = {"algo": algo, "imitate": imitate, "residual": residual, "cost_limit": cost_limit}
    for flag in given.keys() & {*flags, "also", "seed", "env_id", "keywords"}:
        raise ValueError(f"{flag} is not a hyperparameter; see --help")
    given |= flags | {"also": worlds or None}
    given |= {"steps": steps} if steps else {}
    settings_class = load("slicegym.agents.settings:Settings")
    runs_folder, name = Path("runs"), environment_class(env).name
    job_count(jobs)
    with ExitStack() as locks:
        if resume:
            out = out or numbered_folder(runs_folder, name, latest=True)
            runs = {
                folder: settings_class.load(folder).continued(env, keywords, **given, seed=each)
                for folder, each in _folders(out, seed, seeds, resume).items()
            }
            locks.enter_context(locked(out))
        else:
            planned = {
                folder: settings_class.choose(env, keywords, **given, seed=each)
                for folder, each in _folders(Path(), seed, seeds, resume).items()
            }
            advice = "pass --resume to continue it, or choose another --out"
            out = locks.enter_context(claimed(out or (runs_folder, name), advice))
            runs = {out / folder: settings for folder, settings in planned.items()}
        for folder in runs.keys() - {out}:
            locks.enter_context(locked(folder))

        load("slicegym.agents.runs:train_all")(runs, jobs, ray_address)
        if episodes:
            print(load("slicegym.agents.runs:compare")(runs, out, episodes, jobs, ray_address))
    print(f"\nThe run is in {out}")


def _folders(out: Path, seed: int | None, seeds: int, resume: bool) -> dict[Path, int | None]:
    """Each run's folder and seed."""
    if seeds > 1:
        return {out / f"seed-{each}": each for each in range(seed or 0, (seed or 0) + seeds)}
    return dict.fromkeys(sorted(out.glob("seed-*")) if resume else []) or {out: seed}
