"""Playing one environment's policies, each into a folder from which it can be resumed."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import slicegym
from slicegym.agents.policy import saved_policy
from slicegym.evaluation.boards import LADDER, Board, Entry
from slicegym.evaluation.journal import FILE_NAME
from slicegym.evaluation.stored import load_boards, worlds
from slicegym.registry import policy_specs


@dataclass(frozen=True)
class Plan:
    env: str
    work: Path
    jobs: int
    episodes: int
    fewer: dict[str, int] = field(default_factory=dict)
    agents: dict[str, dict[str, Any]] = field(default_factory=dict)


def distinct_policies(env: str) -> dict[str, list[str]]:
    """Each policy once, under its lowest rung's name, with its other names."""
    specs = policy_specs(env)
    found: dict[str, list[str]] = {}
    for name in sorted(specs, key=lambda name: [*LADDER, name].index(name)):
        first = next((other for other in found if specs[other] == specs[name]), name)
        found.setdefault(first, []).extend({name} - {first})
    return found


def measure(plan: Plan, world: str, runs: dict[str, list[Path]]) -> Board:
    """Every baseline on the default world, the ladder under a shift, and the agents of `runs`."""

    def report(label: str, policy: Any, bound: bool = False) -> slicegym.Report:
        out = plan.work / world / label
        resume = (out / FILE_NAME).exists()
        if resume or not (out / "results.json").exists():
            episodes = plan.fewer.get(label, plan.episodes)
            options = {"bound": bound, "jobs": plan.jobs, "out": out, "resume": resume}
            slicegym.evaluate(plan.env, [policy], episodes, **options, **worlds(plan.env)[world])
        return slicegym.Report.load(out)

    entries = {
        name: Entry.of([report(name, name).policies[name]], aliases)
        for name, aliases in distinct_policies(plan.env).items()
        if world == "default" or name in LADDER
    }
    if earlier := load_boards(plan.env).get(world):  # Agents keep their rows until retrained.
        entries |= {label: e for label, e in earlier.entries.items() if label in plan.agents}
    for label, folders in runs.items():
        reports = [
            report(f"{label}-{run.name}", saved_policy(run, any_size=True)) for run in folders
        ]
        entries[label] = Entry.of([result for each in reports for result in each.policies.values()])
    return Board(entries, report("bound", "random", bound=True).bound)
