"""The leaderboard's page."""

from pathlib import Path
from typing import Any

import numpy as np
from measure import DUEL_EPISODES, EPISODES, Board

from slicegym.evaluation import Estimate
from slicegym.support.files import write_text
from slicegym.support.text import duration

Shown = dict[str, tuple[Board, dict[str, Any]]]

INTRODUCTION = f"""\
# Leaderboard

`make leaderboard` writes this page, its picture and [the numbers behind them](leaderboard.json).
It takes about two and a half CPU hours. `MILAN=path/to/trace.csv` adds the board on real traffic.

![Gains over each paper's algorithm](images/leaderboard.png)

Every policy plays the same {EPISODES} test episodes, unless its row says fewer, under the
[evaluation protocol](evaluation.md). `±` is a 95% interval over episodes, and differences are
paired. The **agent** row averages three training seeds episode by episode; the line under each
table shows their spread. Each run's best checkpoint was chosen on validation seeds. Times are CPU
time on a two-core AMD EPYC virtual machine with both cores busy.

An agent *beats* a baseline if the interval of their difference lies above zero. *Closed* is how
much of the way from `random` to `paper` it gets. *Faster* compares its time per decision with
`paper`'s.
"""


DUELS = f"""\
## Against the heuristics

{EPISODES} episodes seldom separate an agent from `heuristic`. Both are cheap to run, so on each
`default` preset they also play {DUEL_EPISODES} further test episodes, from seed {EPISODES} on.
"""

MILAN = """\
30 days of 25 squares from Telecom Italia's Big Data Challenge (ODbL 1.0). Test episodes are
overlapping stretches of the last six days, so the intervals do not cover other weeks.

"""


def pooled(agents: list[dict[str, Any]]) -> dict[str, Any]:
    """The mean of the training seeds, as one policy."""
    names = ("returns", "violation_rate", "seconds_per_decision", "solver_failures")
    means = {name: np.mean([agent[name] for agent in agents], axis=0) for name in names}
    return means | {"control": agents[0]["control"]}


def difference(returns: Any, other: Any) -> Estimate:
    shared = min(len(returns), len(other))
    return Estimate.of(np.subtract(returns[:shared], other[:shared]))


def title(board: Board) -> str:
    world = "Milan trace" if board.milan else board.keywords.get("preset", "default")
    compact = ", compact agent" if board.name.endswith("-compact") else ""
    return f"{board.env.capitalize()}, {world}{compact}"


def write_page(shown: Shown, path: Path) -> None:
    summary = [["Board", "Agent − `paper`", "", "Agent − `heuristic`", "", "Closed", "Faster"]]
    summary += [_summary(board, results) for board, results in shown.values()]
    duels = [["Environment", "Agent − `heuristic`", "", "Each training seed"]]
    for board, results in shown.values():
        if gaps := results.get("duel"):
            each = ", ".join(Estimate.of(gap).text("+") for gap in gaps)
            duels.append([board.env.capitalize(), *_judged(Estimate.of(np.mean(gaps, 0))), each])
    sections = [_section(board, results) for board, results in shown.values()]
    write_text(
        path,
        "\n".join([INTRODUCTION, "## Summary\n", _table(summary), DUELS, _table(duels), *sections]),
    )


def _table(rows: list[list[str]]) -> str:
    rule = ["---", *["--:"] * (len(rows[0]) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [rows[0], rule, *rows[1:]])


def _judged(gap: Estimate) -> list[str]:
    return [gap.text("+"), "**beats**" if gap.low > 0 else "loses" if gap.high < 0 else "ties"]


def _summary(board: Board, results: dict[str, Any]) -> list[str]:
    agent, policies = pooled(results["agents"]), results["policies"]
    row = [title(board)]
    for name in ("paper", "heuristic"):
        row += _judged(difference(agent["returns"], policies[name]["returns"]))
    paper = policies["paper"]
    span = difference(paper["returns"], policies["random"]["returns"]).mean
    closed = 1 + difference(agent["returns"], paper["returns"]).mean / span
    speed = paper["seconds_per_decision"] / agent["seconds_per_decision"]
    return [*row, f"{closed:.1%}" if span > 0 else "", f"{speed:,.{int(speed < 10)}f}×"]


def _section(board: Board, results: dict[str, Any]) -> str:
    agents, paper = results["agents"], results["policies"]["paper"]["returns"]
    players = results["policies"] | {"agent": pooled(agents)}
    rows = [["Policy", "Control", "Return", "− `paper`", "Violations, %", "Decision"]]
    rows.append(["bound", "", *_returns(results["bound"], paper), "", ""])
    for name in sorted(players, key=lambda n: -difference(players[n]["returns"], paper).mean):
        player = players[name]
        label = {"agent": "**agent**", "paper": f"`paper` (`{results['paper']}`)"}.get(
            name, f"`{name}`"
        )
        for parameter, value in board.tuned.get(name, {}).items():
            label += f", {parameter} {value}"
        if player["solver_failures"]:
            label += f", solver failures: {player['solver_failures']:g}"
        mean, gap = _returns(player["returns"], paper)
        violations = Estimate.of(100 * np.array(player["violation_rate"])).text()
        time = duration(player["seconds_per_decision"])
        rows.append(
            [label, player["control"], mean, "" if name == "paper" else gap, violations, time]
        )
    spread = ", ".join(difference(agent["returns"], paper).text("+") for agent in agents)
    caveat = MILAN if board.milan else ""
    return (
        f"## {title(board)}\n\n{caveat}{_table(rows)}\n"
        f"Each training seed − `paper`: {spread}. {_training(board, agents)}\n"
    )


def _returns(returns: Any, paper: Any) -> list[str]:
    fewer = f" ({len(returns)} episodes)" if len(returns) < EPISODES else ""
    return [Estimate.of(returns).text() + fewer, difference(returns, paper).text("+")]


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _training(board: Board, agents: list[dict[str, Any]]) -> str:
    if board.agents:
        return "These are the agents of the `default` preset, not retrained."
    curves = [agent["curve"] for agent in agents]
    first, best = (np.mean([pick(c["returns"]) for c in curves]) for pick in (lambda r: r[0], max))
    origin = f"a clone of `{teacher}`" if (teacher := agents[0]["imitate"]) else "scratch"
    return (
        f"Trained by {agents[0]['algo']} from {origin} "
        f"for {curves[0]['steps'][-1]:,} steps, in at most "
        f"{max(c['cpu_seconds'] for c in curves) / 60:.1f} CPU minutes a run; "
        f"learning took the validation return from {_rounded(first)} to {_rounded(best)}."
    )
