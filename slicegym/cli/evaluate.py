"""`slicegym evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..support.files import claim_folder, to_json
from . import options


def evaluate(
    env: options.Env,
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME_OR_RUN...",
            help="Policy names or run folders. [default: paper heuristic random]",
        ),
    ] = None,
    episodes: Annotated[int, Option(help="Episodes for each policy.")] = 30,
    seed: Annotated[int, Option(help="The first episode's seed.")] = 0,
    bound: Annotated[bool, Option("--bound", help="Add what no policy can exceed.")] = False,
    jobs: options.Jobs = 1,
    ray_address: options.RayAddress = None,
    out: Annotated[Path | None, Option(help="A new folder for JSON, CSV and a plot.")] = None,
    as_json: options.AsJson = False,
    preset: options.Preset = None,
    scenario: options.Scenario = None,
    topology: options.Topology = None,
    trace: options.Trace = None,
    settings: options.Settings = None,
) -> None:
    """Compare policies on identical episodes."""
    from ..evaluation import evaluate as run

    keywords = options.env_keywords(preset, scenario, topology, trace, settings)
    for flag in keywords.keys() & {"episodes", "seed", "bound", "jobs", "ray_address"}:
        raise ValueError(f"{flag} is not a config field; use --{flag.replace('_', '-')}")
    if out:
        claim_folder(out)
    policies = policy or ["paper", "heuristic", "random"]
    report = run(
        env,
        policies,
        episodes,
        seed=seed,
        bound=bound,
        jobs=jobs,
        ray_address=ray_address,
        **keywords,
    )
    print(to_json(report.to_dict()) if as_json else report)
    if out:
        report.save(out)
