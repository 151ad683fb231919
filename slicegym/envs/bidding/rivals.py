"""Rivals that play a user's policy in place of a rule."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...support.entry_points import load
from ..layout import Layout


class Rival(NamedTuple):
    act: Callable[[np.ndarray], Any]
    control: str
    """Its own, not the agent's: it must play alike against policies of either control."""


def make_rival(policy: Callable[[np.ndarray], Any] | Path, env_name: str, layout: Layout) -> Rival:
    if callable(policy):
        return Rival(policy, "compact")
    try:
        saved = load("slicegym.agents.policy:saved_rival")(policy, env_name)
        # One trial refuses an agent of another size now, and not in some worker's first reset.
        saved(np.zeros(layout.size, np.float32))
    except FileNotFoundError as error:
        raise FileNotFoundError(f"rival_policy: {error}") from None
    except ValueError as error:
        raise ValueError(f"rival_policy: {error}") from None
    return Rival(saved, saved.agent.control)
