"""The ladders' returns, which ship with the package so that nobody waits for a solver."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..registry import environment_class
from ..support.files import parse_versioned, to_json, write_text
from .boards import Board, Entry

FORMAT = 1
FOLDER = Path(__file__).with_name("ladders")
SHIFTS: dict[str, dict[str, Any]] = {
    "busier": {"load": 1.5},
    "quieter": {"load": 0.6},
    "larger": {"preset": "large"},
    "real-network": {"topology": "topohub:sndlib/germany50", "sizing": "network"},
}
"""Worlds that no shipped agent was trained on, as keywords."""


def worlds(env_id: str) -> dict[str, dict[str, Any]]:
    """`default`, and the shifts that apply to this environment."""
    config = environment_class(env_id).config_class
    return {"default": {}} | {
        name: keywords
        for name, keywords in SHIFTS.items()
        if not keywords.keys() & config.refuses.keys()
        and ("preset" not in keywords or keywords["preset"] in config.presets)
    }


def load_boards(env_name: str) -> dict[str, Board]:
    """By world. One that has not been stored is missing."""
    file = FOLDER / f"{env_name}.json"
    if not file.is_file():
        return {}
    guarantees = dict(environment_class(env_name).guarantee_metrics)
    return {
        world: Board(
            {label: Entry.from_dict(entry) for label, entry in board["entries"].items()},
            np.array(board["bound"]) if board["bound"] else None,
            guarantees,
        )
        for world, board in parse_versioned(file.read_bytes(), file, "ladder", FORMAT)[
            "boards"
        ].items()
    }


def save_boards(env_name: str, boards: dict[str, Board]) -> None:
    plain = {
        world: {"entries": {k: asdict(e) for k, e in board.entries.items()}, "bound": board.bound}
        for world, board in boards.items()
    }
    write_text(FOLDER / f"{env_name}.json", to_json({"format": FORMAT, "boards": plain}) + "\n")
