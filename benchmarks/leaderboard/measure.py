"""Training a board's agents and evaluating everyone on it."""

import json
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import slicegym
from slicegym.agents.agent import Agent
from slicegym.agents.policy import AgentPolicy
from slicegym.registry import PolicySpec, paper_aliases, policy_specs
from slicegym.support.files import to_json, write_text

EPISODES, TRAINING_SEEDS = 30, range(3)
DUEL_EPISODES = 200
"""Agents and heuristics are close and cheap, so on `default` they meet again on this many."""


@dataclass(frozen=True)
class Board:
    name: str
    env: str
    keywords: dict[str, Any] = field(default_factory=dict)
    train: dict[str, Any] = field(default_factory=dict)
    agents: str | None = None
    ships: bool = False
    milan: bool = False
    tuned: dict[str, dict[str, Any]] = field(default_factory=dict)
    episodes: dict[str, int] = field(default_factory=dict)


def load_boards(milan: Path | None) -> dict[str, Board]:
    tables = tomllib.loads(Path(__file__).with_name("boards.toml").read_text(encoding="utf-8"))
    boards = {name: Board(name, **table) for name, table in tables.items()}
    for name, board in boards.items():
        if board.milan and milan:
            boards[name] = replace(
                board, keywords=board.keywords | {"trace": str(milan.absolute())}
            )
    return boards


def runs_of(board: Board, work: Path) -> list[Path]:
    return [work / board.name / f"seed-{seed}" for seed in TRAINING_SEEDS]


def train(board: Board, work: Path, jobs: int) -> None:
    from slicegym.agents.runs import train_all
    from slicegym.agents.settings import Settings

    recipe = dict(board.train)
    keywords = board.keywords | {"control": recipe.pop("control", "compact")}
    unfinished = {}
    for seed, run in zip(TRAINING_SEEDS, runs_of(board, work), strict=True):
        settings = Settings.choose(board.env, keywords, seed=seed, **recipe)
        curve = run / "curve.json"
        done = json.loads(curve.read_bytes())["steps"][-1] if curve.exists() else 0
        if done < settings.hyperparameters.steps:
            unfinished[run] = settings
    train_all(unfinished, jobs)


def measure(board: Board, runs: list[Path], work: Path, jobs: int) -> dict[str, Any]:
    """Each policy's part of a report, the bound, and how the agents were trained."""

    def report(label: str, spec: PolicySpec, bound: bool = False) -> dict[str, Any]:
        episodes = board.episodes.get(label, EPISODES)
        keywords = {"bound": bound, "jobs": jobs, **board.keywords}
        return slicegym.evaluate(board.env, {label: spec}, episodes, **keywords).to_dict()

    def kept(label: str, spec: PolicySpec, bound: bool = False) -> dict[str, Any]:
        # Boards that differ only in their agents share their baselines.
        world = "milan" if board.milan else board.keywords.get("preset", "default")
        file = work / "baselines" / f"{board.env}-{world}-{label}.json"
        if not file.exists():
            write_text(file, to_json(report(label, spec, bound)))
        return json.loads(file.read_bytes())

    specs = policy_specs(board.env)
    specs.pop("pretrained", None)
    aliases = paper_aliases(specs)
    for name, parameters in board.tuned.items():
        specs[name] = replace(specs[name], parameters=parameters)
    policies = {
        name: _essentials(kept(name, spec)["policies"][name])
        for name, spec in specs.items()
        if name not in aliases
    }
    agents, duellists = [], {}
    for run in runs:
        agent = Agent.load(run)
        spec = PolicySpec(AgentPolicy, agent.control, {"agent": agent, "any_size": True})
        duellists[run.name] = spec
        curve = json.loads((run / "curve.json").read_bytes())
        curve.pop("episodes", None)
        training = {key: agent.about[key] for key in ("algo", "imitate", "at_step")}
        played = _essentials(report("agent", spec)["policies"]["agent"])
        agents.append(played | training | {"curve": curve})
    bound = kept("bound", specs["random"], bound=True)["bound"]
    results = {"paper": aliases[0], "policies": policies, "agents": agents, "bound": bound}
    if board.name == board.env:
        players = {"heuristic": specs["heuristic"]} | duellists
        duel = slicegym.evaluate(board.env, players, DUEL_EPISODES, seed=EPISODES, jobs=jobs)
        heuristic, *others = (result.returns for result in duel.policies.values())
        results["duel"] = [(returns - heuristic).tolist() for returns in others]
    return results


def _essentials(result: dict[str, Any]) -> dict[str, Any]:
    metrics = result.pop("metrics")
    failures = sum(metrics.get("solver_failures", []))
    return result | {"violation_rate": metrics["violation_rate"], "solver_failures": failures}
