"""The tables in the docs, each of which lies between a pair of comments."""

import re
from pathlib import Path

from slicegym.evaluation.boards import Board
from slicegym.evaluation.statistics import Estimate
from slicegym.evaluation.tables import board_rows
from slicegym.registry import find_spec
from slicegym.support.files import write_text
from slicegym.support.text import duration, markdown

COLUMNS = ("paper", "myopic", "heuristic", "planner", "pretrained")


def write_pages(shown: dict[str, Board], docs: Path) -> None:
    summary = [["Environment", "In brackets", *(f"`{name}`" for name in COLUMNS), "Bound"]]
    summary += [_returns(name, board) for name, board in shown.items()]
    agents = [
        ["Environment", "vs `paper`", "vs `heuristic`", "vs `planner`", "Decision", "`planner`'s"]
    ]
    agents += [_agent(name, board) for name, board in shown.items() if board.find("pretrained")]
    _replace(docs / "leaderboard.md", "returns", markdown(summary))
    _replace(docs / "leaderboard.md", "agents", markdown(agents))
    for name, board in shown.items():
        rivals = ["myopic" if board.find("myopic") else "paper", "heuristic"]
        method = (
            f"Means and 95% intervals on {len(board.bound)} paired test episodes, with the "
            f"[score](../leaderboard.md#enter-your-own), from\n"
            f"`python benchmarks/leaderboard {name}`:"
        )
        table = markdown(board_rows(board, rivals, "`"))
        _replace(docs / "environments" / f"{name}.md", "ladder", f"{method}\n\n{table}")


def _replace(page: Path, marker: str, new: str) -> None:
    text, found = re.subn(
        f"(?<=<!-- {marker} -->\n).*?(?=<!-- /{marker} -->)",
        lambda _: f"\n{new}\n\n",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if found != 1:
        raise ValueError(f"{page} needs one pair of <!-- {marker} --> and <!-- /{marker} -->")
    write_text(page, text)


def title(name: str) -> str:
    return find_spec(name).name


def _returns(name: str, board: Board) -> list[str]:
    metric, heading = next(iter(board.guarantees.items()))
    cells = [f"[{title(name)}](environments/{name}.md#baselines)", heading]
    planner, most = board.mean("planner"), board["planner"].returns.shape[1]
    for policy in ("paper" if board.find("paper") else "static", *COLUMNS[1:]):
        if entry := board.find(policy):
            guarantee = entry.metrics[metric].mean * (100 if heading.endswith("%") else 1)
            # Fewer episodes are other episodes, so only the paired difference can be compared.
            mean = planner.mean + board.difference(policy, "planner").mean
            mark = "†" * (entry.returns.shape[1] < most)
            cells.append(f"{_figure(mean, 4)}{mark} ({_figure(guarantee, 3)})")
        else:
            cells.append("")
    return [*cells, _figure(board.bound.mean(), 4)]


def _figure(value: float, digits: int) -> str:
    if abs(value) < 0.1:
        return f"{round(value, 4):g}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{digits}g}"


def _agent(name: str, board: Board) -> list[str]:
    gaps = [board.difference("pretrained", rival) for rival in (board.origin, *COLUMNS[2:4])]
    times = [duration(board[each].seconds_per_decision) for each in ("pretrained", "planner")]
    return [title(name), *map(_judged, gaps), *times]


def _judged(gap: Estimate) -> str:
    return f"{gap.text('+')}, {'**wins**' if gap.low > 0 else 'loses' if gap.high < 0 else 'ties'}"
