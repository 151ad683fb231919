"""Regenerate the leaderboard: its stored returns, its page and picture, and each ladder's table.

    python benchmarks/leaderboard [ENV ...] [--shift NAME ...] [--train] [--jobs N]

Runs and episodes are kept in --work, so an interrupted command continues where it stopped.
Empty that folder after changing an environment, a baseline or a recipe.
"""

import argparse
import tomllib
from pathlib import Path

from measure import Plan, measure
from page import write_pages
from picture import draw

from slicegym.evaluation.plots import save_figure
from slicegym.evaluation.stored import SHIFTS, load_boards, save_boards, worlds
from slicegym.registry import environment_ids

DOCS = Path(__file__).parents[2] / "docs"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="ENV", help="Others keep their last results.")
parser.add_argument("--shift", nargs="*", default=[], choices=SHIFTS, help="Store these too.")
parser.add_argument("--train", action="store_true", help="Train the agents of boards.toml first.")
parser.add_argument("--pages-only", action="store_true", help="Play nothing.")
parser.add_argument("--work", type=Path, default=Path("runs/leaderboard"))
parser.add_argument("--jobs", type=int, default=-1)
arguments = parser.parse_args()

tables = tomllib.loads(Path(__file__).with_name("boards.toml").read_text(encoding="utf-8"))
for name in [] if arguments.pages_only else arguments.names or environment_ids():
    plan = Plan(name, arguments.work / name, arguments.jobs, **tables[name])
    runs = {}
    if arguments.train:
        from training import train_and_ship

        runs = train_and_ship(plan)
    for world in worlds(name):
        if world == "default" or world in arguments.shift:
            save_boards(name, load_boards(name) | {world: measure(plan, world, runs)})

shown = {name: boards["default"] for name in environment_ids() if (boards := load_boards(name))}
write_pages(shown, DOCS)
save_figure(draw(shown), DOCS / "images" / "leaderboard.png")
