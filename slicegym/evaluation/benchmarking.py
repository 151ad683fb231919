"""Users' policies on the leaderboard's episodes, paired with the ladder's stored returns."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..registry import environment_class, find_spec, load, policy_specs
from ..support.errors import unknown, whole_number
from ..support.files import plain
from ..support.text import latex, markdown, markdown_text, printable, table
from .boards import LADDER, Board, Entry
from .comparison import evaluate
from .players import labelled
from .stored import load_boards, worlds
from .tables import board_rows

FORMAT = 1
UNSTORED_EPISODES = 30
RIVALS = ("heuristic", "planner")


@dataclass(frozen=True)
class Benchmark:
    """A board for the default world and for each shift. Print it for tables."""

    env: str
    boards: dict[str, Board]

    def _title(self, world: str) -> str:
        board = self.boards[world]
        episodes = max(entry.returns.shape[1] for entry in board.entries.values())
        return (
            f"{self.env}, {printable(world)}: {episodes} test episodes, mean ± 95% interval; "
            f"{board.origin} scores 0 and planner 100"
        )

    def _tables(self) -> list[tuple[str, list[list[str]]]]:
        return [(self._title(w), board_rows(board, RIVALS)) for w, board in self.boards.items()]

    def __str__(self) -> str:
        return "\n\n".join(f"{title}\n{table(rows)}" for title, rows in self._tables())

    def to_markdown(self) -> str:
        return "\n\n".join(
            f"{markdown_text(title)}\n\n{markdown([list(map(markdown_text, r)) for r in rows])}"
            for title, rows in self._tables()
        )

    def to_latex(self) -> str:
        return "\n\n".join(latex(rows, title) for title, rows in self._tables())

    def to_dict(self) -> dict[str, Any]:
        boards = {
            world: {label: _described(board, label) for label in board.entries}
            for world, board in self.boards.items()
        }
        version = load("slicegym:__version__")
        return plain({"format": FORMAT, "env": self.env, "version": version, "boards": boards})


def _described(board: Board, label: str) -> dict[str, Any]:
    entry, score = board.entries[label], board.score(label)
    rivals = [name for name in LADDER if board.find(name)]
    return vars(entry) | {
        "score": score and score._asdict(),
        "return": board.mean(label)._asdict(),
        "differences": {name: board.difference(label, name)._asdict() for name in rivals},
        "metrics": {name: estimate._asdict() for name, estimate in entry.metrics.items()},
    }


def benchmark(
    env_id: str,
    policies: Any = (),
    shifts: Iterable[str | PathLike[str]] | str = (),
    *,
    episodes: int | None = None,
    jobs: int = 1,
    ray_address: str | None = None,
) -> Benchmark:
    """Play `policies` on the leaderboard's episodes, or on the first `episodes` of them.

    They are given as to `evaluate`. A list in a policy's place, or the folder of `train --seeds`,
    is one method's training seeds and makes one row. A shift is a name or the path of a trace.
    """
    kind, spec = environment_class(env_id), find_spec(env_id)
    stored = load_boards(kind.name) if spec.id == find_spec(kind.name).id else {}
    if episodes is not None:
        episodes = whole_number("episodes", episodes, 1)
    named = worlds(env_id)
    given = [shifts] if isinstance(shifts, str | PathLike) else list(shifts)
    chosen = {str(shift): _world(shift, named) for shift in ["default", *given]}
    methods = _methods(env_id, policies, stored.values())

    boards = {}
    for world, keywords in chosen.items():

        def play(runs: list[Any], count: int, keywords: dict[str, Any] = keywords) -> Entry:
            report = evaluate(env_id, runs, count, jobs=jobs, ray_address=ray_address, **keywords)
            return Entry.of(list(report.policies.values()))

        board = stored.get(world, Board({}, None, dict(kind.guarantee_metrics)))
        most = max((e.returns.shape[1] for e in board.entries.values()), default=UNSTORED_EPISODES)
        count = episodes or most
        if board.entries and count > most:
            raise ValueError(f"episodes: the ladder's returns are stored for {most}, not {count}")
        # Users' policies play first, so that a mistake in one comes before any solver.
        theirs = {
            label: play(runs, count) for label, runs in methods.items() if not board.find(label)
        }
        ladder = {
            label: entry
            for label, entry in board.entries.items()
            if {label, *entry.aliases} & {*LADDER, *methods}
        }
        if not ladder:
            warnings.warn(
                f"{world} has no stored returns, so the ladder plays it now", stacklevel=2
            )
            names = [name for name in LADDER if name in policy_specs(env_id)]
            ladder = {name: play([name], count) for name in names if name not in theirs}
        boards[world] = replace(board, entries=ladder | theirs)
    return Benchmark(spec.id, boards)


def _world(shift: str | PathLike[str], named: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    if isinstance(shift, str) and shift in named:
        return named[shift]
    if Path(shift).suffix or Path(shift).exists():
        return {"trace": shift}
    raise unknown("shift", shift, named)


def _methods(env_id: str, policies: Any, stored: Iterable[Board]) -> dict[str, list[Any]]:
    """Each method's runs, under a label that is a baseline's only if it is that baseline."""
    names = policy_specs(env_id).keys()
    taken = {*LADDER, *names, *(label for board in stored for label in board.entries)}

    def runs_of(policy: Any) -> list[Any]:
        if isinstance(policy, list | tuple):
            return [run for each in policy for run in runs_of(each)]
        if not isinstance(policy, str | PathLike) or policy in names or not Path(policy).exists():
            return [policy]
        # Shared weights let our agents play under shifts that change the observation's size.
        saved = load("slicegym.agents.policy:saved_policy")
        return [
            saved(run, any_size=True)
            for run in sorted(Path(policy).glob("seed-*")) or [Path(policy)]
        ]

    methods = {}
    for label, policy in labelled(policies).items():
        baseline = isinstance(policy, str) and policy == label and policy in names
        methods[f"{label} (yours)" if label in taken and not baseline else label] = runs_of(policy)
    return methods
