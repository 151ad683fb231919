"""Reports and boards as tables."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..seeds import FIRST_SEED, split_of
from ..support.text import duration, printable, table
from .boards import Board, Entry
from .players import BOUND
from .results import Results
from .statistics import Estimate


def metric_text(estimate: Estimate | None, heading: str) -> str:
    """A metric's mean and interval, in percent if its heading says so."""
    if estimate is None or np.isnan(estimate.mean):  # Episodes that were cut short have none.
        return ""
    return Estimate(*np.multiply(estimate, 100 if heading.endswith("%") else 1)).text()


def shown_metrics(guarantees: dict[str, str], entries: Iterable[Entry]) -> dict[str, str]:
    """The metrics that stand beside the return, and their headings."""
    shown = {"served_share": "served %"} | (guarantees or {"violation_rate": "violated %"})
    if any(entry.metrics.get("invalid_actions", [0])[0] for entry in entries):
        shown["invalid_actions"] = "invalid actions"
    return shown


def _last_cells(entry: Entry, metrics: dict[str, str]) -> list[str]:
    cells = [metric_text(entry.metrics.get(name), heading) for name, heading in metrics.items()]
    return [*cells, duration(entry.seconds_per_decision)]


def board_rows(board: Board, rivals: Sequence[str], quote: str = "") -> list[list[str]]:
    """A header, and a row for each method from the best down. `quote` surrounds policies' names."""
    metrics = shown_metrics(board.guarantees, board.entries.values())
    rivals = [name for name in rivals if board.find(name)]
    against = [f"vs {quote}{name}{quote}" for name in rivals]
    rows = [["policy", "score", "return", *against, *metrics.values(), "decision"]]
    most = max(entry.returns.shape[1] for entry in board.entries.values())
    first = rivals[0] if rivals else next(iter(board.entries))
    for label in sorted(board.entries, key=lambda name: -board.difference(name, first).mean):
        entry, score = board.entries[label], board.score(label)
        runs, episodes = entry.returns.shape
        notes = [f"{quote}{alias}{quote}" for alias in entry.aliases]
        notes += [entry.control] * (entry.control != "compact") + [f"{runs} runs"] * (runs > 1)
        notes += [f"{episodes} episodes"] * (episodes < most)
        if failures := entry.metrics.get("solver_failures", [0])[0]:
            notes.append(f"{failures * episodes:.0f} solver failures")
        gaps = ["" if board[r] is entry else board.difference(label, r).text("+") for r in rivals]
        rows.append(
            [
                f"{quote}{label}{quote}" + f" ({', '.join(notes)})" * bool(notes),
                score.text() if score else "",
                board.mean(label).text(),
                *gaps,
                *_last_cells(entry, metrics),
            ]
        )
    if board.bound is not None:
        ceiling = board.with_bound()
        gaps = [ceiling.difference(BOUND, name).text("+") for name in rivals]
        label = BOUND + f" ({len(board.bound)} episodes)" * (len(board.bound) < most)
        rows.insert(1, [label, "", ceiling.mean(BOUND).text(), *gaps, *[""] * (len(metrics) + 1)])
    return rows


def report_table(report: Results) -> str:
    entries = {label: Entry.of([result]) for label, result in report.policies.items()}
    reference, metrics = report.reference, shown_metrics(report.guarantees, entries.values())
    rows = [["policy", "control", "return", f"vs {reference}", *metrics.values(), "decision"]]
    failures = []
    for label, result in report.policies.items():
        rows.append(
            [
                label,
                result.control,
                report.mean(label).text(),
                "" if label == reference else report.difference(label).text("+"),
                *_last_cells(entries[label], metrics),
            ]
        )
        if failed := np.sum(result.metrics.get("solver_failures", 0)):
            failures.append(printable(f"{label}: the solver found no solution {failed:g} times"))
    if report.bound is not None:
        gap = Estimate.of(report.bound - report.policies[reference].returns)
        blanks = [""] * (len(metrics) + 1)
        rows.append(["bound", "", Estimate.of(report.bound).text(), gap.text("+"), *blanks])
    chosen = report.keywords.get("split")
    split = chosen if chosen in FIRST_SEED else split_of(report.seeds[0])
    title = (
        f"{report.env}: {len(report.seeds)} {split} episodes from seed {report.seeds[0]}, "
        "mean ± 95% interval"
    )
    return "\n".join([title, table(rows), *failures])
