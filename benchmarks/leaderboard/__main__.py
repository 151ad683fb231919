"""Regenerate the leaderboard: train, evaluate, and write its page, picture and shipped agents.

    python benchmarks/leaderboard [BOARD ...] [--milan TRACE] [--jobs N]

Runs and results are kept in --work, so an interrupted command continues where it stopped.
Empty that folder after changing an environment, a baseline or a recipe.
"""

import argparse
import json
import shutil
from pathlib import Path

from measure import load_boards, measure, runs_of, train
from page import write_page
from picture import draw

from slicegym.agents.agent import FILE_NAME, Agent
from slicegym.agents.policy import weights_file
from slicegym.evaluation.plots import save_figure
from slicegym.support.files import to_json, write_text

DOCS = Path(__file__).parents[2] / "docs"
RESULTS = DOCS / "leaderboard.json"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("boards", nargs="*", metavar="BOARD", help="Others keep their last results.")
parser.add_argument("--milan", type=Path, help="The 30-day Milan trace, for the boards on it.")
parser.add_argument("--work", type=Path, default=Path("runs/leaderboard"))
parser.add_argument("--jobs", type=int, default=-1)
parser.add_argument("--only", choices=["train", "baselines"], help="Do one part, and stop.")
arguments = parser.parse_args()

boards = load_boards(arguments.milan)
for name in arguments.boards or boards:
    board = boards[name]
    if board.milan and not arguments.milan:
        print(f"{name} keeps its last results: it needs --milan")
        continue
    if arguments.only != "baselines":
        train(boards[board.agents or name], arguments.work, arguments.jobs)
    if arguments.only == "train":
        continue
    runs = [] if arguments.only else runs_of(boards[board.agents or name], arguments.work)
    measured = measure(board, runs, arguments.work, arguments.jobs)
    if arguments.only:
        continue
    if board.ships:
        best = max(runs, key=lambda run: Agent.load(run).about["validation_return"])
        shutil.copyfile(best / FILE_NAME, weights_file(board.env, Agent.load(best).control))
    kept = json.loads(RESULTS.read_bytes())["boards"] if RESULTS.exists() else {}
    write_text(RESULTS, to_json({"format": 1, "boards": kept | {name: measured}}) + "\n")

if not arguments.only:
    results = json.loads(RESULTS.read_bytes())["boards"]
    shown = {name: (board, results[name]) for name, board in boards.items() if name in results}
    write_page(shown, DOCS / "leaderboard.md")
    save_figure(draw(shown), DOCS / "images" / "leaderboard.png")
